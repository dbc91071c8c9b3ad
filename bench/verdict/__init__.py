"""A campaign's records and a limit set, to the rows of Table F.1. Pure: no rack, no clock."""

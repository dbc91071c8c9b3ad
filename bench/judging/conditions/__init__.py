"""Checks whether a test was made as prescribed: its soak, its temperature, and how much of it was seen."""

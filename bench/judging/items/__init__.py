"""A file for each item of Table F.1, and the parts that several items share."""

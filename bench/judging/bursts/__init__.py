"""Checks each burst, and each window of bursts, against every limit."""

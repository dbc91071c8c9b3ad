"""Checks when the bursts came: each period, and each burst that was due and did not come."""

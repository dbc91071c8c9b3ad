"""What the standards ask: quantities, limits, schedules, and the rows of the result tables."""

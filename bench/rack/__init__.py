"""Instrument roles, the clock, plug-in look-up and the pre-run check."""

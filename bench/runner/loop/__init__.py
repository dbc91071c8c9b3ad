"""The one loop of a live run, and what it looks after: bursts, temperature, silence and the navigation input."""

"""For a run with nobody there: signals and stop requests, messages to people, and the safe state."""

"""The t007 command: argument parsing and printing only."""

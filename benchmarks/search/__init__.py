"""The search for wrong verdicts. docs/search.md describes it, and benchmarks/wrong_verdicts.py is its command."""

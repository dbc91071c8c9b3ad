"""The judges of the search. They read what the simulated world really sent, and share no code with the bench.

Start with `calls.py`, which has the four grades. Then read `limits.py`, `burst.py` and `run.py`.
"""

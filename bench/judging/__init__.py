"""Turns records and a limit set into results. The live run, the report and `t007 analyze` all judge here."""

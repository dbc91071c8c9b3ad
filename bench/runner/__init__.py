"""Carries out what a procedure asks for, and journals it so that a run survives the bench."""

"""Limit sets, and one burst or window held against them."""

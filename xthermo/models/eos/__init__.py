"""Equations of state, one family a file."""

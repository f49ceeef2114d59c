"""Sweeps: many runs from one file, into one table and one report."""

"""Solvers, one per file: each turns a stack of task rows into a system velocity."""

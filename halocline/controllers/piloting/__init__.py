"""Assisted piloting: a stick, aids and safety tasks in one hierarchy (Di Vito's thesis, §4.3)."""

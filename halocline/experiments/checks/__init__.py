"""The figures of a robot that a newcomer gets wrong, each with a warning if it looks so."""

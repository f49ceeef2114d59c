"""The commands of `halocline`, one per file: each file's function `command`, under its name.

A command imports what it needs when it runs, so that the others start quickly.
"""

"""Tasks, one per file: each asks for the rate of some quantity, or keeps it in a range."""

"""Scenario files, and what a run makes of them: a log, a report and a video."""

"""A map of what only the depth cameras know of, for the distance tasks and the planner."""

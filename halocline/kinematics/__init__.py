"""The controller's own model of a robot: poses and Jacobians, with no simulator state."""

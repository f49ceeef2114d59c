"""Motion planning: search, smooth, time, then check with the controller that will execute."""

from halocline.planners.offline import Plan, plan
from halocline.planners.parts import Parts
from halocline.planners.problem import Problem
from halocline.planners.verification import verify
from halocline.sensors.pinhole import depth_to_points

__all__ = ["Parts", "Plan", "Problem", "depth_to_points", "plan", "verify"]

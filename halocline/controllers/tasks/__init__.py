"""Tasks: each asks for a rate of some function of the configuration, or keeps it in a range."""

from halocline.controllers.tasks.horizontal_attitude import HorizontalAttitude
from halocline.controllers.tasks.joint_limits import JointLimits
from halocline.controllers.tasks.manipulability import Manipulability
from halocline.controllers.tasks.object_constraint import ObjectConstraint
from halocline.controllers.tasks.pose import PoseTask
from halocline.controllers.tasks.task import Task

TASKS: dict[str, type[Task]] = {
    "horizontal_attitude": HorizontalAttitude,
    "joint_limits": JointLimits,
    "manipulability": Manipulability,
    "object_constraint": ObjectConstraint,
    "pose": PoseTask,
}

"""Keep every link away from the obstacles."""

from typing import ClassVar

from halocline._native.compiled import Array
from halocline.controllers.tasks._clearance import Clearance, no_weights
from halocline.controllers.tasks.task import Context
from halocline.kinematics.shapes import Shape


class ObstacleDistance(Clearance):
    """One row for each link: the distance of it and its load from all that is not the robot.

    The obstacles are the model's fixed collision shapes, and those of each body whose pose is
    observed. The speed of one that comes nearer is fed forward.
    """

    kind: ClassVar = "obstacle_distance"

    def weights(self, context: Context, shapes: list[Shape]) -> Array:
        weights = no_weights(shapes)
        weights[:, len(context.robot.shapes) :] = bool(self.labels(context))
        return weights

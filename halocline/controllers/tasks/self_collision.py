"""Keep the robot's links away from each other."""

from typing import ClassVar

import numpy as np

from halocline._native.compiled import Array
from halocline.controllers.tasks._clearance import Clearance, no_weights
from halocline.controllers.tasks.task import Context
from halocline.kinematics.shapes import Shape


class SelfCollision(Clearance):
    """One row for each link: its distance from the links before it, the hull and earlier arms.

    A load counts with its hand, against every link that does not hold it.

    Some shapes are always close, as on either side of a wrist. Such a pair's distance is scaled
    up until it is usually out of range: see `kinematics/neighbours.py`.
    """

    kind: ClassVar = "self_collision"

    def weights(self, context: Context, shapes: list[Shape]) -> Array:
        robot, horizon = context.robot, self.minimum + 2 * self.buffer + self.smoothing
        weights, own, usual = no_weights(shapes), len(robot.shapes), robot.usual_gaps
        scales = np.divide(horizon, usual, out=np.zeros_like(usual), where=usual > 0)
        weights[:own, :own] = np.maximum(usual > 0, scales)[: len(weights)]
        weights[own:, :own] = bool(self.labels(context))
        return weights

"""Keep the robot's links away from each other."""

from typing import ClassVar

import numpy as np

from halocline.controllers.tasks._clearance import Clearance
from halocline.controllers.tasks.task import Context
from halocline.kinematics.proximity import Proximity, make_proximity


class SelfCollision(Clearance):
    """One row for each link: its distance from the links before it, the hull and earlier arms.

    Some shapes are always close, as on either side of a wrist. Such a pair's distance is scaled
    up until it is usually out of range. It is still zero where they touch.
    """

    kind: ClassVar = "self_collision"

    def watched(self, context: Context) -> Proximity:
        robot = context.robot
        pairs = self.without_ignored(robot.shapes, robot.self_pairs)
        usual = robot.usual_distances[tuple(pairs.T)]
        proximity = make_proximity(robot.shapes, pairs[usual > 0], context.frames)
        horizon = self.minimum + 2 * self.buffer + self.smoothing
        proximity.pairs["weight"] = np.maximum(1.0, horizon / usual[usual > 0])
        return proximity

"""A task on a chain, to be probed at random configurations."""

import numpy as np
from scipy.spatial.transform import Rotation

from halocline.controllers.hierarchy import Hierarchy
from halocline.controllers.solvers.icat import ICAT
from halocline.controllers.tasks.task import Context
from halocline.kinematics.chain import BASE, integrate, update_chain


class Rig:
    def __init__(self, robot, task, observed=("object", "goal"), sensed=()):
        self.robot, (self.chain, self.frames) = robot, robot.chain(observed)
        self.context = Context(robot, self.chain, self.frames, 0.01, sensed)
        self.hierarchy = Hierarchy([{"task": task}], ICAT(), self.context)
        self.stack = self.hierarchy.controller.stack

    def scatter(self, rng):
        """Go to a random configuration."""
        self.chain.q[:] = rng.uniform(self.robot.lower.clip(-3), self.robot.upper.clip(max=3))
        if self.robot.floating:
            turn = Rotation.random(rng=rng).as_quat(scalar_first=True)
            self.chain.links["pose"][BASE] = np.r_[rng.normal(size=3), turn]
        update_chain(self.chain)

    def rows(self):
        update_chain(self.chain)
        self.hierarchy.solve()
        return self.stack.rows.copy(), self.stack.jacobian.copy()

    def slope(self, field, velocity, step=1e-6):
        """The rate of a field of the rows along a system velocity, by central differences."""
        links, q, values = self.chain.links.copy(), self.chain.q.copy(), []
        for duration in (step, -step):
            integrate(self.chain, velocity, duration)
            values.append(self.rows()[0][field])
            self.chain.links[:], self.chain.q[:] = links, q
        update_chain(self.chain)
        return (values[0] - values[1]) / (2 * step)

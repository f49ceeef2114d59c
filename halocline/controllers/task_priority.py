"""The policy that runs a mission's tasks through a solver."""

from typing import Any

import numpy as np

from halocline.compiled import Array, Bundle, bundle, kernel
from halocline.controllers.dynamic.servos import Servos
from halocline.controllers.hierarchy import Hierarchy, control
from halocline.controllers.mission import Mission
from halocline.controllers.plant import Plant
from halocline.controllers.policy import Action, Observation, Policy
from halocline.controllers.reading import chain_reader, observed_frames, read_chain
from halocline.controllers.solvers.solver import Solver
from halocline.controllers.tasks.task import Context
from halocline.display import Log, Plot
from halocline.kinematics.robot import VEHICLE_AXES
from halocline.spatial import smooth_step


class TaskPriorityPolicy(Policy):
    """Observation → task rows → system velocity → action.

    In force mode it also runs the servos that the environment runs beneath velocity mode.
    """

    def __init__(self, plant: Plant, mission: Mission, solver: Solver) -> None:
        self.plant, self.mission = plant, mission
        chain, frames = plant.robot.chain(observed_frames(plant.observation_sizes))
        context = Context(plant.robot, chain, frames, plant.timestep)
        self.hierarchy = Hierarchy(mission.levels(mission.actions[0]), solver, context)
        self._read, self._parts = chain_reader(plant.observation_sizes, frames)
        self._bundle: Bundle | None = None
        self._servos = None
        if plant.control == "force":
            self._servos = Servos(plant)
        self.reset()

    def reset(self) -> None:
        super().reset()
        self._steps = 0
        if self._servos:
            self._servos.reset()

    def __call__(self, observation: Observation) -> Action:
        packed, controller = self._read(observation), self.hierarchy.controller
        if self._steps == 0:
            read_chain(controller.chain, self._parts, packed)
            self.hierarchy.start()
        self._steps += 1
        elapsed, ramp_time = self._steps * self.plant.timestep, self.mission.ramp_time
        ramp = smooth_step(elapsed / ramp_time) if elapsed < ramp_time else 1.0
        if self._bundle is None:
            self._bundle = bundle((controller, self._parts))
        _command(self._bundle, packed, ramp)
        velocity = controller.stack.velocity
        return self.plant.action(self._servos(observation, velocity) if self._servos else velocity)

    def settings(self) -> dict[str, Any]:
        return self.mission.plain() | {"solver": self.hierarchy.solver.plain()}

    def channels(self) -> dict[str, Array]:
        stack = self.hierarchy.controller.stack
        channels = {"commanded_velocity": stack.velocity}
        for name, rows in self.hierarchy.rows.items():
            if self.hierarchy.tasks[name].inequality:
                channels[f"activation/{name}"] = stack.rows["activation"][rows]
                channels[f"value/{name}"] = stack.rows["value"][rows]
        return channels

    def plots(self) -> list[Plot]:
        robot, channel = self.plant.robot, "commanded_velocity"
        plots = []
        if robot.floating:
            title = "Commanded vehicle velocity"
            plots += [
                Plot(f"{title}, linear", "m/s", channel, VEHICLE_AXES[:3], range(3)),
                Plot(f"{title}, angular", "rad/s", channel, VEHICLE_AXES[3:], range(3, 6)),
            ]
        for arm, joints in robot.arms().items():
            labels = [robot.joints[joint].rpartition("/")[2] for joint in joints]
            columns = [robot.base_size + joint for joint in joints]
            plots.append(Plot(f"Commanded joint rates, {arm}", "rad/s", channel, labels, columns))
        for name, task in self.hierarchy.tasks.items():
            if task.inequality:
                title = f"Activation of {name.replace('_', ' ')}"
                plots.append(Plot(title, "", f"activation/{name}", self.hierarchy.labels[name]))
        return plots

    def metrics(self, log: Log) -> dict[str, Any]:
        steps = np.diff(log["commanded_velocity"], axis=0, prepend=0)
        return {"largest_command_step": float(abs(steps).max())}


@kernel
def _command(system: Bundle, packed: Array, ramp: float) -> None:
    controller, parts = system.value
    read_chain(controller.chain, parts, packed)
    control(controller)
    for index in range(len(controller.stack.velocity)):
        controller.stack.velocity[index] *= ramp

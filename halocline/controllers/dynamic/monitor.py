"""What a policy can know of the servos and the thrusters beneath it, though it observes neither.

The servos are a function of the observations and the commanded velocities. So a copy that is fed
the same ones has the same integrals, and asks for the same thrusts.
"""

import copy
from collections import deque
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from halocline._native.compiled import Array
from halocline.controllers.dynamic.servos import Servos
from halocline.controllers.dynamic.twin import Sighting
from halocline.controllers.plant import Plant
from halocline.controllers.policy import Observation
from halocline.controllers.tasks.task import Context
from halocline.spatial import normalize, rotate

_SPACING = 0.1  # s between the sightings that are kept,
_WINDOW = 3.0  # and over which. A longer window has less noise, and is later to see a change.


class Snapshot(NamedTuple):
    """All that a `Monitor` knows at one step. It shares nothing that the monitor writes."""

    now: Sighting
    recent: list[Sighting]  # From the oldest on.
    servos: Servos  # With no model to calculate in: see `revive`.

    def revive(self, scratch: Servos) -> Servos:
        """Servos that go on from this step, and calculate in the model of some others."""
        servos = copy.deepcopy(self.servos)
        servos.nominal = scratch.nominal
        return servos


class Monitor:
    """Runs a copy of the plant's servos beside the real ones, and keeps the last few seconds."""

    def __init__(self, plant: Plant, context: Context) -> None:
        self._plant, self._servos, model = plant, Servos(plant), plant.nominal.model
        self._bodies = {frame: name for name, frame in context.frames.items()}
        thrusters = map(model.actuator, plant.actuators.names[: plant.actuators.thruster_count])
        lags = np.array([each.dynprm[0] if each.actadr[0] >= 0 else 0.0 for each in thrusters])
        # What is left of a thruster's error after a control step, and its mean over that step.
        self._left = np.exp(-plant.timestep / np.maximum(lags, 1e-9))
        self._mean = lags / plant.timestep * (1 - self._left)
        self._stride = max(1, round(_SPACING / plant.timestep))
        self.reset()

    def reset(self) -> None:
        self._servos.reset()
        self._step, self._thrusts, self._impulse = -1, np.zeros(len(self._left)), np.zeros(3)
        kept = 1 + round(_WINDOW / (self._stride * self._plant.timestep))
        self._recent: deque[Sighting] = deque(maxlen=kept)
        self._observation: dict[str, Array] = {}

    def advance(
        self,
        observation: Observation,
        velocity: Array,
        grip: Array,
        held: Mapping[int, Sequence[int]],
    ) -> None:
        """Take in a new observation. The other arguments are those of the step that led to it."""
        if self._step >= 0:
            self._drive(velocity)
        self._step += 1
        sizes = self._plant.observation_sizes
        self._observation = {key: observation[key] for key in sizes if key in observation}
        if self._step % self._stride == 0:
            self._recent.append(self._sight(grip, held))

    def snapshot(self, grip: Array, held: Mapping[int, Sequence[int]]) -> Snapshot:
        servos = copy.deepcopy(self._servos, {id(self._servos.nominal): None})
        servos.observe(self._observation)
        return Snapshot(self._sight(grip, held), list(self._recent), servos)

    def _drive(self, velocity: Array) -> None:
        plant, limit = self._plant, self._plant.robot.max_speed
        if plant.control == "velocity":  # The real servos get it by way of an action's 32 bits.
            velocity = (velocity / limit).astype(np.float32).clip(-1, 1) * limit
        asked = self._servos(self._observation, velocity)[: len(self._thrusts)]
        if len(asked):
            error = self._thrusts - asked
            force = plant.actuators.matrix[:3] @ (asked + self._mean * error)
            turn = normalize(self._servos.state[3:7])
            self._impulse = self._impulse + rotate(turn, plant.timestep * force)
            self._thrusts = asked + self._left * error

    def _sight(self, grip: Array, held: Mapping[int, Sequence[int]]) -> Sighting:
        return Sighting(
            self._step * self._plant.timestep,
            {key: np.array(value, float) for key, value in self._observation.items()},
            {self._bodies[frame]: list(links) for frame, links in held.items()},
            grip.copy(),
            self._thrusts,
            self._impulse,
        )

"""The policies `pid`, `adaptive` and `indirect`: a reference velocity, and a law beneath it."""

from pathlib import Path
from typing import Any

import numpy as np

from halocline._native.compiled import Array, lean_kernel
from halocline.controllers.dynamic.gains import ServoGains
from halocline.controllers.dynamic.indirect import IndirectController
from halocline.controllers.dynamic.servos import Servos
from halocline.controllers.plant import Plant
from halocline.controllers.policy import Action, Observation, Policy
from halocline.controllers.reading import Reader
from halocline.display import Log, Plot
from halocline.schema import NonNegative, Schema
from halocline.spatial import (
    add,
    first,
    limit_norm,
    normalize,
    orientation,
    pose_error,
    scale,
    second,
    store,
    unrotate,
)


class PoseGains(Schema):
    """λ in ν_ref = ν_d + λ e, in 1/s. With both zero, the PID is its PI form."""

    position_gain: NonNegative = 1.0
    orientation_gain: NonNegative = 1.0


class GoalFollower(Policy):
    """ν_ref = ν_d + λ e (Di Vito, 3.1), for a vehicle that `goal_pose` leads. Arms stay still.

    Attributes:
        desired: ν_d as of the last command, in the vehicle's frame, and zero for each joint.
    """

    def __init__(self, plant: Plant, gains: PoseGains) -> None:
        self._plant, self._gains = plant, gains
        self._read = Reader(plant.observation_sizes, ["vehicle_pose", "goal_pose", "goal_twist"])
        speeds = plant.robot.max_speed[:6].reshape(2, 3).min(axis=1)
        self._law = np.array([gains.position_gain, gains.orientation_gain, *speeds])
        self._velocity, self.desired = np.zeros(plant.robot.size), np.zeros(plant.robot.size)

    def __call__(self, observation: Observation) -> Action:
        return self._plant.action(self.command(observation))

    def command(self, observation: Observation) -> Array:
        _reference(self._law, self._read(observation), self._velocity, self.desired)
        return self._velocity

    def settings(self) -> dict[str, Any]:
        return self._gains.plain()

    def channels(self) -> dict[str, Array]:
        return {"commanded_velocity": self._velocity}


@lean_kernel
def _reference(law: Array, packed: Array, velocity: Array, desired: Array) -> None:
    """The correction λ e is held to the vehicle's speed limits, for a goal that is far away."""
    position_gain, orientation_gain, max_speed, max_turn_rate = law[0], law[1], law[2], law[3]
    translation, rotation = pose_error(packed[7:], packed)
    linear = limit_norm(scale(position_gain, translation), max_speed)
    angular = limit_norm(scale(orientation_gain, rotation), max_turn_rate)
    turn = normalize(orientation(packed))
    if len(packed) > 14:
        store(desired, unrotate(turn, first(packed[14:])) + unrotate(turn, second(packed[14:])))
        linear, angular = add(linear, first(packed[14:])), add(angular, second(packed[14:]))
    store(velocity, unrotate(turn, linear) + unrotate(turn, angular))


class DynamicPolicy(Policy):
    """Turns the velocity that `guide` commands into thrusts and torques.

    Args:
        plant: In force mode.
        guide: A policy with `command(observation)`, which gives a system velocity.
        law: "pid", "adaptive" or "indirect".
        gains: Of that law.
    """

    def __init__(self, plant: Plant, guide: Any, law: str, gains: Schema) -> None:
        self._plant, self._guide, self._gains = plant, guide, gains
        self._servos = Servos(plant, ServoGains.parse(gains.plain() | {"law": law}))
        assert self._servos.vehicle is not None
        self._vehicle = self._servos.vehicle
        if isinstance(self._vehicle, IndirectController) and isinstance(guide, GoalFollower):
            self._vehicle.desired = guide.desired  # To feed λ e forward would raise the loop gain.

    @property
    def estimates(self) -> dict[str, dict[str, Array]]:
        """For each body, its `righting_moment`, `force` and `moment`. A PID's are its integral.

        The indirect law has three tables instead: `vehicle`, `sea` and `integral`.
        """
        return self._vehicle.named_estimates()

    def save(self, path: str | Path) -> None:
        """Write the estimates to a file, or into a folder. The option `estimates` reads them."""
        self._vehicle.save(path)

    def reset(self) -> None:
        super().reset()
        self._guide.reset()
        self._servos.reset()

    def __call__(self, observation: Observation) -> Action:
        guide = self._guide
        command = self._servos(observation, guide.command(observation))
        self.failure, self.finished = guide.failure, guide.finished
        grip = guide.sequencer.grip if hasattr(guide, "sequencer") else None
        return self._plant.action(command, grip, getattr(guide, "message", None))

    def pending(self) -> str | None:
        pending: str | None = self._guide.pending()
        return pending

    def settings(self) -> dict[str, Any]:
        return self._gains.plain() | dict(self._guide.settings())

    def channels(self) -> dict[str, Array]:
        return dict(self._guide.channels()) | self._vehicle.channels()

    def plots(self) -> list[Plot]:
        return self._vehicle.plots() + list(self._guide.plots())

    def metrics(self, log: Log) -> dict[str, Any]:
        return dict(self._guide.metrics(log)) | self._vehicle.metrics(log)

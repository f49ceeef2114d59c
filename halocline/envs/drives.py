"""The three control modes: what an action does to one robot during one control step.

A drive's `stages` take its part of an action, within its limits, and run before the physics.
"""

import math
from pathlib import Path
from typing import Any

import mujoco
import numpy as np

from halocline._native.calls import Bundle
from halocline._native.compiled import Array, kernel, lean_kernel
from halocline._native.stages import Stage
from halocline.controllers.dynamic.actuators import Actuators
from halocline.controllers.dynamic.servos import Servos
from halocline.controllers.plant import Plant
from halocline.envs.transfer import transfer, wires
from halocline.errors import InputError, check_array
from halocline.kinematics.robot import Robot
from halocline.physics.t200 import (
    FULL_FORWARD,
    FULL_REVERSE,
    RESOLUTION,
    check_pulses,
    thrust_of_pulse,
)
from halocline.sensors.readings import Readings
from halocline.spatial import rotate


def limit_action(field: str, action: Any, shape: tuple[int, ...], limits: Array) -> Array:
    """A checked copy of an action, or of a batch of them, clipped to the two rows of `limits`."""
    if type(action) is np.ndarray and action.shape == shape and action.dtype.kind == "f":
        limited = action.astype(np.float64, order="C")
        if _clip(limited.ravel(), limits):
            return limited
    action = check_array(field, action, shape)
    check_pulses(field, action[..., limits[0] > 0])
    return np.asarray(action.clip(*limits))


@lean_kernel
def _clip(values: Array, limits: Array) -> bool:
    """Clip in place, unless a value needs checking. NumPy takes several times as long."""
    for index in range(len(values)):
        entry = index % limits.shape[1]
        lower, upper = limits[0, entry], limits[1, entry]
        short_pulse = lower > 0 and values[index] < lower
        if short_pulse or not math.isfinite(values[index]):
            return False
        values[index] = min(upper, max(lower, values[index]))
    return True


@kernel
def _send_pulses(system: Bundle) -> bool:
    """`thrusts` has that of every pulse from full reverse up, in steps of the resolution."""
    action, ctrl, targets, thrusts = system.value
    for index in range(len(targets)):
        step = int((action[index] - FULL_REVERSE) / RESOLUTION + 0.5)
        ctrl[targets[index]] = thrusts[min(len(thrusts) - 1, max(0, step))]
    return True


class ForceDrive:
    """The action is thrusts or pulses, and joint torques. `robot` and `actuators` index `data`."""

    def __init__(
        self,
        plant: Plant,
        data: mujoco.MjData,
        robot: Robot,
        actuators: Actuators,
        readings: Readings,
    ) -> None:
        self.plant, self._data, self._readings = plant, data, readings
        self._robot, self._actuators = robot, actuators
        speeds = [robot.prefix + name for name in robot.velocity_names]
        self.names = actuators.names if plant.control == "force" else speeds

    def reset(self) -> None:
        pass

    def prepare(self) -> None:
        """Do what needs Python before a step."""

    def assumptions(self) -> list[tuple[Array, Array]]:
        """Pairs of arrays. For as long as each pair is equal, `prepare` has nothing to do."""
        return []

    def stages(self, action: Array) -> list[Stage]:
        motors = self._actuators
        scaled = wires(range(len(action)), motors.ctrl_index, motors.upper, -motors.lower)
        if self.plant.pulse_voltage is None:
            return [transfer(action, self._data.ctrl, scaled)]
        count, pulses = motors.thruster_count, np.arange(FULL_REVERSE, FULL_FORWARD + 1, RESOLUTION)
        thrusts = thrust_of_pulse(pulses, self.plant.pulse_voltage)
        return [
            Stage(_send_pulses, action, self._data.ctrl, motors.ctrl_index[:count], thrusts),
            transfer(action, self._data.ctrl, scaled[count:]),
        ]

    def _ask_for(self, action: Array, velocity: Array) -> Stage:
        axes = range(len(action))
        return transfer(action, velocity, wires(axes, axes, self._robot.max_speed))

    def save_estimates(self, path: str | Path) -> None:
        raise InputError(
            'servos.law: only "pid", "adaptive" and "indirect" learn, beneath velocity mode.'
        )


class VelocityDrive(ForceDrive):
    """The action is a system velocity, which the servos track under full dynamics.

    They are fed the same readings as the policy, noise and all.
    """

    def __init__(self, plant: Plant, *scene: Any) -> None:
        super().__init__(plant, *scene)
        self.servos = Servos(plant)
        self._health = f"{self._robot.prefix}thruster_health"

    def reset(self) -> None:
        self.servos.reset()

    def prepare(self) -> None:
        if self.servos.may_fail:
            self.servos.allocator.notice(self._readings[self._health])

    def assumptions(self) -> list[tuple[Array, Array]]:
        if not self.servos.may_fail:
            return []
        return [(self._readings[self._health], self.servos.allocator.health)]

    def stages(self, action: Array) -> list[Stage]:
        servos, readings = self.servos, self._readings
        sources = np.concatenate(
            [
                readings.index(self._robot.prefix + key) + np.arange(size)
                for key, size in servos.reader.sizes.items()
            ]
        )
        targets = self._actuators.ctrl_index
        feed = transfer(readings.values, servos.state, wires(sources, range(len(sources))))
        send = transfer(servos.command, self._data.ctrl, wires(range(len(targets)), targets))
        return [self._ask_for(action, servos.velocity), feed, *servos.stages(), send]

    def save_estimates(self, path: str | Path) -> None:
        if self.servos.vehicle is None:
            return super().save_estimates(path)
        self.servos.vehicle.save(path)


class KinematicDrive(ForceDrive):
    """The action is a system velocity, which is integrated. No force acts, and nothing stops it."""

    def __init__(self, plant: Plant, *scene: Any) -> None:
        super().__init__(plant, *scene)
        self._velocity = np.zeros(self._robot.size)

    def stages(self, action: Array) -> list[Stage]:
        return [self._ask_for(action, self._velocity)]

    def apply(self) -> None:
        """Set MuJoCo's velocities. The vehicle's is constant in its own frame, which turns."""
        robot, data, velocity = self._robot, self._data, self._velocity
        data.qvel[robot.qvel_index] = velocity[robot.base_size :]
        if robot.floating:
            linear = rotate(data.qpos[robot.base_qpos][3:], velocity[:3])
            data.qvel[robot.base_qvel] = *linear, *velocity[3:6]


DRIVES: dict[str, Any] = {
    "force": ForceDrive,
    "velocity": VelocityDrive,
    "kinematic": KinematicDrive,
}

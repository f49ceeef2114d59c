"""What a controller may know of the system that it drives."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from halocline._native.compiled import Array
from halocline.controllers.dynamic.actuators import Actuators
from halocline.controllers.dynamic.gains import ServoGains
from halocline.kinematics.grippers import Grippers
from halocline.kinematics.robot import Robot
from halocline.physics.simulation import Simulation
from halocline.physics.t200 import FULL_FORWARD, FULL_REVERSE, pulse_of_thrust
from halocline.scenes.link import MESSAGE_SIZE, Link
from halocline.sensors.settings import Sensors

Control = Literal["velocity", "force", "kinematic"]


@dataclass(frozen=True)
class Plant:
    """A nominal model, and the form of the observations and actions. No simulator state."""

    nominal: Simulation  # In still water. Copy it before use.
    robot: Robot
    actuators: Actuators
    grippers: Grippers
    sensors: Sensors  # As their data sheets have them. A controller leaves `bias` unread.
    servo_gains: ServoGains
    control: Control
    timestep: float  # s between two actions.
    observation_sizes: dict[str, int]
    pulse_voltage: float | None = None  # V, if a thruster's action is a T200's pulse in µs.
    link: Link | None = None  # To another robot. With one, an action ends in a message.

    def action_limits(self) -> Array:
        """The least action and the most, in two rows: ±1, or 1100 and 1900 µs for a pulse."""
        limits = np.outer([-1.0, 1.0], np.ones(len(self.idle_action())))
        if self.pulse_voltage is not None:
            limits[:, : self.actuators.thruster_count] = [[FULL_REVERSE], [FULL_FORWARD]]
        return limits

    def action(
        self, command: Array, grip: Array | None = None, message: Array | None = None
    ) -> NDArray[np.float32]:
        """The action for a system velocity or, in force mode, for thrusts and torques.

        `grip` is the next entries, one for each gripper. By default they are open. With a link,
        the `message` comes last, and by default is zeros.
        """
        force = self.control == "force"
        action = self.actuators.normalize(command) if force else command / self.robot.max_speed
        if self.pulse_voltage is not None:
            count = self.actuators.thruster_count
            action[:count] = pulse_of_thrust(command[:count], self.pulse_voltage)
        parts = [action]
        if self.grippers.names:
            parts.append(np.ones(len(self.grippers.names)) if grip is None else grip)
        if self.link:
            parts.append(np.zeros(MESSAGE_SIZE) if message is None else message)
        return np.concatenate(parts, dtype=np.float32)

    def idle_action(self) -> NDArray[np.float32]:
        """No speed, or no thrust and no torque, with the grippers open."""
        force = self.control == "force"
        return self.action(np.zeros(len(self.actuators.names) if force else self.robot.size))

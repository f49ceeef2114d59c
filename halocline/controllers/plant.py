"""What a controller may know of the system that it drives."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from halocline.compiled import Array
from halocline.controllers.dynamic.actuators import Actuators
from halocline.controllers.dynamic.servos import ServoGains
from halocline.kinematics.robot import Robot
from halocline.physics.simulation import Simulation

Control = Literal["velocity", "force", "kinematic"]


@dataclass(frozen=True)
class Plant:
    """A nominal model, and the form of the observations and actions. No simulator state."""

    nominal: Simulation  # In still water. Copy it before use.
    robot: Robot
    actuators: Actuators
    servo_gains: ServoGains
    control: Control
    timestep: float  # s between two actions.
    observation_sizes: dict[str, int]

    def action(self, command: Array) -> NDArray[np.float32]:
        """The action in ±1 for a system velocity or, in force mode, for thrusts and torques."""
        if self.control == "force":
            return self.actuators.normalize(command).astype(np.float32)
        return (command / self.robot.max_speed).astype(np.float32)

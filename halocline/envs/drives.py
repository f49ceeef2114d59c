"""The three control modes: what an action does during one control step."""

from pathlib import Path

import mujoco

from halocline.compiled import Array
from halocline.controllers.dynamic.servos import Servos
from halocline.controllers.plant import Plant
from halocline.controllers.policy import Observation
from halocline.errors import InputError
from halocline.physics.simulation import Simulation
from halocline.spatial import rotate


class ForceDrive:
    """The action is thrusts and joint torques."""

    def __init__(self, plant: Plant, simulation: Simulation) -> None:
        self.plant, self.simulation = plant, simulation
        self.substeps = round(plant.timestep / simulation.model.opt.timestep)
        self.names = plant.actuators.names

    def reset(self) -> None:
        pass

    def step(self, action: Array, observation: Observation) -> None:
        self._run(self.plant.actuators.scale(action))

    def refresh(self) -> None:
        """Compute all that follows from a state which was set by hand."""
        self.simulation.forward()

    def save_estimates(self, path: str | Path) -> None:
        raise InputError('servos.law: only "pid" and "adaptive" learn, beneath velocity mode.')

    def _run(self, command: Array) -> None:
        self.simulation.data.ctrl[self.plant.actuators.ctrl_index] = command
        self.simulation.step(self.substeps, forward=True)


class VelocityDrive(ForceDrive):
    """The action is a system velocity, which the servos track under full dynamics."""

    def __init__(self, plant: Plant, simulation: Simulation) -> None:
        super().__init__(plant, simulation)
        self.names = plant.robot.velocity_names
        self.servos = Servos(plant)

    def reset(self) -> None:
        self.servos.reset()

    def step(self, action: Array, observation: Observation) -> None:
        self._run(self.servos(observation, action * self.plant.robot.max_speed))

    def save_estimates(self, path: str | Path) -> None:
        if self.servos.vehicle is None:
            return super().save_estimates(path)
        self.servos.vehicle.save(path)


class KinematicDrive(ForceDrive):
    """The action is a system velocity, which is integrated. No force acts, and nothing stops it."""

    def __init__(self, plant: Plant, simulation: Simulation) -> None:
        super().__init__(plant, simulation)
        self.names = plant.robot.velocity_names

    def step(self, action: Array, observation: Observation) -> None:
        robot, model, data = self.plant.robot, self.simulation.model, self.simulation.data
        velocity = action * robot.max_speed
        data.qvel[:] = 0
        data.qvel[robot.qvel_index] = velocity[robot.base_size :]
        self._set_base_velocity(velocity)
        mujoco.mj_integratePos(model, data.qpos, data.qvel, self.plant.timestep)
        self._set_base_velocity(velocity)  # The same in the vehicle's frame, which has turned.
        data.time += self.plant.timestep
        mujoco.mj_kinematics(model, data)

    def refresh(self) -> None:
        model, data = self.simulation.model, self.simulation.data
        mujoco.mj_fwdKinematics(model, data)
        mujoco.mj_comVel(model, data)
        mujoco.mj_collision(model, data)

    def _set_base_velocity(self, velocity: Array) -> None:
        robot, data = self.plant.robot, self.simulation.data
        if robot.floating:
            linear = rotate(data.qpos[robot.base_qpos][3:], velocity[:3])
            data.qvel[robot.base_qvel] = *linear, *velocity[3:6]


DRIVES = {"force": ForceDrive, "velocity": VelocityDrive, "kinematic": KinematicDrive}

"""The vehicle controller and the joint servos: from a system velocity to thrusts and torques.

By default both are computed-torque laws on the nominal model, added mass included:

    τ = M(q) (2 ω e + ω² ∫e) + b(q, ν_ref) + f sign(ν_ref),   e = ν_ref − ν

f is a joint's dry friction, which in a highly geared arm is the largest term of all.
The model is in still water and holds nothing. The integral takes up the current and the payload.
The vehicle may have the PI law or an adaptive one instead: see `vehicle.py` and `indirect.py`.
"""

import copy
import functools
from typing import TYPE_CHECKING, Any, NamedTuple

import mujoco
import numpy as np

from halocline._native import mujoco_calls
from halocline._native.calls import Bundle
from halocline._native.compiled import Array, Table, fields, inline, kernel, table
from halocline._native.stages import Program, Stage
from halocline.controllers.dynamic.allocation import Thrusters, allocate, drop_futile_errors
from halocline.controllers.dynamic.gains import ServoGains
from halocline.controllers.dynamic.indirect import IndirectController
from halocline.controllers.dynamic.vehicle import VehicleController
from halocline.controllers.policy import Observation
from halocline.controllers.reading import Reader
from halocline.physics.engine import Engine, failure
from halocline.physics.hydrodynamics import add_water
from halocline.spatial import first, normalize, orientation, rotate, second, store, unrotate

if TYPE_CHECKING:
    from halocline.controllers.plant import Plant

_STANDSTILL = 2e-4  # rad/s or m/s. Below it sign(ν_ref) fades, or rounding would flip the torque.

AXIS = fields(
    qpos=int,
    dof=int,
    bandwidth=float,
    friction=float,
    slip=float,  # The speed from which the joint's friction has its full size.
    lower=float,
    upper=float,
    integral=float,
)
"""One entry of the system velocity. The vehicle's first three lie along the world's axes."""


class _Loop(NamedTuple):
    axes: Table
    base_size: int
    drives_base: bool  # False where another law does.
    timestep: float
    thrusters: Thrusters


def _slip_speed(model: mujoco.MjModel, dof: int) -> float:
    """MuJoCo's dry friction is soft: a damper, until that would exceed the stated friction.

    To feed all of it forward at a lower speed would make the joint hunt about its goal.
    """
    (time_constant, damping), (least, most) = model.dof_solref[dof], model.dof_solimp[dof, :2]
    if time_constant > 0:
        damping = 2 / max(time_constant, 2 * model.opt.timestep)
    softness = (1 - least) / least * model.dof_invweight0[dof]
    return max(_STANDSTILL, float(model.dof_frictionloss[dof] * softness * most / abs(damping)))


class Servos:
    """Tracks a system velocity, given an observation at each control step.

    Attributes:
        state, velocity, command: What the `stages` read, and what they write.
    """

    def __init__(self, plant: "Plant", gains: ServoGains | None = None) -> None:
        robot, actuators, gains = plant.robot, plant.actuators, gains or plant.servo_gains
        model = plant.nominal.model  # It is only read, and so needs no copy.
        self.nominal = copy.deepcopy(plant.nominal, {id(model): model})
        keys = ["vehicle_pose", "joint_position", "vehicle_velocity", "joint_velocity"]
        self.reader = Reader(plant.observation_sizes, keys)
        fastest = 0.4 / plant.timestep  # A sampled loop rings above this.
        axes: list[dict[str, Any]] = [
            {"qpos": robot.base_qpos.start, "dof": dof, "bandwidth": min(gains.vehicle, fastest)}
            for dof in range(robot.base_qvel.start, robot.base_qvel.stop)
        ]
        for index in range(len(robot.joints)):
            axes.append(
                {
                    "qpos": robot.qpos_index[index],
                    "dof": robot.qvel_index[index],
                    "bandwidth": min(gains.joints, fastest),
                    "friction": model.dof_frictionloss[robot.qvel_index[index]],
                    "slip": _slip_speed(model, robot.qvel_index[index]),
                    "lower": actuators.lower[actuators.thruster_count + index],
                    "upper": actuators.upper[actuators.thruster_count + index],
                }
            )
        self.allocator = actuators.allocator()
        self.may_fail = "thruster_health" in plant.observation_sizes
        thrusters = self.allocator.thrusters
        self.vehicle = None
        if gains.law != "computed_torque":
            kind = IndirectController if gains.law == "indirect" else VehicleController
            self.vehicle = kind(plant, gains, thrusters)
        own = robot.floating and self.vehicle is None
        self._idle = not (own or robot.joints)
        self._loop = _Loop(table(AXIS, axes), robot.base_size, own, plant.timestep, thrusters)
        self.state = np.zeros(sum(self.reader.sizes.values()))
        self.velocity, self.command = np.zeros(robot.size), np.zeros(len(actuators.names))
        self._program: Program | None = None

    def reset(self) -> None:
        self._loop.axes["integral"] = 0
        if self.vehicle:
            self.vehicle.reset()

    def __call__(self, observation: Observation, velocity: Array) -> Array:
        self.observe(observation)
        self.velocity[:] = velocity
        self._program = self._program or Program(*self.stages())
        self._program.run()
        return self.command.copy()

    def observe(self, observation: Observation) -> None:
        self.state[:] = self.reader(observation)
        if self.may_fail:
            self.allocator.notice(observation["thruster_health"])

    def stages(self) -> list[Stage]:
        signals = self.state, self.velocity, self.command
        stages = self.vehicle.stages(*signals) if self.vehicle else []
        if not self._idle:
            engine, water = self.nominal.stepper.engine, self.nominal.stepper.water
            explain = functools.partial(failure, engine, self.nominal.data)
            stages.append(Stage(_track, self._loop, engine, water, *signals, explain=explain))
        return stages


@kernel
def _track(system: Bundle) -> bool:
    loop, engine, water, state, velocity, command = system.value
    axes, base = loop.axes, loop.base_size
    error = _pose_model(loop, engine, state, velocity)
    call = (engine.model, engine.data, engine.message.ctypes.data)
    if (
        mujoco_calls.mj_fwdKinematics(*call)
        or mujoco_calls.mj_makeM(*call)
        or mujoco_calls.mj_fwdVelocity(*call)
    ):
        return False
    if water.density > 0:
        add_water(engine, water)

    acceleration = np.zeros(len(engine.qvel))
    start = 0 if loop.drives_base else base
    for index in range(start, len(axes)):
        axis, omega = axes[index], axes[index].bandwidth
        acceleration[axis.dof] = 2 * omega * error[index] + omega**2 * axis.integral
    force = _inverse_dynamics(engine, acceleration)

    fraction, count = 1.0, len(loop.thrusters.lower)
    if loop.drives_base:
        wrench, world = np.zeros(6), force[axes[0].dof :]
        turn = orientation(engine.qpos[axes[0].qpos :])
        store(wrench, unrotate(turn, world) + second(world))
        thrusts, fraction = allocate(loop.thrusters, wrench)
        store(command, thrusts)
        store(error, unrotate(turn, first(error)))
        drop_futile_errors(loop.thrusters, wrench, thrusts, error)
        store(error, rotate(turn, first(error)))
    for index in range(start, len(axes)):
        axis, saturated = axes[index], fraction < 1
        if index >= base:
            direction = min(1.0, max(-1.0, velocity[index] / axis.slip))
            wanted = force[axis.dof] + axis.friction * direction
            torque = min(axis.upper, max(axis.lower, wanted))
            command[count + index - base], saturated = torque, torque != wanted
        if not saturated or error[index] * axis.integral < 0:  # No wind-up.
            axis.integral += loop.timestep * error[index]
    return True


@inline
def _pose_model(loop: _Loop, engine: Engine, state: Array, velocity: Array) -> Array:
    """Put the model at the measured pose and the reference velocity, and return ν_ref − ν."""
    axes, base = loop.axes, loop.base_size
    measured = state[len(state) - len(axes) :]
    joints = state[7 if base else 0 :]
    error = np.zeros(len(axes))
    for index in range(len(axes)):
        engine.qvel[axes[index].dof] = velocity[index]
        error[index] = velocity[index] - measured[index]
        if index >= base:
            engine.qpos[axes[index].qpos] = joints[index - base]
    if base:
        turn = normalize(orientation(state))
        store(engine.qpos[axes[0].qpos :], first(state) + turn)
        store(engine.qvel[axes[0].dof :], rotate(turn, first(velocity)))
        store(error, rotate(turn, first(error)))
    return error


@inline
def _inverse_dynamics(engine: Engine, acceleration: Array) -> Array:
    """M a + b. MuJoCo stores the lower triangle of M, by rows."""
    force = np.zeros(len(acceleration))
    for row in range(len(force)):
        force[row] += engine.qfrc_bias[row] - engine.qfrc_passive[row]
        for entry in range(engine.M_rowadr[row], engine.M_rowadr[row] + engine.M_rownnz[row]):
            column = engine.M_colind[entry]
            force[row] += engine.M[entry] * acceleration[column]
            if column != row:
                force[column] += engine.M[entry] * acceleration[row]
    return force

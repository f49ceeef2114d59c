"""The substep loop: MuJoCo's pipeline, opened where the water joins it."""

from typing import NamedTuple

import mujoco
import numpy as np

from halocline._native import mujoco_calls
from halocline._native.calls import Bundle
from halocline._native.compiled import Array, Indices, Table, fields, inline, kernel, lean_kernel
from halocline._native.stages import run_calls
from halocline.errors import InputError
from halocline.physics.currents import Currents, advance_gusts
from halocline.physics.emergence import restore_gains, weaken_emerged
from halocline.physics.engine import Engine
from halocline.physics.flow import set_flows
from halocline.physics.hydrodynamics import add_body_forces, add_immersed
from halocline.physics.submersion import immerse
from halocline.physics.tether.pull import PULL, apply_pull, withdraw_pull
from halocline.physics.thrusters import advance_propellers, set_thrusts
from halocline.physics.water import Water
from halocline.spatial import store

_INTEGRATOR = mujoco.mjtIntegrator
_SPLITTABLE = (_INTEGRATOR.mjINT_EULER, _INTEGRATOR.mjINT_IMPLICIT, _INTEGRATOR.mjINT_IMPLICITFAST)


CLOCK = fields(time=float, timestep=float)


class Pipeline(NamedTuple):
    """Which of MuJoCo's stages the model's options call for."""

    implicit: bool
    dual_solver: bool
    force_sensors: bool
    user_forces: Array  # Where `xfrc_applied` is kept while the sensors read the water's forces.
    # The tether's step is called by address, so that a scene with no tether never compiles it.
    tether_calls: Indices
    pulls: Table  # The tether's, or empty.


class Forcing(NamedTuple):
    """The currents and thrusters that drive the bodies, whose state MuJoCo does not keep."""

    clock: Table  # One record. It is kept up to date only if the flow or the thrusters need it.
    currents: Currents
    thrusters: Table  # Empty if MuJoCo's own first-order lag is the whole thruster model.
    discs: Table  # The thrusters' propellers. Empty if the water has no surface.


def plan_pipeline(model: mujoco.MjModel, wet: bool) -> Pipeline:
    options = model.opt
    if wet and options.integrator not in map(int, _SPLITTABLE):
        name = _INTEGRATOR(options.integrator).name.removeprefix("mjINT_")
        raise InputError(
            f"option integrator: {name} cannot take added mass. "
            "Valid choices: Euler, implicit, implicitfast."
        )
    if wet and options.enableflags & int(mujoco.mjtEnableBit.mjENBL_SLEEP):
        raise InputError("option flag sleep: a sleeping body would not feel the water. Disable it.")
    return Pipeline(
        implicit=options.integrator != int(_INTEGRATOR.mjINT_EULER),
        dual_solver=options.solver == int(mujoco.mjtSolver.mjSOL_PGS)
        or options.noslip_iterations > 0,
        force_sensors=bool((model.sensor_needstage == int(mujoco.mjtStage.mjSTAGE_ACC)).any()),
        user_forces=np.zeros((model.nbody, 6)),
        tether_calls=np.zeros((0, 2), np.int64),
        pulls=np.zeros(0, PULL),
    )


@kernel
def advance_bundle(system: Bundle) -> bool:
    engine, water, forcing, pipeline, request = system.value
    return advance(engine, water, forcing, pipeline, request[0], request[1] != 0)


@lean_kernel
def advance(
    engine: Engine, water: Water, forcing: Forcing, pipeline: Pipeline, steps: int, finish: bool
) -> bool:
    """Take `steps` steps, and say whether all went well.

    Poses and velocities are then brought up to the new state; with `finish`, so are contacts,
    accelerations and sensors.
    """
    call = (engine.model, engine.data, engine.message.ctypes.data)
    for step in range(steps + finish):
        if water.density == 0:
            failed = mujoco_calls.mj_step(*call) if step < steps else mujoco_calls.mj_forward(*call)
        else:
            failed = solve_in_water(engine, water, forcing, pipeline, step < steps)
            if step < steps and not failed and not _warned(engine):
                failed = integrate_in_water(engine, forcing, pipeline)
        if failed or _warned(engine):
            return False
    if mujoco_calls.mj_checkPos(*call) or mujoco_calls.mj_checkVel(*call) or _warned(engine):
        return False
    return finish or not (mujoco_calls.mj_fwdKinematics(*call) or mujoco_calls.mj_comVel(*call))


@inline
def integrate_in_water(engine: Engine, forcing: Forcing, pipeline: Pipeline) -> int:
    """The rest of a step, after `solve_in_water`. Not zero if MuJoCo failed."""
    call, clock = (engine.model, engine.data, engine.message.ctypes.data), forcing.clock[0]
    failed = mujoco_calls.mj_implicit(*call) if pipeline.implicit else mujoco_calls.mj_Euler(*call)
    advance_propellers(engine, forcing.thrusters, clock.timestep)
    advance_gusts(forcing.currents, clock.timestep)
    clock.time += clock.timestep
    return failed


@inline
def solve_in_water(
    engine: Engine, water: Water, forcing: Forcing, pipeline: Pipeline, stepping: bool = True
) -> int:
    """`mj_forward` in water. Not zero if MuJoCo failed. If `stepping`, a tether takes its step."""
    call = (engine.model, engine.data, engine.message.ctypes.data)
    if mujoco_calls.mj_step1(*call):
        return 1
    clock = forcing.clock[0]
    immerse(engine, water, clock.time)
    if forcing.currents.state[0].varies:
        set_flows(engine, water, forcing.currents, clock.time, clock.timestep)
    if len(forcing.thrusters):
        set_thrusts(engine, water, forcing.thrusters, clock.time)
    add_immersed(engine, water)
    if len(pipeline.pulls):
        if stepping:
            run_calls(pipeline.tether_calls)
        apply_pull(engine, pipeline.pulls[0])
    emerged = weaken_emerged(engine, water, forcing.discs, clock.time)
    failed = (
        mujoco_calls.mj_factorM(*call)
        or (mujoco_calls.mj_projectConstraint(*call) if pipeline.dual_solver else 0)
        or mujoco_calls.mj_fwdActuation(*call)
        or mujoco_calls.mj_fwdAcceleration(*call)
        or mujoco_calls.mj_fwdConstraint(*call)
        or mujoco_calls.mj_checkAcc(*call)
    )
    if emerged:
        restore_gains(engine, forcing.discs)
    if pipeline.force_sensors and not failed:
        failed = find_internal_forces(engine, water, pipeline.user_forces)
    if len(pipeline.pulls):
        withdraw_pull(engine, pipeline.pulls[0])
    return failed


@lean_kernel
def find_internal_forces(engine: Engine, water: Water, user_forces: Array) -> int:
    """Compute `cfrc_int` and the force sensors, with the water's forces. Not zero on a failure."""
    call = (engine.model, engine.data, engine.message.ctypes.data)
    _copy(user_forces, engine.xfrc_applied)
    add_body_forces(engine, water)
    failed = mujoco_calls.mj_rnePostConstraint(*call) or mujoco_calls.mj_sensorAcc(*call)
    _copy(engine.xfrc_applied, user_forces)
    return failed


@inline
def _warned(engine: Engine) -> bool:
    total = 0
    for kind in range(len(engine.warnings)):
        total += engine.warnings[kind]
    return total > 0


@inline
def _copy(target: Array, source: Array) -> None:
    for row in range(len(source)):
        store(target[row], source[row])

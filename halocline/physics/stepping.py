"""The substep loop: MuJoCo's pipeline, opened where the water joins it."""

from typing import NamedTuple

import mujoco
import numpy as np

from halocline.compiled import Array, Bundle, inline, kernel, lean_kernel
from halocline.errors import InputError
from halocline.physics import native
from halocline.physics.engine import Engine
from halocline.physics.hydrodynamics import add_body_forces, add_water
from halocline.physics.water import Water
from halocline.spatial import store

_INTEGRATOR = mujoco.mjtIntegrator
_SPLITTABLE = (_INTEGRATOR.mjINT_EULER, _INTEGRATOR.mjINT_IMPLICIT, _INTEGRATOR.mjINT_IMPLICITFAST)


class Pipeline(NamedTuple):
    """Which of MuJoCo's stages the model's options call for."""

    implicit: bool
    dual_solver: bool
    force_sensors: bool
    user_forces: Array  # Where `xfrc_applied` is kept while the sensors read the water's forces.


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
    )


@kernel
def advance_bundle(system: Bundle, steps: int, finish: bool) -> bool:
    engine, water, pipeline = system.value
    return advance(engine, water, pipeline, steps, finish)


@lean_kernel
def advance(engine: Engine, water: Water, pipeline: Pipeline, steps: int, finish: bool) -> bool:
    """Take `steps` steps, and say whether all went well.

    Poses and velocities are then brought up to the new state; with `finish`, so are contacts,
    accelerations and sensors.
    """
    call = (engine.model, engine.data, engine.message.ctypes.data)
    for step in range(steps + finish):
        if water.density == 0:
            failed = native.mj_step(*call) if step < steps else native.mj_forward(*call)
        else:
            failed = _solve(engine, water, pipeline)
            if step < steps and not failed and not _warned(engine):
                failed = native.mj_implicit(*call) if pipeline.implicit else native.mj_Euler(*call)
        if failed or _warned(engine):
            return False
    if native.mj_checkPos(*call) or native.mj_checkVel(*call) or _warned(engine):
        return False
    return finish or not (native.mj_fwdKinematics(*call) or native.mj_comVel(*call))


@inline
def _solve(engine: Engine, water: Water, pipeline: Pipeline) -> int:
    """`mj_forward` in water. Not zero if MuJoCo failed."""
    call = (engine.model, engine.data, engine.message.ctypes.data)
    if native.mj_step1(*call):
        return 1
    add_water(engine, water)
    failed = (
        native.mj_factorM(*call)
        or (native.mj_projectConstraint(*call) if pipeline.dual_solver else 0)
        or native.mj_fwdActuation(*call)
        or native.mj_fwdAcceleration(*call)
        or native.mj_fwdConstraint(*call)
        or native.mj_checkAcc(*call)
    )
    if pipeline.force_sensors and not failed:
        _copy(pipeline.user_forces, engine.xfrc_applied)
        add_body_forces(engine, water)
        failed = native.mj_rnePostConstraint(*call) or native.mj_sensorAcc(*call)
        _copy(engine.xfrc_applied, pipeline.user_forces)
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

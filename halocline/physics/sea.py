"""Waves on a model's water: how deep it is, and what their theory leaves out there."""

import math

import mujoco
import numpy as np

from halocline.errors import InputError
from halocline.physics.orbits import Sea, calm_sea
from halocline.physics.water import Water
from halocline.physics.waves import Waves, build_sea
from halocline.spatial import norm

_LEVEL = 0.999  # The least cosine of a seabed's tilt.


def fit_sea(model: mujoco.MjModel, water: Water, waves: Waves | None) -> Sea:
    if waves is None:
        return calm_sea()
    if math.isinf(water.surface):
        raise InputError("flow.waves: the model has no water:surface for them to travel on.")
    if not (gravity := norm(water.gravity)):
        raise InputError("flow.waves: the model has no gravity, and waves need it.")
    return build_sea(waves, waves.depth or _seabed_depth(model, water.surface), gravity)


def _seabed_depth(model: mujoco.MjModel, surface: float) -> float:
    """That of the highest level plane under the surface. With none, it is infinite."""
    data = mujoco.MjData(model)
    mujoco.mj_kinematics(model, data)
    planes = model.geom_type == int(mujoco.mjtGeom.mjGEOM_PLANE)
    depths = surface - data.geom_xpos[planes & (data.geom_xmat[:, 8] > _LEVEL), 2]
    return float(np.min(depths[depths > 0], initial=math.inf))

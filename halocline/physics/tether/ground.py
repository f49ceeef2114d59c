"""The seabed, as a cable meets it: the model's fixed, level planes and height fields."""

import math
from typing import NamedTuple

import mujoco
import numpy as np

from halocline._native.compiled import Array, Record, Table, fields, inline, lean_kernel, table
from halocline.physics.rotations import into
from halocline.physics.terrain import interpolate
from halocline.spatial import UP, Vector, add, norm, scale, subtract

_PLANE, _FIELD = int(mujoco.mjtGeom.mjGEOM_PLANE), int(mujoco.mjtGeom.mjGEOM_HFIELD)
_LEVEL = 1 - 1e-9  # The cosine of the greatest tilt that is rounding.
_SLOPE_STEP = 1e-3  # m, of the difference that gives a height field's slope.
_NEAR = 1.0  # m. A node that is higher over a field's crests cannot reach them in one step.

_HEIGHT_FIELD = fields(
    center=(float, 3), axes=(float, 9), size=(float, 3), start=int, rows=int, columns=int
)


class Ground(NamedTuple):
    floor: float  # The height of the highest plane, or −∞.
    height_fields: Table
    heights: Array  # Of every height field.


def find_ground(model: mujoco.MjModel) -> Ground:
    mujoco.mj_kinematics(model, data := mujoco.MjData(model))
    bodies = model.geom_bodyid
    fixed = (model.body_weldid[bodies] == 0) & (model.body_mocapid[model.body_rootid[bodies]] < 0)
    solid = (model.geom_contype | model.geom_conaffinity).astype(bool)
    ground = fixed & solid & (data.geom_xmat[:, 8] > _LEVEL)
    rows = []
    for geom in np.flatnonzero(ground & (model.geom_type == _FIELD)):
        field = model.hfield(model.geom_dataid[geom])
        place = {"center": data.geom_xpos[geom], "axes": data.geom_xmat[geom]}
        grid = {"start": field.adr[0], "rows": field.nrow[0], "columns": field.ncol[0]}
        rows.append(place | grid | {"size": field.size[:3]})
    floor = data.geom_xpos[ground & (model.geom_type == _PLANE), 2].max(initial=-math.inf)
    return Ground(float(floor), table(_HEIGHT_FIELD, rows), model.hfield_data.astype(float))


@lean_kernel
def clearance(ground: Ground, point: Vector) -> tuple[float, Vector]:
    """How far a point is from the ground under it, along that ground's normal, and the normal."""
    height, normal = ground.floor, UP
    for index in range(len(ground.height_fields)):
        field = ground.height_fields[index]
        if point[2] > field.center[2] + field.size[2] + _NEAR:
            continue
        here = _height(ground, field, point)
        if here > height:
            north = _height(ground, field, add(point, (_SLOPE_STEP, 0.0, 0.0))) - here
            west = _height(ground, field, add(point, (0.0, _SLOPE_STEP, 0.0))) - here
            upward = (-north, -west, _SLOPE_STEP) if math.isfinite(north + west) else UP
            height, normal = here, scale(1 / norm(upward), upward)
    return (point[2] - height) * normal[2], normal


@inline
def _height(ground: Ground, field: Record, point: Vector) -> float:
    """That of a height field under a point, or −∞ beyond its edge."""
    x, y, _ = into(field.axes, subtract(point, field.center))
    u, v = (x / field.size[0] + 1) / 2, (y / field.size[1] + 1) / 2
    if not (0 <= u <= 1 and 0 <= v <= 1):
        return -math.inf
    share = interpolate(ground.heights[field.start :], field.rows, field.columns, u, v)
    return float(field.center[2] + field.size[2] * share)

"""The range along a ray to whatever the robot could collide with, itself apart."""

import math
from typing import NamedTuple

import mujoco
import numpy as np

from halocline._native import mujoco_calls
from halocline._native.compiled import Array, Record, Table, fields, inline, lean_kernel, table
from halocline._native.data_views import addresses
from halocline.physics.rotations import into
from halocline.physics.terrain import interpolate
from halocline.spatial import Vector, add, dot, scale, store, subtract

_FIELD, _MESH, _SDF = (
    int(getattr(mujoco.mjtGeom, f"mjGEOM_{n}")) for n in ("HFIELD", "MESH", "SDF")
)
_TARGET = fields(
    geom=int, kind=int, size=(float, 3), radius=float, start=int, rows=int, columns=int
)


class Surroundings(NamedTuple):
    model: int
    data: int
    targets: Table
    geom_xpos: Array
    geom_xmat: Array
    heights: Array  # Of every height field.
    ray: Array  # Room for an origin and a direction, which MuJoCo takes by address.


def view_surroundings(model: mujoco.MjModel, data: mujoco.MjData, robot: int) -> Surroundings:
    """`robot` is the root of the tree of bodies that rays pass through."""
    solid = (model.geom_contype | model.geom_conaffinity).astype(bool) & (model.geom_type != _SDF)
    targets = []
    for geom in np.flatnonzero(solid & (model.body_rootid[model.geom_bodyid] != robot)):
        target = {"geom": geom, "kind": model.geom_type[geom], "size": model.geom_size[geom]}
        if target["kind"] == _FIELD:
            field = model.hfield(model.geom_dataid[geom])
            target |= {"size": field.size[:3], "start": field.adr[0]}
            target |= {"rows": field.nrow[0], "columns": field.ncol[0]}
        targets.append(target | {"radius": model.geom_rbound[geom] or math.inf})
    views = (data.geom_xpos, data.geom_xmat, model.hfield_data.astype(float), np.zeros((2, 3)))
    return Surroundings(*addresses(model, data), table(_TARGET, targets), *views)


@lean_kernel
def cast_ray(world: Surroundings, origin: Vector, direction: Vector, reach: float) -> float:
    """The distance to the first hit along a unit `direction`, or `reach` if none is nearer."""
    store(world.ray[0], origin)
    store(world.ray[1], direction)
    ray = (world.ray[0].ctypes.data, world.ray[1].ctypes.data)
    for index in range(len(world.targets)):
        target = world.targets[index]
        position, axes = world.geom_xpos[target.geom], world.geom_xmat[target.geom]
        offset = subtract(origin, position)
        nearest = add(offset, scale(min(reach, max(0.0, -dot(offset, direction))), direction))
        if dot(nearest, nearest) > target.radius**2:
            continue
        if target.kind == _FIELD:
            hit = _march(world, target, into(axes, offset), into(axes, direction), reach)
        elif target.kind == _MESH:
            hit = mujoco_calls.mj_rayMesh(world.model, world.data, target.geom, ray[0], ray[1], 0)
        else:
            pose, size = (position.ctypes.data, axes.ctypes.data), target.size[:].ctypes.data
            hit = mujoco_calls.mju_rayGeom(pose[0], pose[1], size, ray[0], ray[1], target.kind, 0)
        if 0 <= hit < reach:
            reach = hit
    return reach


@inline
def _march(
    world: Surroundings, field: Record, origin: Vector, direction: Vector, reach: float
) -> float:
    """Walk a ray over a height field by quarters of a cell, then bisect. −1 if it stays above.

    MuJoCo's own test visits every cell of the rectangle under the ray, however short its reach.
    """
    stride = min(field.size[0] / field.columns, field.size[1] / field.rows) / 2
    above, below = 0.0, -1.0
    if origin[2] > field.size[2]:
        above = (field.size[2] - origin[2]) / direction[2] if direction[2] < 0 else reach
    for _ in range(100_000):
        done = above >= reach or origin[2] + above * direction[2] < -stride
        if done if below < 0 else below - above < 1e-9:
            break
        distance = above + stride if below < 0 else (above + below) / 2
        x, y, z = add(origin, scale(distance, direction))
        u, v = (x / field.size[0] + 1) / 2, (y / field.size[1] + 1) / 2
        cells = world.heights[field.start : field.start + field.rows * field.columns]
        inside = 0 <= u <= 1 and 0 <= v <= 1
        if inside and z <= field.size[2] * interpolate(cells, field.rows, field.columns, u, v):
            below = distance
        else:
            above = distance
    return below

"""Collision shapes, as a model or a problem describes them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import mujoco
import numpy as np

from halocline._native.compiled import Array
from halocline.kinematics.chain import WORLD
from halocline.spatial import IDENTITY, Pose, compose, make_pose, transform

CAPSULE, BOX, CYLINDER, PLANE, ELLIPSOID, HULL = range(6)
"""A sphere is a capsule of no length. A hull is the convex hull of some corners."""

_TYPES = mujoco.mjtGeom


class Shape(NamedTuple):
    """One convex piece of a body; or a surface or a cloud, which is many small ones, its facets."""

    body: str
    link: int  # WORLD, for what is not the robot.
    observed: bool  # Whether it moves with the observed frame that is named for its body.
    offset: Pose  # In that frame, or else in its link.
    kind: int
    size: tuple[float, ...]  # Half the extent of its core along each axis.
    radius: float  # Of the skin around that core.
    corners: Array | None = None  # Of a hull, N × 3. Of facets, N × 3 × 3 or N × 1 × 3.
    geom: int = -1  # In the model, if it comes from one.
    free: bool = False  # Whether a hand could carry it.

    @property
    def faceted(self) -> bool:
        return self.corners is not None and self.corners.ndim == 3


def hull_shape(body: str, pose: Pose, corners: Array, radius: float = 0.0) -> Shape:
    """A fixed hull, or facets, whose corners are given in the frame at `pose`."""
    points = corners.reshape(-1, 3)
    low, high = points.min(axis=0), points.max(axis=0)
    center, size = (low + high) / 2, tuple(((high - low) / 2).tolist())
    offset = compose(pose, make_pose(center.tolist(), IDENTITY[3:]))
    return Shape(body, WORLD, False, offset, HULL, size, radius, corners - center)


def primitive(geom_type: Any, size: Sequence[float]) -> tuple[int, tuple[float, ...], float] | None:
    """The kind, size and radius of a MuJoCo primitive."""
    return {
        int(_TYPES.mjGEOM_SPHERE): (CAPSULE, (0.0, 0.0, 0.0), size[0]),
        int(_TYPES.mjGEOM_CAPSULE): (CAPSULE, (0.0, 0.0, size[1]), size[0]),
        int(_TYPES.mjGEOM_BOX): (BOX, tuple(size), 0.0),
        int(_TYPES.mjGEOM_CYLINDER): (CYLINDER, (size[0], size[0], size[1]), 0.0),
        int(_TYPES.mjGEOM_PLANE): (PLANE, (0.0, 0.0, 0.0), 0.0),
        int(_TYPES.mjGEOM_ELLIPSOID): (ELLIPSOID, tuple(size), 0.0),
    }.get(int(geom_type))


def read_shape(model: mujoco.MjModel, geom: int, body_pose: Sequence[float]) -> Shape:
    """A geom just as MuJoCo collides it, as a fixed shape of a body at `body_pose`."""
    pose = compose(body_pose, [*model.geom_pos[geom].tolist(), *model.geom_quat[geom].tolist()])
    body, kind = model.body(model.geom_bodyid[geom]).name, int(model.geom_type[geom])
    if form := primitive(kind, model.geom_size[geom].tolist()):
        return Shape(body, WORLD, False, pose, *form, geom=geom)
    if kind == int(_TYPES.mjGEOM_HFIELD):
        corners = _ground_triangles(model, model.geom_dataid[geom])
    else:
        corners = _hull_corners(model, model.geom_dataid[geom])
    return hull_shape(body, pose, corners)._replace(geom=geom)


def _hull_corners(model: mujoco.MjModel, mesh: int) -> Array:
    vertices = model.mesh_vert[model.mesh_vertadr[mesh] :][: model.mesh_vertnum[mesh]]
    if (start := model.mesh_graphadr[mesh]) >= 0:  # MuJoCo has listed those that are on the hull.
        count = model.mesh_graph[start]
        vertices = vertices[model.mesh_graph[start + 2 + count :][:count]]
    return np.asarray(vertices, float)


def _ground_triangles(model: mujoco.MjModel, field: int) -> Array:
    """A height field's surface. Each cell is cut along the diagonal that MuJoCo uses."""
    rows, columns = model.hfield_nrow[field], model.hfield_ncol[field]
    half_x, half_y, relief, _ = model.hfield_size[field]
    heights = model.hfield_data[model.hfield_adr[field] :][: rows * columns].reshape(rows, columns)
    x, y = np.meshgrid(np.linspace(-half_x, half_x, columns), np.linspace(-half_y, half_y, rows))
    grid = np.stack((x, y, relief * heights), axis=-1)
    low, along_x, along_y, high = grid[:-1, :-1], grid[:-1, 1:], grid[1:, :-1], grid[1:, 1:]
    return np.stack((low, along_x, high, low, high, along_y), axis=2).reshape(-1, 3, 3)


def hull_box(model: mujoco.MjModel, vehicle: int) -> tuple[Array, Array]:
    """The low and high corners of the box round a vehicle's own body, in its frame."""
    geoms = np.flatnonzero(model.geom_bodyid == vehicle).tolist()
    names = [model.geom(geom).name.rpartition("/")[2] for geom in geoms]
    solid = [g for g, name in zip(geoms, names) if model.geom_contype[g] or name == "hull"]
    corners = np.concatenate([geom_corners(model, geom) for geom in solid])
    return corners.min(axis=0), corners.max(axis=0)


def geom_corners(model: mujoco.MjModel, geom: int) -> Array:
    """The eight corners of the box round a geom, in its body's frame."""
    (center, half), signs = model.geom_aabb[geom].reshape(2, 3), np.indices((2, 2, 2)) * 2.0 - 1
    pose = np.r_[model.geom_pos[geom], model.geom_quat[geom]]
    return np.array([transform(pose, center + half * side) for side in signs.reshape(3, -1).T])


def may_touch(model: mujoco.MjModel, one: int, other: int) -> bool:
    """Whether MuJoCo tests two geoms for contact."""
    if model.npair and {one, other} in map(set, zip(model.pair_geom1, model.pair_geom2)):
        return True
    first, second = model.body_weldid[model.geom_bodyid[[one, other]]]
    parents = model.body_weldid[model.body_parentid[[first, second]]]
    jointed = first != 0 and second != 0 and (first == parents[1] or second == parents[0])
    return first != second and not jointed and contact_allowed(model, one, other)


def contact_allowed(model: mujoco.MjModel, one: int, other: int) -> bool:
    """Whether the model's `contype`, `conaffinity` and `exclude` let two geoms collide."""
    types, affinities = model.geom_contype, model.geom_conaffinity
    if not (types[one] & affinities[other] or types[other] & affinities[one]):
        return False
    low, high = sorted(model.geom_bodyid[[one, other]].tolist())
    return (low << 16) + high not in model.exclude_signature


def geoms_touch(model: mujoco.MjModel, data: mujoco.MjData, one: int, other: int) -> bool:
    """By MuJoCo's own measure, where `data` has them."""
    return bool(mujoco.mj_geomDistance(model, data, one, other, 1e-3, None) <= 0)

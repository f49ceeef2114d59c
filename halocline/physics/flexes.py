"""A flex's volume, added mass and drag, estimated from its shape at rest and lumped at vertices.

A rope is a chain of cylinders. A sheet is made of plates, twice its radius thick. A soft solid
displaces its tetrahedra, and meets the flow with the plates of its surface.
"""

import math
from typing import Any

import mujoco
import numpy as np

from halocline._native.compiled import Array, Indices, fields
from halocline.physics import estimates
from halocline.physics.meshes import areas, signed_volumes
from halocline.physics.shapes import Solid, mesh_solids

_SKIN_FRICTION = 0.01  # The drag coefficient of a flow along a surface, on its wetted area.

FLEX_PIECE = fields(  # What is lumped at a vertex: either its volume, or its part of one element.
    vertex=int,
    body=int,
    half_height=float,  # It goes from dry to submerged over twice this.
    volume=float,
    is_plate=bool,  # Or else it is a length of rope.
    corners=(int, 3),  # The vertices that give the element's direction. A rope's has two.
    added_mass=float,  # kg, across the element.
    drag_across=float,  # Quadratic coefficients.
    drag_along=float,
    surface=float,  # The height of the surface over its vertex. Rewritten at each step.
)


def flex_pieces(model: mujoco.MjModel, density: float) -> list[dict[str, Any]]:
    """The rows of the table, for every vertex that can move."""
    if not model.nflex:
        return []
    mujoco.mj_fwdKinematics(model, rest := mujoco.MjData(model))
    moves = model.body_dofnum[model.body_weldid] > 0
    pieces = []
    for flex in range(model.nflex):
        pieces += _pieces(model, flex, rest.flexvert_xpos, density)
    return [piece for piece in pieces if moves[piece["body"]]]


def _pieces(
    model: mujoco.MjModel, flex: int, points: Array, density: float
) -> list[dict[str, Any]]:
    dim, radius, first = model.flex_dim[flex], model.flex_radius[flex], model.flex_vertadr[flex]
    vertices = first + np.arange(model.flex_vertnum[flex])
    elements = model.flex_elem[model.flex_elemdataadr[flex] :]
    wetted = elements = first + elements[: model.flex_elemnum[flex] * (dim + 1)].reshape(
        -1, dim + 1
    )
    corners = points[elements]
    # An element's size is its length or its area. The coefficients are for a unit of that.
    if dim == 1:
        sizes = np.linalg.norm(corners[:, 1] - corners[:, 0], axis=1)
        volumes, added = math.pi * radius**2 * sizes, density * math.pi * radius**2
        across, wetted_area = estimates.CYLINDER_DRAG * 2 * radius, 2 * math.pi * radius
    elif dim == 2:
        sizes = areas(corners)
        volumes = 2 * radius * sizes
        added = _added_mass([_around(points[vertices], radius)], density) / sizes.sum()
        across, wetted_area = estimates.PLATE_DRAG, 2.0
    else:
        shell = model.flex_shell[model.flex_shelldataadr[flex] :]
        wetted = first + shell[: 3 * model.flex_shellnum[flex]].reshape(-1, 3)
        sizes, volumes = areas(points[wetted]), abs(signed_volumes(corners[:, 1:] - corners[:, :1]))
        added = _added_mass(mesh_solids(points, wetted), density) / sizes.sum()
        across, wetted_area = (
            estimates.PLATE_DRAG / 2,
            1.0,
        )  # Its front and its back take half each.

    lumped = _lump(model, vertices, elements, volumes)
    half_height = max(radius, np.cbrt(lumped.mean()) / 2) if dim == 3 else radius
    pieces = [{"vertex": vertex, "volume": volume} for vertex, volume in zip(vertices, lumped)]
    for element, size in zip(wetted, sizes / wetted.shape[1]):
        part = {
            "is_plate": dim > 1,
            "corners": np.resize(element, 3),
            "added_mass": added * size,
            "drag_across": density / 2 * across * size,
            "drag_along": density / 2 * _SKIN_FRICTION * wetted_area * size,
        }
        pieces += [part | {"vertex": vertex} for vertex in element]
    bodies = model.flex_vertbodyid
    return [p | {"body": bodies[p["vertex"]], "half_height": half_height} for p in pieces]


def _lump(model: mujoco.MjModel, vertices: Indices, elements: Indices, volumes: Array) -> Array:
    """The volume at each vertex: an equal part of each element that meets there.

    `flexcomp` gives every vertex the same mass, even at an end or an edge. Then each takes the same
    volume too, or else a neutral rope would sink at its ends.
    """
    bodies, counts = np.unique(model.flex_vertbodyid[vertices], return_counts=True)
    is_point = (counts == 1) & (model.body_geomnum[bodies] == 0) & (model.body_dofnum[bodies] > 0)
    if len(set(model.body_mass[bodies[is_point]])) == 1:
        return np.full(len(vertices), volumes.sum() / len(vertices))
    corners = elements.shape[1]
    parts = np.repeat(volumes / corners, corners)
    return np.asarray(np.bincount(elements.ravel() - vertices[0], parts, len(vertices)), float)


def _around(points: Array, radius: float) -> Solid:
    """An ellipsoid as long, as wide and as deep as a sheet."""
    _, axes = np.linalg.eigh(np.cov(points.T))
    half_size = np.maximum(np.ptp(points @ axes, axis=0) / 2, radius)
    return Solid("ellipsoid", points.mean(axis=0), axes, half_size)


def _added_mass(solids: list[Solid], density: float) -> float:
    """The sum over three axes, which is what plates that each resist along one must add up to."""
    return float(sum(estimates.added_mass(solid, density)[:3, :3].trace() for solid in solids))

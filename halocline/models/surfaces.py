"""A mesh as its exact triangles, concave or not, and the solid that they enclose."""

import copy
from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import NDArray

from halocline._native.compiled import Array, Indices

# Rays are cast along the last of these axes, which is parallel to no edge that a person would draw.
_RAY_AXES = np.linalg.qr(np.sqrt([[2.0, 3.0, 5.0], [19.0, 7.0, 11.0], [13.0, 29.0, 17.0]]))[0]
_SLIVER = 1e-12  # A triangle this much narrower than it is long is a line.


class Surface:
    """Triangles that share their corners.

    Attributes:
        vertices: V × 3.
        faces: N × 3 indices of vertices. Faces of no area are left out.
        triangles: N × 3 × 3, their corners.
        closed: Whether it has no rim, and so an inside.
    """

    def __init__(self, vertices: Array, faces: Indices) -> None:
        starts, ends = faces.ravel(), np.roll(faces, 1, axis=1).ravel()
        starts, ends = starts[starts != ends], ends[starts != ends]
        keys = np.minimum(starts, ends) * len(vertices) + np.maximum(starts, ends)
        edges = np.unique(keys, return_inverse=True)[1]
        self.closed = not (np.bincount(edges) % 2).any()
        self._wound_alike = not np.bincount(edges, np.sign(ends - starts)).any()

        sides = vertices[faces] - vertices[np.roll(faces, 1, axis=1)]
        areas = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1)
        self.vertices = vertices
        self.faces = faces[areas > _SLIVER * (sides**2).sum(axis=(1, 2))]
        self.triangles = vertices[self.faces]

    def stretched(self, scale: Sequence[float]) -> Self:
        """By one positive factor, or by one along each axis."""
        surface = copy.copy(self)
        surface.vertices, surface.triangles = self.vertices * scale, self.triangles * scale
        return surface

    def contains(self, points: Array) -> NDArray[np.bool_]:
        """Whether each of N × 3 points is inside. None is, if the surface is not closed."""
        inside = np.zeros(len(points), bool)
        if self.closed:
            low, high = self.vertices.min(axis=0), self.vertices.max(axis=0)
            near = np.flatnonzero(((low <= points) & (points <= high)).all(axis=1))
            if len(near):
                corners = self.triangles @ _RAY_AXES
                inside[near] = [
                    self._surrounds(corners - point @ _RAY_AXES) for point in points[near]
                ]
        return inside

    def _surrounds(self, corners: Array) -> bool:
        """Whether the origin is inside, by the triangles that the ray along z from it crosses."""
        x, y, z = corners.transpose(2, 0, 1)
        after, last = [1, 2, 0], [2, 0, 1]
        weights = x[:, after] * y[:, last] - y[:, after] * x[:, last]  # Barycentric, not scaled.
        facing = (weights > 0).all(axis=1).astype(int) - (weights < 0).all(axis=1)
        crossings = facing[facing * (weights * z).sum(axis=1) > 0]
        # Signs tell the overlap of two solids from a hollow, where the winding can be trusted.
        return bool(crossings.sum() if self._wound_alike else len(crossings) % 2)

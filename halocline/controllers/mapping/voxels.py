"""The cubes of a grid in which something has been seen."""

import math

import numpy as np
from numpy.typing import NDArray

from halocline._native.compiled import Array, Indices, lean_kernel
from halocline.controllers.mapping.cameras import Shot
from halocline.spatial import first, norm, orientation, subtract, unrotate

_BITS = 21  # For each axis, so that a cell's three indices make one integer.
_REACH = 2 ** (_BITS - 1)  # Cells from the camera, along an axis, beyond which none is kept.


class Voxels:
    """A bounded set of occupied cells. Space that was never seen counts as empty.

    Args:
        resolution: The side of a cell, m.
        capacity: How many are kept. Beyond that, those furthest from the camera are forgotten.

    Attributes:
        radius: That of the ball round a cell, m.
        cells: N × 3 indices. Cell 0 has its low corner at the world's origin.
        forgotten: How many were dropped for want of room.
    """

    def __init__(self, resolution: float, capacity: int) -> None:
        self.resolution, self.capacity = resolution, capacity
        self.radius = math.sqrt(3) / 2 * resolution
        self.reset()

    def reset(self) -> None:
        self.cells, self.forgotten = np.zeros((0, 3), np.int64), 0

    def centers(self) -> Array:
        return (self.cells + 0.5) * self.resolution

    def update(self, shot: Shot, points: Array) -> bool:
        """Clear what a shot sees through, and add these points. Return whether a cell changed."""
        empty = np.zeros(len(self.cells), bool)
        _find_empty(shot, self.centers(), self.radius, empty)
        here = self._cell(np.array(shot.pose[:3]))
        cells = np.concatenate((self.cells[~empty], self._cell(points))) - here
        cells = cells[abs(cells).max(axis=1) < _REACH]
        _, distinct = np.unique(cells @ [1 << 2 * _BITS, 1 << _BITS, 1], return_index=True)
        cells = cells[distinct]
        if (excess := len(cells) - self.capacity) > 0:
            nearest = np.argsort((cells**2).sum(axis=1), kind="stable")[: self.capacity]
            cells, self.forgotten = cells[np.sort(nearest)], self.forgotten + excess
        before, self.cells = self.cells, cells + here
        return not np.array_equal(before, self.cells)

    def _cell(self, points: Array) -> Indices:
        return np.asarray(np.floor(points / self.resolution), np.int64)


@lean_kernel
def _find_empty(shot: Shot, centers: Array, radius: float, empty: NDArray[np.bool_]) -> None:
    """Mark each ball that is wholly in view, if every pixel on it or beside it reads further.

    One ray through a cell would not do: it may pass beside an edge, or over a surface that is seen
    at a grazing angle.
    """
    depth, lens = shot.depth, shot.lens
    for index in range(len(centers)):
        offset = subtract(centers[index], first(shot.pose))
        x, y, z = unrotate(orientation(shot.pose), offset)
        near, far = -z - radius, -z + radius
        behind = far + shot.error + norm(offset) * shot.angular_error
        if near <= 0 or behind >= shot.range:
            continue
        left = lens.center_column + lens.focal_x * min((x - radius) / near, (x - radius) / far)
        right = lens.center_column + lens.focal_x * max((x + radius) / near, (x + radius) / far)
        top = lens.center_row - lens.focal_y * max((y + radius) / near, (y + radius) / far)
        bottom = lens.center_row - lens.focal_y * min((y - radius) / near, (y - radius) / far)
        if min(left, top) < 0 or right > depth.shape[1] - 1 or bottom > depth.shape[0] - 1:
            continue
        clear, row = True, int(top)
        while clear and row <= math.ceil(bottom):
            for column in range(int(left), math.ceil(right) + 1):
                clear = clear and depth[row, column] > behind
            row += 1
        empty[index] = clear

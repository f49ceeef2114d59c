"""The moving surface in a picture: a sheet around the camera's target, shaded by its slope."""

from typing import Any, NamedTuple

import numpy as np

from halocline._native.compiled import Array
from halocline.physics.orbits import Sea, displacements, has_waves, surface_shape
from halocline.physics.water import Water
from halocline.rendering import lines

_REACH = 18.0  # m from the middle of the sheet to a side. The usual fog ends at 16 m.
_CELL = 0.5  # m
_CELLS_PER_MESH = 2  # Of the net that shows people the sheet's shape.
_SIDE = round(2 * _REACH / _CELL) + 1  # Vertices.
_PATCH_MESHES = 16  # Along a side of the net that stands for the sheet in MuJoCo's viewer.
_TO_THE_SUN = np.array([0.8, 0.6])  # Seen from above.
_SHADED, _LIT = np.array([0.12, 0.52, 0.66, 0.5]), np.array([0.8, 0.97, 1.0, 0.8])
_NET_RGBA = (0.85, 0.97, 1.0, 0.3)

_LINE = np.linspace(-_REACH, _REACH, _SIDE)
_GRID = np.stack(np.meshgrid(_LINE, _LINE, [0.0]), axis=-1).reshape(-1, 3)
_INDICES = np.arange(_SIDE**2).reshape(_SIDE, _SIDE)
_QUADS = (_INDICES[:-1, :-1].reshape(-1, 1) + np.array([0, 1, _SIDE + 1, _SIDE])).astype(np.uint32)


class Surface(NamedTuple):
    """What a picture needs of the waves."""

    level: float  # The mean height.
    sea: Sea

    @classmethod
    def of(cls, water: Water) -> "Surface | None":
        """A copy, which a reset leaves alone. A calm surface is not drawn, and gives None."""
        sea = water.sea._replace(waves=water.sea.waves.copy())
        return cls(water.surface, sea) if has_waves(sea) else None

    def carry(self, snow: lines.Lines, time: float) -> lines.Lines:
        """Move each speck along the water's orbit, and leave out those that are in the air."""
        at_rest = snow.ends[:, 0] - (0, 0, self.level)
        ends = snow.ends + displacements(self.sea, at_rest, time)[:, None]
        return snow._replace(ends=ends[at_rest[:, 2] < 0])

    def draw_over_scene(self, origin: Array, time: float, net: bool) -> None:
        """As `lines.draw_over_scene` does. The `net` has meshes of 1 m, fixed in the world."""
        from OpenGL import GL

        if abs(origin[2] - self.level) > _REACH + self.sea.reach:
            return
        points, slopes = self._sample(_GRID, origin, time)
        usual = np.sqrt(np.mean(np.sum(slopes**2, axis=1))) + 1e-9  # So that a low sea shows too.
        light = (1 - np.tanh(slopes @ _TO_THE_SUN / usual))[:, None] / 2
        colors: Any = (_SHADED + light**2 * (_LIT - _SHADED)).astype(np.float32)
        vertices: Any = (points - origin).astype(np.float32)
        with lines.translucent(vertices):
            GL.glDisable(GL.GL_CULL_FACE)
            GL.glEnableClientState(GL.GL_COLOR_ARRAY)
            GL.glColorPointer(4, GL.GL_FLOAT, 0, colors)
            GL.glDrawElements(GL.GL_QUADS, _QUADS.size, GL.GL_UNSIGNED_INT, _QUADS)
            GL.glDisableClientState(GL.GL_COLOR_ARRAY)
        if net:
            lines.draw_over_scene(_net(points.reshape(_SIDE, _SIDE, 3), _CELLS_PER_MESH), origin)

    def patch(self, center: Array, time: float) -> lines.Lines:
        """The net alone, around `center`, in few enough segments to be a geom each."""
        half = _PATCH_MESHES * _CELLS_PER_MESH // 2
        middle = slice(_SIDE // 2 - half, _SIDE // 2 + half + 1, _CELLS_PER_MESH)
        knots = _INDICES[middle, middle]
        points, _ = self._sample(_GRID[knots.ravel()], center, time)
        return _net(points.reshape(*knots.shape, 3), 1)

    def _sample(self, grid: Array, center: Array, time: float) -> tuple[Array, Array]:
        """The surface's points and slopes over a grid, moved by whole meshes to `center`."""
        points = grid + center - center % (_CELL * _CELLS_PER_MESH)
        shape = surface_shape(self.sea, points, time)
        points[:, 2] = self.level + shape[:, 0]
        return points, shape[:, 1:]


def _net(points: Array, stride: int) -> lines.Lines:
    """Threads along every `stride`-th row and column of a square of points."""
    threads = np.concatenate([points[::stride], points.swapaxes(0, 1)[::stride]])
    ends = np.stack([threads[:, :-1], threads[:, 1:]], axis=2).reshape(-1, 2, 3)
    return lines.Lines(ends, _NET_RGBA, 1.0)

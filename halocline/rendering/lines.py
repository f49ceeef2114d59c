"""Lines in a picture: marine snow and traces.

A scene of MuJoCo's takes each segment as a geom, which is a call to OpenGL. In software those
calls cost more than the robot does, so all segments are drawn at once.
"""

import contextlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import mujoco
import numpy as np

from halocline._native.compiled import Array
from halocline.display import Trace

_SPECKS = np.random.default_rng(0).uniform(0, 1, (420, 3))
_SPECK_BOX = np.array([8.0, 8.0, 5.0])  # m. The pattern repeats beyond it.
_MAX_TRACE_POINTS = 150


class Lines(NamedTuple):
    ends: Array  # Two points for each segment.
    rgba: Any
    width: float  # Pixels.


def specks(center: Array, current: Array, time: float) -> Lines:
    """Marine snow around `center`. It drifts with the current, and so shows it."""
    corner = center - _SPECK_BOX / 2
    starts = corner + (_SPECKS * _SPECK_BOX + current * time - corner) % _SPECK_BOX
    streak = 0.12 * current + (0, 0, 0.006)
    return Lines(np.stack([starts, starts + streak], axis=1), (0.8, 0.95, 1.0, 0.45), 1.5)


def along(trace: Trace) -> Lines:
    if trace.points.ndim == 3:
        return Lines(*trace)
    count = len(trace.points)
    points = trace.points[np.linspace(0, count - 1, min(count, _MAX_TRACE_POINTS)).astype(int)]
    return Lines(np.stack([points[:-1], points[1:]], axis=1), trace.rgba, trace.width)


def draw_over_scene(lines: Lines, origin: Array) -> None:
    """Call it after `mjr_render`, whose camera, depths and fog are still in force.

    `origin` is the point of the world from which that scene was measured.
    """
    from OpenGL import GL  # Importing it fixes the platform, which the context must choose first.

    if not len(lines.ends):
        return
    red, green, blue, alpha = lines.rgba
    opacity = 1 - (1 - alpha) ** 2  # As of a translucent geom, which MuJoCo draws twice.
    with translucent(np.ascontiguousarray(lines.ends - origin, np.float32)):
        GL.glColor4f(red, green, blue, opacity)
        GL.glLineWidth(lines.width)
        GL.glDrawArrays(GL.GL_LINES, 0, 2 * len(lines.ends))


def set_geoms(scene: mujoco.MjvScene, drawn: list[Lines]) -> None:
    """Make each segment a geom, while there is room. It is for a window that MuJoCo draws."""
    line, geoms = mujoco.mjtGeom.mjGEOM_LINE, iter(scene.geoms)
    nowhere, upright, count = np.zeros(3), np.eye(3).ravel(), 0
    for lines in drawn:
        rgba = np.array(lines.rgba, np.float32)
        for (start, end), geom in zip(lines.ends, geoms):
            mujoco.mjv_initGeom(geom, line, nowhere, nowhere, upright, rgba)
            mujoco.mjv_connector(geom, line, lines.width, start, end)
            count += 1
    scene.ngeom = count


@contextlib.contextmanager
def translucent(vertices: Any) -> Iterator[None]:
    """Ready OpenGL to blend these `float32` vertices, unlit, into the scene. Restore it after."""
    from OpenGL import GL

    GL.glPushAttrib(GL.GL_ALL_ATTRIB_BITS)
    GL.glDisable(GL.GL_LIGHTING)
    GL.glEnable(GL.GL_DEPTH_TEST)
    GL.glEnable(GL.GL_BLEND)
    GL.glBlendFunc(GL.GL_SRC_ALPHA, GL.GL_ONE_MINUS_SRC_ALPHA)
    GL.glDepthMask(False)
    GL.glEnableClientState(GL.GL_VERTEX_ARRAY)
    GL.glVertexPointer(3, GL.GL_FLOAT, 0, vertices)
    yield
    GL.glDisableClientState(GL.GL_VERTEX_ARRAY)
    GL.glPopAttrib()

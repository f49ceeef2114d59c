"""Pictures of a scene, each of which depends on the model and its state alone."""

import atexit
import itertools
import weakref
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from typing import Any

import mujoco

from halocline._native.compiled import Array
from halocline.display import Trace
from halocline.rendering import lines, workers
from halocline.rendering.painter import Image, Painter, Snapshot
from halocline.rendering.surface import Surface
from halocline.rendering.views import Picture, View

_keys = itertools.count()


class Renderer:
    """Draws one model off screen. Any thread may use it, and so may a fork of this process."""

    def __init__(self, model: mujoco.MjModel, picture: Picture) -> None:
        self._key, self._model, self._picture = next(_keys), model, picture
        self._submit(Painter.do_nothing).result()  # With no OpenGL, this raises.
        discard = weakref.finalize(self, workers.discard, self._key)
        self.close = lambda: _wait(discard())
        atexit.register(self.close)  # Before the backend's own exit handler ends the display.

    def begin(
        self,
        data: mujoco.MjData,
        view: View | str,
        current: Array | None = None,
        traces: Iterable[Trace] = (),
        caption: str = "",
        surface: Surface | None = None,
    ) -> Callable[[], Image]:
        """Begin a frame, from a free view or a named camera. A dry scene has no `current`.

        It is drawn in the background. The function that is returned waits, and gives the frame.
        """
        drawn = [lines.along(trace) for trace in traces]
        current = None if current is None else current.copy()
        state = Snapshot.of(data, surface)
        return self._submit(Painter.frame, state, view, current, drawn, caption).result

    def photograph(
        self, data: mujoco.MjData, camera: str, wet: bool, surface: Surface | None
    ) -> Image:
        """What a camera of the model sees, with no marker."""
        return self._submit(Painter.photograph, Snapshot.of(data, surface), camera, wet).result()

    def measure_depth(self, data: mujoco.MjData, camera: str) -> Array:
        """For each pixel, the distance along a camera's axis to what it sees, or infinity."""
        return self._submit(Painter.measure_depth, Snapshot.of(data), camera).result()

    def _submit(self, method: Callable[..., Any], *arguments: Any) -> Future[Any]:
        return workers.submit(self._key, self._model, self._picture, method, arguments)


def _wait(job: Future[Any] | None) -> None:
    if job is not None:
        job.result()

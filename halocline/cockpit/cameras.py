"""The page's pictures, drawn by a process of lower priority than the simulation."""

import io
import itertools
import multiprocessing
import os
import signal
import threading
from contextlib import suppress
from typing import Any

import mujoco
import PIL.Image

from halocline._native.compiled import Array
from halocline.cockpit.link import VIEWS, ViewName
from halocline.display import Trace
from halocline.envs.builtin.pilot_v0 import chase_view
from halocline.errors import RenderingError
from halocline.rendering.renderer import Renderer
from halocline.rendering.surface import Surface
from halocline.rendering.views import Picture

_LARGE = Picture(width=720, height=540, captions=False)
_SMALL = Picture(width=288, height=216, captions=False)
_NICENESS = 5


class Cameras:
    """Draws only when it is asked to, so no picture is ever waiting and none is stale.

    Attributes:
        notice: Why there are no pictures, if there are none.
    """

    def __init__(self, model: mujoco.MjModel, current: Array, radius: float) -> None:
        context = multiprocessing.get_context("spawn")  # OpenGL does not survive a fork.
        self._pipe, other_end = context.Pipe()
        self._process = context.Process(target=_draw, args=(other_end,), daemon=True)
        self._process.start()
        other_end.close()
        self._lock, self.notice = threading.Lock(), ""
        if failure := self._ask((model, current, radius)):
            self.notice = f"No pictures. {failure}"

    def shoot(
        self,
        time: float,
        qpos: Array,
        traces: list[Trace],
        surface: Surface | None,
        large: ViewName,
    ) -> list[bytes]:
        """The large view and, in turn, one other: its index in `VIEWS` as a byte, then a JPEG."""
        return [] if self.notice else self._ask((time, qpos, traces, surface, large)) or []

    def close(self) -> None:
        with self._lock:
            self._pipe.close()
        self._process.join()

    def _ask(self, request: tuple[Any, ...]) -> Any:
        with self._lock:
            try:
                self._pipe.send(request)
                return self._pipe.recv()
            except (EOFError, OSError):
                self.notice = "No pictures. The process that drew them has ended."
                return None


def _draw(pipe: Any) -> None:
    """The other process. It ends when the pipe closes, however the flight's process ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    with suppress(EOFError, OSError):
        model, current, radius = pipe.recv()
        try:
            small, large = Renderer(model, _SMALL), Renderer(model, _LARGE)
        except RenderingError as error:
            pipe.send(str(error))
            return
        pipe.send(None)
        data = mujoco.MjData(model)
        for turn in itertools.count():
            data.time, data.qpos[:], traces, surface, chosen = pipe.recv()
            pictures, others = [], [name for name in VIEWS if name != chosen]
            for name in (chosen, others[turn % len(others)]):
                view = chase_view(data.qpos, radius) if name == "chase" else name
                renderer = large if name == chosen else small
                pixels = renderer.begin(data, view, current, traces, surface=surface)().copy()
                PIL.Image.fromarray(pixels).save(file := io.BytesIO(), "JPEG", quality=82)
                pictures.append(bytes([VIEWS.index(name)]) + file.getvalue())
            pipe.send(pictures)

"""A scenario live, or a finished run replayed, in MuJoCo's interactive viewer."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import mujoco
import numpy as np

from halocline._native.compiled import Array
from halocline.envs.tethering import tether_traces
from halocline.errors import InputError, RenderingError
from halocline.experiments.episode import Episode
from halocline.experiments.scenario import Scenario
from halocline.logs.log import read_channels
from halocline.mjcf import numeric
from halocline.physics.simulation import Simulation
from halocline.rendering import lines
from halocline.rendering.renderer import View
from halocline.rendering.surface import Surface
from halocline.textfiles import read_text

_FRAME_TIME = 1 / 60
_SPACE = 32


def view_live(scenario: Scenario) -> None:
    env = scenario.make_environment()
    episode = Episode(env, scenario.make_policy(env), scenario.seed)
    env = episode.env
    env.reset(seed=scenario.seed)

    def states() -> Iterator[None]:
        while True:
            yield from (None for _ in episode)

    mujoco.mj_kinematics(env.model, env.data)  # The view holds the markers, which the reset moved.
    view = env.view().turned(env.options.picture)
    _show(env.model, env.data, states(), view, partial(sea_lines, env.simulation))


def sea_lines(simulation: Simulation, center: Array) -> list[lines.Lines]:
    """The tether, and the waves' surface around `center`."""
    drawn = [lines.along(trace) for trace in tether_traces(simulation.tether)]
    if surface := Surface.of(simulation.stepper.water):
        drawn.append(surface.patch(center, simulation.data.time))
    return drawn


def view_run(folder: Path) -> None:
    model, data, states = replay(folder)
    next(states)
    moving = data.xpos[model.body_dofnum[model.body_weldid] > 0]
    spheres = [(point, 0.2 * model.stat.extent) for point in (*moving, *data.mocap_pos)]
    _show(model, data, states, View.around(spheres, azimuth=-58, elevation=-12))


def replay(folder: Path) -> tuple[mujoco.MjModel, mujoco.MjData, Iterator[None]]:
    """A run's scene, and an endless iterator that sets it to each logged state in turn."""
    channels = read_channels(folder, ("time", "qpos", "mocap_pos", "mocap_quat"))
    try:
        model = mujoco.MjModel.from_xml_string(read_text(folder / "scene.xml"))
    except ValueError as error:
        raise InputError(f"{folder}: cannot replay it: {' '.join(str(error).split())}") from None
    data, rows = mujoco.MjData(model), len(channels["time"])
    shapes = {name: (rows, *np.shape(getattr(data, name))) for name in channels}
    if not rows or any(values.shape != shapes[name] for name, values in channels.items()):
        raise InputError(f"{folder}: its log does not fit its scene.xml.")

    def states() -> Iterator[None]:
        while True:
            for row in range(rows):
                for name, values in channels.items():
                    setattr(data, name, values[row])
                mujoco.mj_fwdKinematics(model, data)
                yield

    return model, data, states()


def _show(
    model: mujoco.MjModel,
    data: mujoco.MjData,
    states: Iterator[None],
    view: View,
    lines_around: Callable[[Array], list[lines.Lines]] | None = None,
) -> None:
    """Play `states` in real time, over and over, until the window is closed. Space pauses.

    `lines_around` gives what else to draw, around the point that the camera looks at.
    """
    if sys.platform == "linux" and not (os.getenv("DISPLAY") or os.getenv("WAYLAND_DISPLAY")):
        raise RenderingError(
            "The viewer needs a screen, and DISPLAY is not set. Run it for a video."
        )
    from mujoco import viewer

    paused = threading.Event()

    def on_key(key: int) -> None:
        if key == _SPACE:
            paused.clear() if paused.is_set() else paused.set()

    shown = mujoco.MjData(model)  # The viewer writes to its data; the episode's stays untouched.
    threads = set(threading.enumerate())
    try:
        window = viewer.launch_passive(
            model, shown, key_callback=on_key, show_left_ui=False, show_right_ui=False
        )
    except RuntimeError as error:  # On macOS it must run under mjpython, and says so.
        raise RenderingError(f"Cannot open the viewer: {error}") from None
    try:
        view.aim(window.cam)
        wet = numeric(model, "water:density", 1) is not None
        window.user_scn.flags[mujoco.mjtRndFlag.mjRND_FOG] = wet
        clock, due = time.monotonic(), data.time
        while window.is_running():
            now = time.monotonic()
            due, clock = due + (0 if paused.is_set() else min(now - clock, 0.1)), now
            while data.time < due:
                before = data.time
                next(states)
                due = data.time if data.time < before else due
            with window.lock():
                mujoco.mj_copyData(shown, model, data)
                if lines_around:
                    lines.set_geoms(window.user_scn, lines_around(window.cam.lookat))
            window.sync()
            time.sleep(max(0.0, now + _FRAME_TIME - time.monotonic()))
    finally:
        window.close()
        for thread in set(threading.enumerate()) - threads:  # It crashes if Python exits under it.
            thread.join(5)

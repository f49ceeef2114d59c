"""Obstacles: primitives that no part of a robot may touch, and that may move on a schedule."""

import math
from collections.abc import Sequence
from typing import Annotated, ClassVar

import mujoco
from pydantic import Field

from halocline._native.compiled import Array, Table, fields, lean_kernel, table
from halocline.kinematics.obstacles import Obstacle
from halocline.schema import NonNegative, Position, Positive, Schema, added_key
from halocline.sensors.readings import Gauge, Output, Phase, observed
from halocline.sensors.state import State
from halocline.spatial import ZERO, add, first, make_pose, scale, smooth_step, store, subtract

_FIXED_RGBA, _MOVING_RGBA = (0.25, 0.45, 0.8, 0.7), (0.95, 0.5, 0.1, 1.0)
_PATH = fields(
    marker=int,  # Its mocap body.
    moves=bool,
    origin=(float, 3),
    to=(float, 3),
    start_time=float,
    duration=float,
    placed=bool,  # False until it has been read at the reset.
)


class Motion(Schema):
    """A straight move, from rest to rest."""

    to: Position
    start_time: NonNegative = 0.0  # s
    duration: Positive = 2.0  # s


class SceneObstacle(Obstacle):
    motion: Motion | None = None
    known: bool = added_key(True)  # If not, only sensors reveal it.


Obstacles = Annotated[tuple[SceneObstacle, ...], Field(max_length=1000)]


def add_obstacles(scene: mujoco.MjSpec, obstacles: Sequence[SceneObstacle]) -> None:
    """Obstacle N is the mocap body `obstacleN`. A reset may place it anew, but not resize it."""
    for number, obstacle in enumerate(obstacles, 1):
        pose, name = obstacle.pose(), f"obstacle{number}"
        body = scene.worldbody.add_body(name=name, mocap=True, pos=pose[:3], quat=pose[3:])
        rgba = _MOVING_RGBA if obstacle.motion else _FIXED_RGBA
        body.add_geom(name=name, rgba=rgba, **obstacle.geom())


@lean_kernel
def move(paths: Table, state: State, values: Array) -> None:
    """Put the obstacles where they are at the end of the coming step. Write poses and twists."""
    for index in range(len(paths)):
        path, velocity = paths[index], ZERO
        if path.moves and path.placed:
            phase = (state.time[0] + state.period - path.start_time) / path.duration
            travel = subtract(path.to, path.origin)
            store(state.mocap_pos[path.marker], add(path.origin, scale(smooth_step(phase), travel)))
            rate = math.pi / 2 * math.sin(math.pi * phase) if 0 < phase < 1 else 0.0
            velocity = scale(rate / path.duration, travel)
        path.placed = True
        pose = make_pose(first(state.mocap_pos[path.marker]), state.mocap_quat[path.marker])
        store(values[13 * index :], pose + velocity + ZERO)


class ObstaclePoses(Gauge):
    """Moves the obstacles. A known one gives `obstacleN_pose` and, if it moves, its `_twist`."""

    kernel: ClassVar = move
    phase: ClassVar = Phase.MOVE

    def __init__(self, model: mujoco.MjModel, obstacles: Sequence[SceneObstacle]) -> None:
        paths, outputs = [], []
        for number, obstacle in enumerate(obstacles, 1):
            name = f"obstacle{number}"
            paths.append({"marker": model.body(name).mocapid[0]})
            twist = observed(f"{name}_twist", 6) if obstacle.motion else Output("", 6)
            outputs += [observed(f"{name}_pose", 7), twist] if obstacle.known else [Output("", 13)]
        super().__init__(table(_PATH, paths), outputs)

    def place(self, data: mujoco.MjData, obstacles: Sequence[SceneObstacle]) -> None:
        for path, obstacle in zip(self.table, obstacles):
            pose, marker = obstacle.pose(), path["marker"]
            data.mocap_pos[marker], data.mocap_quat[marker] = pose[:3], pose[3:]
            if motion := obstacle.motion:
                path["moves"], path["origin"], path["to"] = True, obstacle.position, motion.to
                path["start_time"], path["duration"] = motion.start_time, motion.duration

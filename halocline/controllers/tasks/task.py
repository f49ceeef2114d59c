"""The interface of a task."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from halocline._native.compiled import Array, Table
from halocline.discovery import classes
from halocline.errors import check_name
from halocline.kinematics.chain import WORLD, Chain
from halocline.kinematics.robot import Robot
from halocline.schema import NonNegative, Positive, Schema
from halocline.spatial import Pose, compose

POSE_LABELS = ("x", "y", "z", "about x", "about y", "about z")


@dataclass(frozen=True)
class Context:
    """The robot that a task is built for, and the chain that its kernel will read."""

    robot: Robot
    chain: Chain
    frames: dict[str, int]
    timestep: float
    sensed: tuple[str, ...] = ()  # The frames whose wrench is observed.

    def frame(self, field: str, name: str) -> int:
        """The index of any frame. `field` names the setting in the error."""
        return self.frames[check_name(field, name, self.frames)]

    def robot_frame(self, field: str, name: str) -> int:
        """The index of a frame that the robot can move."""
        links = self.chain.frames["link"]
        moving = [frame for frame, index in self.frames.items() if links[index] != WORLD]
        return self.frames[check_name(field, name, moving)]

    def link(self, name: str) -> int:
        """The link that a frame lies in."""
        return int(self.chain.frames["link"][self.frames[name]])

    def pose(self, frame: int) -> Pose:
        """Where a frame is now, for use outside a kernel."""
        link, offset = self.chain.frames["link"][frame], self.chain.frames["offset"][frame]
        return compose(self.chain.links["pose"][link].tolist(), offset.tolist())


class Task(Schema):
    """A task's settings, and the kernel that fills in its rows.

    The kernel takes the table that `build` made, the chain, and the task's own rows of the
    Jacobian, zeroed, and of the stack. It calls `ask_rate` or `ask_range` on each of those rows.
    """

    kind: ClassVar[str]  # Its `type` in a scenario file.
    kernel: ClassVar[Callable[[Table, Chain, Array, Table], None]]
    inequality: ClassVar[bool] = False
    has_value: ClassVar[bool] = False  # Whether an equality, too, sets its rows' `value`.
    interpreted: ClassVar[bool] = False  # Whether `update` must run before the kernel.

    type: str = ""
    damping: NonNegative = 1e-4
    threshold: Positive = 0.01  # Damping starts at a singular value of its square root.

    def build(self, context: Context) -> Table:
        """The kernel's first argument. An error's message starts with the field's name."""
        raise NotImplementedError

    def labels(self, context: Context) -> list[str]:
        """A name for each row."""
        raise NotImplementedError

    def start(self, items: Table, context: Context) -> None:
        """Note in the table whatever the task must remember from the moment that it starts."""

    def update(self, items: Table, context: Context) -> None:
        """For an interpreted task: write into the table what the kernel needs at this step."""


def task_types() -> dict[str, type[Task]]:
    return classes("halocline.controllers.tasks", Task)

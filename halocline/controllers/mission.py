"""A mission as a scenario declares it: named tasks, and actions that rank them."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from halocline.controllers.conditions import Condition, parse_condition
from halocline.controllers.frames import Frame
from halocline.controllers.tasks.task import Task, task_types
from halocline.errors import InputError, check_name
from halocline.schema import NonNegative, Positive, Schema, added_key

Level = Annotated[
    list[str],
    Field(min_length=1),
    BeforeValidator(lambda level: [level] if isinstance(level, str) else level),
]
"""One task's name, or a list of names that share a priority."""

Exit = Annotated[Condition, BeforeValidator(parse_condition)]
_MOST = 5000  # Tasks, actions or frames. Checking their names takes a time in its square.


class Action(Schema):
    """Tasks in order of priority, and what ends them."""

    name: str
    tasks: list[Level] = Field(min_length=1)  # Highest priority first.
    grippers: float | dict[str, float] | None = None  # From 0, closed, to 1, open; else as before.
    until: list[Exit] = Field(default_factory=list)  # All at once.
    hold_time: NonNegative = 0.0  # s for which they must hold.
    next: str | None = None  # The action after it in the list, if not given.
    timeout: Positive | None = None  # s
    on_timeout: str | None = None  # The action to go to then. If not given, the mission fails.
    transition_time: NonNegative | None = None  # s over which it takes over; else the mission's.
    planned: bool | None = added_key(None)  # By the policy `planner`. By default, if it has a goal.

    @field_validator("until", mode="before")
    @classmethod
    def _listed(cls, until: Any) -> Any:
        return [until] if isinstance(until, dict) else until

    @field_validator("grippers", mode="before")
    @classmethod
    def _openings(cls, given: Any) -> Any:
        if isinstance(given, dict):
            return {name: _opening(name, value) for name, value in given.items()}
        return None if given is None else _opening("", given)

    @model_validator(mode="after")
    def _check_exits(self) -> Self:
        for key in ("next", "timeout", "hold_time"):
            if getattr(self, key) and not self.until:
                raise InputError(f"{key}: it needs `until`, the conditions that end the action.")
        if self.on_timeout is not None and self.timeout is None:
            raise InputError("on_timeout: it needs a `timeout`.")
        return self


class Cooperation(Schema):
    """Two arms, or two robots, each run the mission alone and agree on the object's twist."""

    actions: list[str]  # Those in which they do.
    tasks: list[Level] = Field(default_factory=list)  # Beneath the agreed twist.
    object: str = "object"
    base_weight: Positive = 1e-3  # μ₀: of an agent that can do all that is asked.
    gain: Positive = 2.0  # 1/s, of the feedback that holds each hand to the object.
    agree: bool = added_key(True)  # Or each waits for the other, and then follows its own twist.
    # The rest are for two robots with a link.
    compliance: NonNegative = added_key(0.0)  # m/s for each N along the object, beyond the band.
    dead_band: NonNegative = added_key(5.0)  # N
    timeout: Annotated[Positive, Field(le=600)] | None = added_key(None)  # s a message may be late.
    smoothing: NonNegative = added_key(0.2)  # s: the time constant of the agreed twist.
    thrust_limit: Annotated[Positive, Field(le=1)] = added_key(0.9)  # Beyond this share, it slows.
    steady: bool = added_key(True)  # The arm makes up for what the hull fails to do.


class Mission(Schema):
    """It begins with its first action, and ends with one that has no other after it."""

    tasks: dict[str, Task] = Field(max_length=_MOST)
    actions: list[Action] = Field(min_length=1, max_length=_MOST)
    frames: dict[str, Frame] = Field(default_factory=dict, max_length=_MOST)
    cooperation: Cooperation | None = None
    leave_out: list[str] = Field(default_factory=list)  # Tasks to drop from every action.
    # s over which the first command rises from zero. A planner holds a row for each step of it.
    ramp_time: Annotated[NonNegative, Field(le=3600)] = 1.5
    transition_time: NonNegative = 1.5  # s over which one action gives way to the next.
    transition: Literal["blend", "fade"] = "blend"  # Of two answers, or of the tasks' activations.

    @field_validator("tasks", mode="before")
    @classmethod
    def _parse_tasks(cls, tasks: Any, info: ValidationInfo) -> Any:
        if not isinstance(tasks, dict):
            return tasks
        frame = (info.context or {}).get("frame", "nwu")
        return {name: _parse_task(name, task, frame) for name, task in tasks.items()}

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        for index, action in enumerate(self.actions):
            self._check_levels(f"actions[{index}].tasks", action.tasks)
            if action.name in self.names[:index]:
                raise InputError(f"actions[{index}].name: two actions are named {action.name!r}.")
            for key in ("next", "on_timeout"):
                if getattr(action, key) is not None:
                    check_name(f"actions[{index}].{key}", getattr(action, key), self.names)
        for name, frame in self.frames.items():
            if frame.fixed_at is not None:
                check_name(f"frames.{name}.fixed_at", frame.fixed_at, self.names)
        for name in self.leave_out:
            check_name("leave_out", name, self.tasks)
        for action in self.actions:
            if not self.levels(action):
                raise InputError(f"leave_out: it leaves the action {action.name!r} no task.")
        if self.cooperation:
            self._check_levels("cooperation.tasks", self.cooperation.tasks)
            for name in self.cooperation.actions:
                check_name("cooperation.actions", name, self.names)
        self._check_reachable()
        return self

    def _check_levels(self, field: str, levels: list[list[str]]) -> None:
        names = [name for level in levels for name in level]
        for name in names:
            check_name(field, name, self.tasks)
            if names.count(name) > 1:
                raise InputError(f"{field}: {name!r} is listed twice.")

    def _check_reachable(self) -> None:
        """An action with no `until` never ends, so the one after it needs another way in."""
        named = {name for action in self.actions for name in (action.next, action.on_timeout)}
        for index, (action, after) in enumerate(zip(self.actions, self.names[1:])):
            if not action.until and after not in named:
                raise InputError(
                    f"actions[{index}].until: with none, {action.name!r} never ends and "
                    f"{after!r} never begins."
                )

    @property
    def names(self) -> list[str]:
        return [action.name for action in self.actions]

    def successor(self, index: int) -> int | None:
        """The action that follows one whose conditions are met."""
        action = self.actions[index]
        if action.next is not None:
            return self.names.index(action.next)
        return index + 1 if action.until and index + 1 < len(self.actions) else None

    def levels(self, action: Action | Cooperation) -> list[dict[str, Task]]:
        kept = [[name for name in level if name not in self.leave_out] for level in action.tasks]
        return [{name: self.tasks[name] for name in level} for level in kept if level]


def _opening(field: str, value: Any) -> float:
    if value in ("closed", "open"):
        return float(value == "open")
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= 1:
        raise InputError(f"{field}: expected 'open', 'closed' or 0 to 1, got {value!r:.60}.")
    return float(value)


def _parse_task(name: str, task: Any, frame: str) -> Any:
    """A task's table. Its `type` may be left out where it is the task's name."""
    if not isinstance(task, dict):
        return task
    kind = check_name(f"{name}.type", task.get("type", name), task_types())
    return task_types()[kind].parse(task | {"type": kind}, name, frame)

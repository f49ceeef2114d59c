"""A mission as a scenario declares it: named tasks, and actions that rank them."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from halocline.controllers.tasks.task import Task, task_types
from halocline.errors import InputError, check_name
from halocline.schema import NonNegative, Schema

Level = Annotated[
    list[str],
    Field(min_length=1),
    BeforeValidator(lambda level: [level] if isinstance(level, str) else level),
]
"""One task's name, or a list of names that share a priority."""


class Action(Schema):
    name: str
    tasks: list[Level] = Field(min_length=1)  # Highest priority first.


class Mission(Schema):
    tasks: dict[str, Task]
    actions: list[Action] = Field(min_length=1, max_length=1)
    ramp_time: NonNegative = 1.5  # s over which the first command rises from zero.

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
            names = [name for level in action.tasks for name in level]
            for name in names:
                check_name(f"actions[{index}].tasks", name, self.tasks)
                if names.count(name) > 1:
                    raise InputError(f"actions[{index}].tasks: {name!r} is listed twice.")
        return self

    def levels(self, action: Action) -> list[dict[str, Task]]:
        return [{name: self.tasks[name] for name in level} for level in action.tasks]


def _parse_task(name: str, task: Any, frame: str) -> Any:
    """A task's table. Its `type` may be left out where it is the task's name."""
    if not isinstance(task, dict):
        return task
    kind = check_name(f"{name}.type", task.get("type", name), task_types())
    return task_types()[kind].parse(task | {"type": kind}, name, frame)

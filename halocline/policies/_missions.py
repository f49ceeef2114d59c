"""From a `[policy]` table to a mission, and to a policy that runs it."""

import itertools
from typing import Any

from halocline.catalog import merge
from halocline.controllers.linked import LinkedAgent
from halocline.controllers.mission import Mission
from halocline.controllers.policy import Policy
from halocline.controllers.solvers.solver import Solver
from halocline.controllers.task_priority import TaskPriorityPolicy
from halocline.controllers.tasks.task import Task
from halocline.controllers.team import TeamPolicy
from halocline.envs.environment import Environment
from halocline.errors import InputError, list_choices
from halocline.policies._defaults import default_table

MISSION_KEYS = tuple(Mission.model_fields)


def check_keys(options: dict[str, Any], keys: list[str]) -> None:
    for key in options:
        if key not in keys:
            raise InputError(f"policy.{key}: unknown key. {list_choices(key, keys)}")


def make_task_priority(
    solver: type[Solver], env: Environment[Any], options: dict[str, Any], frame: str
) -> Policy:
    check_keys(options, [*MISSION_KEYS, "solver"])
    settings = solver.parse(options.get("solver", {}), "policy.solver")
    mission = read_mission(env, options, frame)
    if mission.cooperation and env.plant.link:
        return LinkedAgent(env.plant, mission, settings, mission.cooperation)
    if mission.cooperation and env.robot.prefix:
        raise InputError("policy.cooperation: between two robots, it needs `environment.link`.")
    if mission.cooperation:
        return TeamPolicy(env.plant, env.scene_xml, mission, settings, mission.cooperation)
    return TaskPriorityPolicy(env.plant, mission, settings)


def read_mission(env: Environment[Any], options: dict[str, Any], frame: str) -> Mission:
    """A table with both tasks and actions is a mission; any other amends the default one."""
    if "actions" not in options or "tasks" not in options:
        options = merge(default_table(env), options)
    found: dict[str, Task] = {}
    options = options | {"actions": _name_tasks(options["actions"], found)}
    if isinstance(options["tasks"], dict):
        options["tasks"] = options["tasks"] | found
    return Mission.parse({k: v for k, v in options.items() if k in MISSION_KEYS}, "policy", frame)


def _name_tasks(value: Any, found: dict[str, Task]) -> Any:
    """From Python, an action may list a task itself. Give it its class's name, and collect it."""
    if isinstance(value, dict):
        return {key: _name_tasks(item, found) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_name_tasks(item, found) for item in value]
    if not isinstance(value, Task):
        return value
    stem = type(value).__name__
    names = (stem if count == 1 else f"{stem}{count}" for count in itertools.count(1))
    return next(name for name in names if found.setdefault(name, value) is value)

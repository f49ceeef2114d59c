"""From a `[policy]` table to a mission, and to a policy that runs it."""

from typing import Any

from halocline.controllers.mission import Mission
from halocline.controllers.policy import Policy
from halocline.controllers.solvers.solver import Solver
from halocline.controllers.task_priority import TaskPriorityPolicy
from halocline.envs.robot_env import RobotEnv
from halocline.errors import InputError, list_choices
from halocline.experiments.files import merge, read_builtin

MISSION_KEYS = tuple(Mission.model_fields)


def make_task_priority(
    solver: type[Solver], env: RobotEnv[Any], options: dict[str, Any], frame: str
) -> Policy:
    keys = [*MISSION_KEYS, "solver"]
    for key in options:
        if key not in keys:
            raise InputError(f"policy.{key}: unknown key. {list_choices(key, keys)}")
    settings = solver.parse(options.get("solver", {}), "policy.solver")
    return TaskPriorityPolicy(env.plant, read_mission(env, options, frame), settings)


def read_mission(env: RobotEnv[Any], options: dict[str, Any], frame: str) -> Mission:
    """A table with both tasks and actions is a mission; any other amends the default one."""
    if "actions" not in options or "tasks" not in options:
        options = merge(read_builtin(env.scenario)["policy"], options)
    return Mission.parse({k: v for k, v in options.items() if k in MISSION_KEYS}, "policy", frame)

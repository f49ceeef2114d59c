"""How each built-in policy is made from an environment and a `[policy]` table."""

from typing import Any

from halocline.controllers.mission import Mission
from halocline.controllers.policy import Policy, ZeroPolicy
from halocline.controllers.solvers import SOLVERS
from halocline.controllers.task_priority import TaskPriorityPolicy
from halocline.envs.robot_env import RobotEnv
from halocline.errors import InputError, list_choices
from halocline.experiments.files import builtin_scenario, merge, parse_toml
from halocline.schema import Schema


def icat(env: RobotEnv[Any], options: dict[str, Any], frame: str) -> Policy:
    return _task_priority("icat", env, options, frame)


def zero(env: RobotEnv[Any], options: dict[str, Any], frame: str) -> Policy:
    Schema.parse(options, "policy")
    return ZeroPolicy(env.action_space.shape or ())


def _task_priority(solver: str, env: RobotEnv[Any], options: dict[str, Any], frame: str) -> Policy:
    keys = [*Mission.model_fields, "solver"]
    for key in options:
        if key not in keys:
            raise InputError(f"policy.{key}: unknown key. {list_choices(key, keys)}")
    settings = SOLVERS[solver].parse(options.get("solver", {}), "policy.solver")
    table = {key: value for key, value in options.items() if key != "solver"}
    return TaskPriorityPolicy(env.plant, _mission(env, table, frame), settings)


def _mission(env: RobotEnv[Any], table: dict[str, Any], frame: str) -> Mission:
    """A table with both tasks and actions is a mission; any other amends the default one."""
    if "actions" not in table or "tasks" not in table:
        default = parse_toml(builtin_scenario(env.scenario), env.scenario)["policy"]
        table = merge({key: default[key] for key in default if key in Mission.model_fields}, table)
    return Mission.parse(table, "policy", frame)

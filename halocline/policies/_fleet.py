"""A policy for each of several robots, behind one observation and one action."""

import copy
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from halocline._native.compiled import Array
from halocline.catalog import merge
from halocline.controllers.policy import Action, Observation, Policy
from halocline.display import Log, Plot, Trace
from halocline.envs.environment import Environment
from halocline.envs.robots import SimulatedRobot
from halocline.errors import InputError, check_name

Maker = Callable[[Environment[Any], dict[str, Any], str], Policy]


def make_fleet(make: Maker, env: Environment[Any], options: dict[str, Any], frame: str) -> Policy:
    policies = {
        robot.prefix: make_for_robot(make, env, robot, options, frame) for robot in env.robots
    }
    return Fleet(policies, [robot.visible(env.observation_space) for robot in env.robots])


def make_for_robot(
    make: Maker, env: Environment[Any], robot: SimulatedRobot, options: dict[str, Any], frame: str
) -> Policy:
    """One robot's policy. Its table under `robots` amends the shared one."""
    shared, name = dict(options), robot.prefix[:-1]
    tables = shared.pop("robots", {})
    if not isinstance(tables, dict) or not all(isinstance(t, dict) for t in tables.values()):
        raise InputError(f"policy.robots: expected a table for each robot, got {tables!r:.60}.")
    for key in tables:
        check_name("policy.robots", key, [each.prefix[:-1] for each in env.robots])
    seen = copy.copy(env)  # As if this robot were its only one.
    seen.plant, seen.robot = robot.plant, robot.plant.robot
    seen.action_space = robot.action_space()
    try:
        return make(seen, merge(shared, tables.get(name, {})), frame)
    except InputError as error:
        raise InputError(f"for the robot {name}, {error}") from None


class Fleet(Policy):
    """Each policy gets its own robot's view of the observation, and gives its part of the action.

    Args:
        policies: By their robots' prefixes.
        views: For each, the observation's keys under its own names for them.
    """

    def __init__(self, policies: dict[str, Policy], views: list[dict[str, str]]) -> None:
        self.policies, self._views = policies, views

    def reset(self) -> None:
        super().reset()
        for policy in self.policies.values():
            policy.reset()

    def __call__(self, observation: Observation) -> Action:
        policies = self.policies
        actions = [
            policy({own: observation[key] for own, key in view.items() if key in observation})
            for policy, view in zip(policies.values(), self._views)
        ]
        self.failure = self._gather(policy.failure for policy in policies.values())
        self.finished = all(policy.finished for policy in policies.values())
        return np.concatenate(actions)

    def pending(self) -> str | None:
        return self._gather(policy.pending() for policy in self.policies.values())

    def _gather(self, reports: Iterable[str | None]) -> str | None:
        named = zip(self.policies, reports)
        return "; ".join(f"{prefix[:-1]}: {text}" for prefix, text in named if text) or None

    def settings(self) -> dict[str, Any]:
        return {"robots": {prefix[:-1]: p.settings() for prefix, p in self.policies.items()}}

    def channels(self) -> dict[str, Array]:
        each = self.policies.items()
        return {prefix + key: value for prefix, p in each for key, value in p.channels().items()}

    def plots(self) -> list[Plot]:
        return [
            plot._replace(title=f"{plot.title} ({prefix[:-1]})", channel=prefix + plot.channel)
            for prefix, policy in self.policies.items()
            for plot in policy.plots()
        ]

    def metrics(self, log: Log) -> dict[str, Any]:
        each = self.policies.items()
        return {
            prefix + k: v for prefix, p in each for k, v in p.metrics(_own(log, prefix)).items()
        }

    def traces(self) -> list[Trace]:
        return [trace for policy in self.policies.values() for trace in policy.traces()]

    def save(self, folder: Path) -> None:
        """What each policy has learned, if it learns, in a folder named for its robot."""
        for prefix, policy in self.policies.items():
            if hasattr(policy, "save"):
                Path(folder, prefix).mkdir(exist_ok=True)
                policy.save(Path(folder, prefix))


def _own(named: Observation, prefix: str) -> dict[str, Array]:
    return {key.removeprefix(prefix): named[key] for key in named}

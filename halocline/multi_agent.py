"""A scene with several robots as a PettingZoo environment, in which each robot is an agent."""

import copy
import warnings
from collections.abc import Mapping
from typing import Any

import gymnasium
import numpy as np

from halocline._native.compiled import Array
from halocline.controllers.policy import Policy
from halocline.envs.environment import Environment
from halocline.errors import InputError, check_array, check_name
from halocline.policies import policy_module
from halocline.policies._fleet import make_for_robot

try:
    import pettingzoo
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        'halocline.multi_agent needs PettingZoo: pip install "halocline[multi-agent]"',
        name=error.name,
    ) from None

__all__ = ["ParallelEnv"]

ByAgent = dict[str, Any]


class ParallelEnv(pettingzoo.ParallelEnv):
    """Each agent has its robot's name, its part of the action, and its view of the observation.

    That view is what a built-in policy of the robot gets: its own entries without their prefix
    and, if the scene has a link, none of the other robot's. All agents get the same reward and
    `info`, and their episodes end together.

    Args:
        env: One of Halocline's environments, with named robots, under no wrapper that changes its
            actions or its observations.

    Attributes:
        env: That environment.
    """

    def __init__(self, env: gymnasium.Env[Any, Any]) -> None:
        inner = getattr(env, "unwrapped", None)
        if not isinstance(inner, Environment):
            raise InputError(f"env: expected one of Halocline's environments, got {env!r:.60}.")
        if not inner.robot.prefix:
            raise InputError("env: its agents are its named `robots`, and it has none.")
        if (env.action_space, env.observation_space) != (
            inner.action_space,
            inner.observation_space,
        ):
            raise InputError("env: a wrapper has changed its actions or its observations.")
        self.env, self._inner, self.render_mode = env, inner, inner.render_mode
        self.metadata = inner.metadata | {"name": inner.spec.id if inner.spec else "halocline"}
        self._robots = {robot.prefix[:-1]: robot for robot in inner.robots}
        self.possible_agents, self.agents = list(self._robots), list[str]()
        self._begun = False
        whole = inner.observation_space
        self._views = {name: robot.visible(whole) for name, robot in self._robots.items()}
        self.observation_spaces = {
            name: gymnasium.spaces.Dict(
                {own: copy.deepcopy(whole[key]) for own, key in view.items()}
            )
            for name, view in self._views.items()
        }
        self.action_spaces = {name: robot.action_space() for name, robot in self._robots.items()}
        self._state_keys = list(inner.readings.observation_sizes())
        vectors = [whole[key] for key in self._state_keys]
        self.state_space = gymnasium.spaces.flatten_space(gymnasium.spaces.Tuple(vectors))

    def observation_space(self, agent: str) -> gymnasium.spaces.Dict:
        return self.observation_spaces[check_name("agent", agent, self.possible_agents)]

    def action_space(self, agent: str) -> gymnasium.spaces.Box:
        return self.action_spaces[check_name("agent", agent, self.possible_agents)]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[ByAgent, ByAgent]:
        """Begin an episode. PettingZoo requires that `options` be accepted, and none is used."""
        if options:
            warnings.warn(f"reset: the options {list(options)} are not used.", stacklevel=2)
        observation, info = self.env.reset(seed=seed)
        self.agents, self._begun = list(self.possible_agents), True
        return self._share_out(observation, info)

    def step(self, actions: Mapping[str, Any]) -> tuple[ByAgent, ...]:
        """Apply an action of every agent for one control period."""
        if not self.agents:
            raise gymnasium.error.ResetNeeded("No episode is running. Call reset() before step().")
        if not isinstance(actions, Mapping) or actions.keys() != set(self.agents):
            given = list(actions) if isinstance(actions, Mapping) else actions
            raise InputError(f"actions: expected one for each of {self.agents}, got {given!r:.60}.")
        parts = [
            check_array(f"actions[{name!r}]", actions[name], space.shape)
            for name, space in self.action_spaces.items()
        ]
        observation, reward, terminated, truncated, info = self.env.step(np.concatenate(parts))
        observations, infos = self._share_out(observation, info)
        outcome = [dict.fromkeys(self.agents, each) for each in (reward, terminated, truncated)]
        if terminated or truncated:
            self.agents = []
        return observations, *outcome, infos

    def state(self) -> Array:
        """Every robot's observations but the images, in one vector: for a centralised critic."""
        if not self._begun:
            raise gymnasium.error.ResetNeeded("There is no state yet. Call reset() before state().")
        return np.concatenate([self._inner.readings[key] for key in self._state_keys])

    def make_policy(self, agent: str, name: str = "icat", **options: Any) -> Policy:
        """A built-in policy for one agent, which takes that agent's observation.

        `name` and `options` are those of `halocline.make_policy`.
        """
        robot = self._robots[check_name("agent", agent, self.possible_agents)]
        return make_for_robot(policy_module(name).make, self._inner, robot, options, "nwu")

    def render(self) -> Any:
        return self.env.render()

    def close(self) -> None:
        self.env.close()

    def _share_out(self, observation: ByAgent, info: ByAgent) -> tuple[ByAgent, ByAgent]:
        """Each agent gets arrays of its own, which it may change."""
        observations = {
            name: {own: observation[key].copy() for own, key in view.items()}
            for name, view in self._views.items()
        }
        return observations, {name: dict(info) for name in self._views}

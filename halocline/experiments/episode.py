"""One episode of a policy in an environment, as a stream of log rows."""

import itertools
from collections.abc import Iterator
from typing import Any

from halocline.controllers.policy import Policy
from halocline.envs.robot_env import RobotEnv
from halocline.errors import check_array


class Episode:
    """Iterate to run it. Each row holds one instant, and the action that the policy chose then.

    The last row's action is never applied. The arrays of a row hold only until the next one.

    It ends when the environment does, with two exceptions. After a success it goes on while the
    policy has actions left, and it ends early once the policy has finished with the goal met.
    """

    def __init__(self, env: RobotEnv[Any], policy: Policy, seed: int) -> None:
        self.env, self.policy, self.seed = env, policy, seed
        self.info: dict[str, Any] = {}
        self._achieved = False  # Whether the environment has ended in success.

    def __iter__(self) -> Iterator[dict[str, Any]]:
        env, policy, data = self.env, self.policy, self.env.data
        observation, self.info = env.reset(seed=self.seed)
        policy.reset()
        reward, terminated, truncated, self._achieved = 0.0, False, False, False
        for step in itertools.count():
            action = check_array("action", policy(observation), env.action_space.shape or ())
            state = {name: getattr(data, name) for name in _STATE}
            yield (
                state
                | observation
                | self.info
                | {"action": action, "reward": reward}
                | policy.channels()
            )
            success = self._achieved or self.info["is_success"]
            self._achieved = self._achieved or (terminated and success)
            ended = (terminated or self._achieved) and not (success and policy.pending())
            if truncated or step >= env.max_steps or policy.failure:
                return
            if ended or (policy.finished and success):
                return
            observation, reward, terminated, truncated, self.info = env.step(action)

    def failure(self) -> str | None:
        """Once it has ended: why it is no success, or None."""
        if self.env.fault or self.policy.failure:
            return self.env.fault or self.policy.failure
        success = self._achieved or self.info["is_success"]
        reasons = [None if success else self.env.shortfall(self.info), self.policy.pending()]
        return "; ".join(filter(None, reasons)) or None


_STATE = ("time", "qpos", "qvel", "ctrl", "mocap_pos", "mocap_quat")

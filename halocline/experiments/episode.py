"""One episode of a policy in an environment, as a stream of log rows."""

from collections.abc import Iterator
from typing import Any

from halocline.controllers.policy import Policy
from halocline.envs.robot_env import RobotEnv
from halocline.errors import check_array


class Episode:
    """Iterate to run it. Each row holds one instant, and the action that the policy chose then.

    The last row's action is never applied. The arrays of a row hold only until the next one.
    """

    def __init__(self, env: RobotEnv[Any], policy: Policy, seed: int) -> None:
        self.env, self.policy, self.seed = env, policy, seed
        self.info: dict[str, Any] = {}

    def __iter__(self) -> Iterator[dict[str, Any]]:
        env, policy, data = self.env, self.policy, self.env.data
        observation, self.info = env.reset(seed=self.seed)
        policy.reset()
        reward, over = 0.0, False
        while True:
            action = check_array("action", policy(observation), env.action_space.shape or ())
            state = {name: getattr(data, name) for name in _STATE}
            yield (
                state
                | observation
                | self.info
                | {"action": action, "reward": reward}
                | policy.channels()
            )
            if over or policy.failure:
                return
            observation, reward, terminated, truncated, self.info = env.step(action)
            over = terminated or truncated

    def failure(self) -> str | None:
        """Once it has ended: why it is no success, or None."""
        if self.env.fault or self.policy.failure:
            return self.env.fault or self.policy.failure
        return None if self.info["is_success"] else self.env.shortfall(self.info)


_STATE = ("time", "qpos", "qvel", "ctrl", "mocap_pos", "mocap_quat")

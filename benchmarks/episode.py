"""The states of one transport episode, for benchmarks to replay."""

import copy

import gymnasium

import halocline


def record_transport(seed: int = 0, every: int = 1):
    """The environment, and its (observation, action, qpos, qvel, ctrl) through an episode."""
    env = gymnasium.make("halocline/Transport-v0").unwrapped
    policy = halocline.make_policy("icat", env)
    observation, _ = env.reset(seed=seed)
    states, over = [], False
    while not over:
        action = policy(observation)
        states.append(
            (observation, action, *map(copy.copy, (env.data.qpos, env.data.qvel, env.data.ctrl)))
        )
        observation, _, terminated, truncated, _ = env.step(action)
        over = terminated or truncated
    return env, states[::every]

"""A step with hydrodynamics, and a whole `env.step`, against bare `mj_step`s of the same model.

Before each call the bare model is given the state that the wet one has, so both solve the same
configuration and constraints, all along an episode.
"""

import copy
import time

import gymnasium
import mujoco
import numpy as np
from episode import record_transport
from timing import machine, print_race

import halocline


def record_hover():
    """The environment, and the actions that take the vehicle to its station and hold it there."""
    env = gymnasium.make("halocline/StationKeeping-v0").unwrapped
    policy = halocline.make_policy("icat", env)
    observation, actions = env.reset(seed=0)[0], []
    for _ in range(env.max_steps):
        actions.append(policy(observation))
        observation = env.step(actions[-1])[0]
    return env, actions


def compare(title: str, env, actions: list) -> None:
    model, simulation = env.model, copy.deepcopy(env.simulation)
    bare = mujoco.MjData(model)
    state = np.empty(mujoco.mj_stateSize(model, mujoco.mjtState.mjSTATE_INTEGRATION))

    def timed(data: mujoco.MjData | None, call, *arguments) -> float:
        if data is not None:
            mujoco.mj_setState(model, data, state, mujoco.mjtState.mjSTATE_INTEGRATION)
        start = time.perf_counter()
        call(*arguments)
        return time.perf_counter() - start

    env.reset(seed=0)
    rows = []
    for action in actions:
        mujoco.mj_getState(model, env.data, state, mujoco.mjtState.mjSTATE_INTEGRATION)
        rows.append(
            (
                timed(bare, mujoco.mj_step, model, bare, 1),
                timed(simulation.data, simulation.step, 1),
                timed(bare, mujoco.mj_step, model, bare, 5),
                timed(simulation.data, simulation.step, 5),
                timed(None, env.step, action),
            )
        )
    times = np.array(rows[20:]).T
    names = ("mj_step", "Simulation.step", "env.step")
    print_race(f"{title}, one step", dict(zip(names, times[:2])), "mj_step")
    print_race(f"{title}, five steps", dict(zip(names, times[2:])), "mj_step")


def main() -> None:
    print(machine())
    env, states = record_transport()
    compare("Transport-v0", env, [action for _, action, *_ in states])
    compare("StationKeeping-v0", *record_hover())


if __name__ == "__main__":
    main()

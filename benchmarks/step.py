"""A step with hydrodynamics, and a whole `env.step`, against bare `mj_step`s of the same model.

Before each call the bare model is given the state that the wet one has, so both solve the same
configuration and constraints, all along a transport episode.
"""

import copy
import time

import mujoco
import numpy as np
from episode import record_transport
from timing import machine, print_race


def main() -> None:
    env, states = record_transport()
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
    for _, action, *_ in states:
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
    print(machine())
    print_race("One step", dict(zip(("mj_step", "Simulation.step"), times[:2])), "mj_step")
    names = ("mj_step", "Simulation.step", "env.step")
    print_race("Five steps", dict(zip(names, times[2:])), "mj_step")


if __name__ == "__main__":
    main()

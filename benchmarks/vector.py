"""The native vector environment against Gymnasium's, and its growth with the number of copies.

    python benchmarks/vector.py [ID ...]

Rivals take turns, a few steps at a time, with the same actions. Memory is read from /proc.
"""

import multiprocessing
import os
import sys
import time
from pathlib import Path

import gymnasium
import numpy as np
from timing import machine, print_race

import halocline  # noqa: F401

COUNT, ROUNDS, STEPS = 32, 20, 10


def take_turns(rivals: dict) -> dict[str, np.ndarray]:
    """The seconds of each step, for one environment."""
    times = {name: [] for name in rivals}
    for env in rivals.values():
        env.reset(seed=0)
    for turn in range(ROUNDS + 1):
        for name, env in rivals.items():
            shape = (STEPS, *env.action_space.shape)
            for actions in np.random.default_rng(turn).uniform(-0.2, 0.2, shape).astype("f"):
                start = time.perf_counter()
                env.step(actions)
                times[name].append((time.perf_counter() - start) / env.num_envs)
    for env in rivals.values():
        env.close()
    return {name: np.array(values[STEPS:]) for name, values in times.items()}


def resident() -> float:
    """This process's memory, MB."""
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def memory(name: str, count: int) -> float:
    """What `count` more environments take once they have stepped, MB."""
    kept, used = [], []
    for each in (2, count):
        kept.append(env := gymnasium.make_vec(name, each, num_threads=2))
        env.reset(seed=0)
        env.step(np.zeros(env.action_space.shape))
        used.append(resident())
    return used[1] - used[0]


def compare(name: str) -> None:
    rivals = {
        "AsyncVectorEnv": gymnasium.make_vec(name, COUNT, "async"),
        "SyncVectorEnv": gymnasium.make_vec(name, COUNT, "sync"),
        "1 thread": gymnasium.make_vec(name, COUNT, num_threads=1),
        "2 threads": gymnasium.make_vec(name, COUNT, num_threads=2),
    }
    print_race(f"{name} × {COUNT}, each", take_turns(rivals), "2 threads")


def grow(name: str) -> None:
    rivals = {str(count): gymnasium.make_vec(name, count, num_threads=2) for count in (16, 160)}
    print_race(f"{name} on 2 threads, each of", take_turns(rivals), "16")
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        few, many = (pool.apply(memory, (name, count)) for count in (16, 160))
    print(f"\nMemory: {few:.0f} MB for 16 and {many:.0f} MB for 160, {many / few:.1f} times more.")


def main() -> None:
    print(machine())
    for name in sys.argv[1:] or ("halocline/Transport-v0", "halocline/StationKeeping-v0"):
        warm = gymnasium.make(name)  # Else each of AsyncVectorEnv's processes might compile.
        warm.reset(seed=0)
        warm.step(warm.action_space.sample())
        compare(name)
        grow(name)


if __name__ == "__main__":
    main()

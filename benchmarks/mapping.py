"""The scenario `unseen-wall` over many seeds, with its map and without, and what a frame costs.

    python benchmarks/mapping.py [SEEDS]

A seed draws the sensors' noise and the planner's samples. The navigation has its typical noise.
"""

import sys
import time

import numpy as np
from timing import machine

from halocline.experiments.episode import Episode
from halocline.experiments.scenario import load_scenario

TASK = "policy.tasks.obstacle_distance"
NOISY = ["environment.sensors.noisy=true"]
BLIND = [f"{TASK}.cameras=[]", f"{TASK}.resolution=0.05", "environment.duration=20.0"]


def timed(call, times):
    def wrapper():
        began = time.thread_time()
        call()
        times.append(time.thread_time() - began)

    return wrapper


def main():
    seeds, times = range(int(sys.argv[1]) if sys.argv[1:] else 20), []
    for name, changes in (("With the map", NOISY), ("Without", NOISY + BLIND)):
        env, failures, hits = load_scenario("unseen-wall", changes).make_environment(), [], 0
        for seed in seeds:
            scenario = load_scenario("unseen-wall", [*changes, f"policy.planner.seed={seed}"])
            policy = scenario.make_policy(env)
            if policy.mapper:
                policy.mapper.update = timed(policy.mapper.update, times)
            episode = Episode(env, policy, seed)
            for _ in episode:
                if episode.env.fault:
                    hits += 1
                    break
            failures.append(episode.failure())
            print(f"{name}, seed {seed}: {failures[-1] or 'success'}", file=sys.stderr)
        print(f"{name}: {failures.count(None)} of {len(seeds)} succeed, and {hits} collide.")
    median, p95 = 1e3 * np.percentile(times, [50, 95])
    print(f"A frame takes {median:.2f} ms by the median, and {p95:.2f} ms at p95. {machine()}")


if __name__ == "__main__":
    main()

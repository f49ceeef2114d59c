"""The policy `planner` under full dynamics.

    python benchmarks/planned_missions.py problems FILE.jsonl   each in Reach-v0, with its defaults
    python benchmarks/planned_missions.py seeds [SCENARIO ...]  with the planner, and without

A run counts if the environment calls it a success, which any contact of the robot forbids.
"""

import argparse
import functools
from concurrent.futures import ProcessPoolExecutor

import gymnasium
import numpy as np
from scipy.spatial.transform import Rotation

import halocline
from halocline.experiments.episode import Episode
from halocline.experiments.scenario import load_scenario
from halocline.planners import Problem

SCENARIOS = ("pick-and-place", "transport-obstacles")
RAISED = np.array([0.0, 0.0, 1.5])  # A problem has no floor, so all is lifted off the laboratory's.


def failure(env, policy, seed):
    episode = Episode(env, policy, seed)
    for _ in episode:
        pass
    return episode.failure()


def run_problem(problem):
    turn = Rotation.from_quat(problem.goal.quaternion, scalar_first=True)
    env = gymnasium.make(
        "halocline/Reach-v0",
        arms=[{"model": problem.robot, "position": RAISED}],
        posture=problem.start,
        goal={"position": RAISED + problem.goal.position, "rpy": turn.as_euler("xyz")},
        obstacles=[
            each.plain() | {"position": RAISED + each.position} for each in problem.obstacles
        ],
    )
    return failure(env.unwrapped, halocline.make_policy("planner", env), 0)


def run_scenario(name, policy, seed):
    scenario = load_scenario(name, policy=policy)
    env = scenario.make_environment()
    return failure(env, scenario.make_policy(env), seed)


def report(title, names, failures):
    count = 0
    for name, reason in zip(names, failures):
        count += reason is None
        if reason:
            print(f"  {name}: {reason}", flush=True)
    print(f"{title}: {count} of {len(names)} succeed", flush=True)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("study", choices=["problems", "seeds"])
    parser.add_argument("sources", nargs="*")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--every", type=int, default=1, help="use only every so many problems")
    parser.add_argument("--policies", nargs="+", default=["planner", "stpik"])
    parser.add_argument("--workers", type=int, default=1)
    arguments = parser.parse_args()
    with ProcessPoolExecutor(arguments.workers) as pool:
        for source in arguments.sources or SCENARIOS:
            if arguments.study == "problems":
                problems = Problem.load_all(source)[:: arguments.every]
                report(source, [one.name for one in problems], pool.map(run_problem, problems))
                continue
            for policy in arguments.policies:
                seeds, run = range(arguments.seeds), functools.partial(run_scenario, source, policy)
                report(f"{source}, {policy}", seeds, pool.map(run, seeds))


if __name__ == "__main__":
    main()

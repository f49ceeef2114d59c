"""Two vehicles and one pipe: success over many seeds, the strain after a fault, and a step's cost.

python benchmarks/cooperation.py seeds [--seeds 20] [--set KEY=VALUE ...]
python benchmarks/cooperation.py forces [--seeds 5] [--set KEY=VALUE ...]
python benchmarks/cooperation.py thrusters [--set KEY=VALUE ...]
python benchmarks/cooperation.py cost
"""

import argparse
import copy
import math
import time
from pathlib import Path

import gymnasium
import numpy as np
from missions import run
from timing import machine

import halocline
from halocline.experiments.scenario import load_scenario

EXAMPLES = Path(__file__).parents[1] / "examples" / "cooperation"
# Each lifts the pipe together with the other, so that they begin to carry alike.
TEAMS = {
    "cooperating": [],
    "alone": ["policy.cooperation.actions=['lift']"],
    "alone, compliant": ["policy.cooperation.agree=false"],
}
ROUNDS, STEPS = 20, 25


def episodes(source, changes, seeds):
    """Each seed's failure or None, and its metrics."""
    scenario = load_scenario(source, changes)
    env = scenario.make_environment()
    policy = scenario.make_policy(env)
    for seed in range(seeds):
        failure, log = run(env, policy, seed)
        yield failure, env.metrics(log) | {"duration": log["time"][-1]}


def success(changes, seeds):
    results = list(episodes("cooperative-transport", changes, seeds or 20))
    for seed, (failure, _) in enumerate(results):
        if failure:
            print(f"  seed {seed}: {failure}")
    print(f"{sum(failure is None for failure, _ in results)} of {len(results)}. The worst:")
    keys = "position_error orientation_error collision_steps duration max_internal_force"
    for key in (*keys.split(), "max_internal_force_aloft"):
        print(f"  {key} {max(metrics[key] for _, metrics in results):.3g}")


def forces(changes, seeds):
    print("| Fault | Team | Successes | Peak force aloft, N | Times that of cooperating |")
    print("|---|---|---|---|---|")
    for fault in ("lost-thruster", "joint-limit"):
        peaks = {}
        for team, own in TEAMS.items():
            results = list(episodes(EXAMPLES / f"{fault}.toml", [*changes, *own], seeds or 5))
            peaks[team] = np.array([metrics["max_internal_force_aloft"] for _, metrics in results])
            wins = f"{sum(failure is None for failure, _ in results)} of {len(results)}"
            cells = wins, spread(peaks[team]), spread(peaks[team] / peaks["cooperating"])
            print(f"| {fault} | {team} | {' | '.join(cells)} |", flush=True)


def thrusters(changes, seeds):
    """Each level thruster, 5 to 8, and 3: a forward upright one, which bears the pipe's weight."""
    print(f"| Thruster lost | Delivered | {' | '.join(f'{team}, N' for team in TEAMS)} |")
    print("|---" * (2 + len(TEAMS)) + "|")
    for name in (f"{end}/thruster{n}" for end in ("front", "rear") for n in (3, 5, 6, 7, 8)):
        lost = f"environment.thrusters.failures=[{{thruster='{name}', time=28.0}}]"
        wins, peaks = [], []
        for own in TEAMS.values():
            results = list(episodes("cooperative-transport", [*changes, lost, *own], seeds or 1))
            wins.append(str(sum(failure is None for failure, _ in results)))
            peaks.append(np.median([metrics["max_internal_force_aloft"] for _, metrics in results]))
        cells = ", ".join(wins), *(f"{peak:.1f} ({peak / peaks[0]:.1f} times)" for peak in peaks)
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def spread(values):
    return f"{np.median(values):.1f} ({values.min():.1f} to {values.max():.1f})"


class Moment:
    """An episode, stopped at some time, from which it is run on to time its steps."""

    def __init__(self, env, policy, seconds):
        self.env, self.policy = env, policy
        self.observation = env.reset(seed=0)[0]
        policy.reset()
        self.advance(round(seconds / env.dt))

    def advance(self, steps):
        """The processor time of the environment's steps, and of the policy's."""
        spent = np.zeros(2)
        for _ in range(steps):
            start = time.process_time()
            action = self.policy(self.observation)
            middle = time.process_time()
            self.observation = self.env.step(action)[0]
            spent += time.process_time() - middle, middle - start
        return spent / max(1, steps)


def scenario_at(name, seconds):
    scenario = load_scenario(name)
    env = scenario.make_environment()
    return Moment(env, scenario.make_policy(env), seconds)


def fleet(count):
    """Vehicles with an arm each, in open water, each bringing its tool to a goal 5 m ahead."""
    arm = load_scenario("worksite").environment["arms"][0]
    robots, goals = [], []
    for index in range(count):
        name, start = f"v{index}", {"position": (0.0, 4.0 * index, 0.0)}
        robots.append({"name": name, "vehicle": "intervention", "arms": [copy.deepcopy(arm)]})
        robots[-1] |= {"trim": True, "start": start}
        goal = {"position": (5.0, 4.0 * index, 0.0), "rpy": (math.pi, 0.0, 0.0)}
        goals.append({"type": "reach", "name": name, "frame": f"{name}/tool", "goal": goal})
    objectives = [goals[0] | {"also": goals[1:]}]
    env = gymnasium.make("halocline/Worksite-v0", robots=robots, objectives=objectives).unwrapped
    return Moment(env, halocline.make_policy("icat", env), 2.0)


def compare(title, moments):
    """Medians over rounds in which each takes a turn, and each as a multiple of the first's."""
    rounds = [[moment.advance(STEPS) for moment in moments.values()] for _ in range(ROUNDS)]
    times = 1e6 * np.median(rounds, axis=0)
    print(f"\n| {title} | `env.step`, µs | Ratio | With the policy, µs | Ratio |")
    print("|---|---|---|---|---|")
    for name, (step, policy) in zip(moments, times):
        alone = f"{step:.0f} | {step / times[0, 0]:.2f}"
        print(
            f"| {name} | {alone} | {step + policy:.0f} | {(step + policy) / times[0].sum():.2f} |"
        )


def cost():
    print(machine())
    for title, crate, pipe in (("Approaching", 2.0, 2.0), ("Carrying", 17.0, 27.0)):
        pair = {"worksite": crate, "cooperative-transport": pipe}
        compare(title, {name: scenario_at(name, seconds) for name, seconds in pair.items()})
    compare("Vehicles", {count: fleet(count) for count in (1, 2, 4, 6, 8, 10)})
    compare("Pandas", {name: scenario_at(name, 8.5) for name in ("bimanual", "cooperative")})


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("study", choices=("seeds", "forces", "thrusters", "cost"))
    parser.add_argument("--seeds", type=int)
    parser.add_argument("--set", action="append", default=[], dest="changes")
    given = parser.parse_args()
    if given.study == "cost":
        return cost()
    studies = {"seeds": success, "forces": forces, "thrusters": thrusters}
    studies[given.study](given.changes, given.seeds)


if __name__ == "__main__":
    main()

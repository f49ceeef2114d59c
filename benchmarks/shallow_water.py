"""Each controller in `shallow-water`, against the height of the sea.

    python benchmarks/shallow_water.py [SEEDS]

A cell has the root mean square distance of the tool and of the hull from their goals, over all
seeds; the largest ratio of their peak distances in one run; and how many runs succeeded.
"""

import sys

import numpy as np

from halocline.experiments.episode import Episode
from halocline.experiments.scenario import load_scenario

HEIGHTS = (0.25, 0.5, 1.0, 1.5)  # m
CONTROLLERS = [("icat", law) for law in ("computed_torque", "pid", "adaptive", "indirect")]
CONTROLLERS += [(solver, "computed_torque") for solver in ("stpik", "hqp")]


def measure(solver: str, law: str, height: float, seeds: int) -> str:
    changes = [f"environment.servos.law={law}", f"environment.flow.waves.height={height}"]
    scenario = load_scenario("shallow-water", ["compare={}", *changes], solver)
    env = scenario.make_environment()
    policy, runs, successes = scenario.make_policy(env), [], 0
    for seed in range(seeds):
        episode = Episode(env, policy, seed)
        rows = [(row["tool_position_error"], row["hull_position_error"]) for row in episode]
        runs.append(1000 * np.array(rows))
        successes += episode.failure() is None
    tool, hull = np.sqrt(np.mean(np.concatenate(runs) ** 2, axis=0))
    worst = max(np.divide(*run.max(axis=0)) for run in runs)
    return f"{tool:.1f} / {hull:.1f} mm; {worst:.2f}; {successes}"


def main() -> None:
    seeds = int(sys.argv[1]) if sys.argv[1:] else 10
    print("| Solver | Law |", " | ".join(f"{height:g} m" for height in HEIGHTS), "|")
    print("|---" * (2 + len(HEIGHTS)) + "|")
    for solver, law in CONTROLLERS:
        cells = [measure(solver, law, height, seeds) for height in HEIGHTS]
        print(f"| `{solver}` | `{law}` |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()

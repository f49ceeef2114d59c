"""The planner's dynamic check: what it prevents, how well it knows the current, and its cost.

python benchmarks/dynamic_check.py [--seeds 20] [cases] [current] [cost]
"""

import argparse
import time
from pathlib import Path

import numpy as np

from halocline.experiments.episode import Episode
from halocline.experiments.scenario import load_scenario

EXAMPLES = Path(__file__).parents[1] / "examples" / "dynamic-check"
CHECK = "policy.planner.dynamic_check"
CONDITIONS = {
    "exact readings": [],
    "noisy readings": ["environment.sensors.noisy=true"],
    "thrusters that give 80 %": ["environment.thrusters.gain=0.8"],
}
UNDER_WAY = 5.0  # s into the mission, at which the estimate is read.


def prepare(name, *changes):
    scenario = load_scenario(str(name), changes)
    env = scenario.make_environment()
    return env.unwrapped, scenario.make_policy(env)


def play(env, policy, seed):
    episode = Episode(env, policy, seed)
    commands = [np.array(row["commanded_velocity"]) for row in episode]
    log = {"commanded_velocity": np.array(commands), "spliced": np.zeros(len(commands))}
    return episode.failure(), policy.metrics(log)


def cases(seeds):
    """Each seed has its own noise, and its own searches."""
    for path in (EXAMPLES / "braking.toml", EXAMPLES / "broadside.toml"):
        for check in ("false", "true"):
            counts = np.zeros(2, int)
            for seed in range(seeds):
                changes = f"policy.planner.seed={seed}", "environment.sensors.noisy=true"
                env, policy = prepare(path, f"{CHECK}={check}", *changes)
                counts += play(env, policy, seed)[0] is None, "collided" in (env.fault or "")
            print(
                f"{path.stem}, check {check}: {counts[0]} succeed, {counts[1]} collide of {seeds}"
            )


def current(seeds):
    """Level currents of 0.1 to 0.5 m/s, from any side."""
    for label, changes in CONDITIONS.items():
        errors = []
        for seed in range(seeds):
            speed, bearing = np.random.default_rng(seed).uniform((0.1, 0), (0.5, 2 * np.pi))
            true = [float(speed * np.cos(bearing)), float(speed * np.sin(bearing)), 0.0]
            scene = ["structure=false", f"current={true}", f"duration={UNDER_WAY}"]
            scene = [f"environment.{change}" for change in scene]
            planner = [f"{CHECK}=true", "policy.planner.improve=false"]
            _, metrics = play(*prepare("uvms-obstacles", *scene, *planner, *changes), seed)
            errors.append(np.linalg.norm(np.subtract(metrics["estimated_current"], true)))
        print(f"{label}: error median {np.median(errors):.3f}, largest {max(errors):.3f} m/s")


def cost(_):
    for name in ("jaco-trap", "uvms-obstacles"):
        pairs = [prepare(name, f"{CHECK}={check}") for check in ("false", "true")]
        times = np.zeros((3, 2))
        for row, column in np.ndindex(times.shape):
            start = time.process_time()
            play(*pairs[column], 0)
            times[row, column] = time.process_time() - start
        without, checked = times.min(axis=0)
        print(f"{name}: {without:.1f} s, with the check {checked:.1f} s ({checked / without:.1f}×)")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (cases, current, cost)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--seeds", type=int, default=20)
    arguments = parser.parse_args()
    for part in arguments.parts:
        parts[part](arguments.seeds)

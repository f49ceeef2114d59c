"""How the integral gain was tuned, and how the findings of dynamic control depend on it.

The proportional gains are the same throughout. The default `integral_rate` is the one with which
the PID best rejects a step of current and buoyancy, by the time-weighted integral of its error.
"""

import sys

import numpy as np

from halocline.experiments.episode import Episode
from halocline.experiments.scenario import load_scenario

KEYS = ("time", "position_error", "orientation_error")


def errors(name: str, policy: str, *changes: str) -> np.ndarray:
    """The time and the two errors at each step after the learning phase."""
    scenario = load_scenario(name, changes, policy)
    env = scenario.make_environment()
    episode = Episode(env, scenario.make_policy(env), scenario.seed)
    rows = np.array([[row[key] for key in KEYS] for row in episode])
    return rows[rows[:, 0] >= sum(move.duration + move.wait for move in env.options.learning)].T


def main(rates: list[float]) -> None:
    print("| `integral_rate` | PID's ITAE | Pitch, mrad | Pitch, mm | Yaw, mrad | Yaw, mm |")
    print("|---" * 6 + "|")
    step = (
        "environment.learning=[]",
        "environment.duration=30",
        "environment.thrusters.dynamics=propeller",
    )
    for rate in rates:
        gain = f"policy.integral_rate={rate}"
        time, distance, angle = errors("station-keeping", "pid", gain, *step)
        cells = [f"{rate:g}", f"{1000 * np.trapezoid(time * (distance + angle), time):.1f}"]
        for name in ("pitch-move", "yaw-move"):
            peaks = [1000 * errors(name, law, gain).max(axis=1) for law in ("adaptive", "pid")]
            cells += [f"{peaks[0][k]:.2f} / {peaks[1][k]:.2f}" for k in (2, 1)]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main([float(rate) for rate in sys.argv[1:]] or [0.5, 1, 2, 3, 4, 6])

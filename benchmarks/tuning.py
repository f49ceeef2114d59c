"""How the integral gain was tuned, and how the findings of dynamic control depend on it.

The proportional gains are the same throughout. The ITAE is the time-weighted integral of the PID's
error after a step of current and buoyancy. Each pair of peak errors is adaptive / PID.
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


def itae(*changes: str) -> float:
    step = ("environment.learning=[]", "environment.duration=30")
    time, distance, angle = errors("station-keeping", "pid", *step, *changes)
    return float(np.trapezoid(time * (distance + angle), time))


def main(rates: list[float]) -> None:
    print("| Rate | ITAE, lag | Propeller | Pitch, mrad | Pitch, mm | Yaw, mrad | Yaw, mm |")
    print("|---" * 7 + "|")
    for rate in rates:
        gain, cells = f"policy.integral_rate={rate}", [f"{rate:g}"]
        for dynamics in ("lag", "propeller"):
            cells.append(f"{itae(gain, f'environment.thrusters.dynamics={dynamics}'):.3f}")
        for name in ("pitch-move", "yaw-move"):
            peaks = [1000 * errors(name, law, gain).max(axis=1) for law in ("adaptive", "pid")]
            cells += [f"{peaks[0][k]:.2f} / {peaks[1][k]:.2f}" for k in (2, 1)]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main([float(rate) for rate in sys.argv[1:]] or [1, 2, 4])

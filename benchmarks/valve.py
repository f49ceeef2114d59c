"""Turning the valve over many seeds, with admittance and without.

python benchmarks/valve.py [--seeds 20] [--policy stpik]
"""

import argparse
import itertools
import math

import numpy as np

from halocline.experiments.episode import Episode
from halocline.experiments.scenario import Scenario, load_scenario

THESIS = "The thesis measured 12 N and 1.5 N·m at sea, clamped, misaligned and with admittance."


def sweep(scenario: Scenario, seeds: int) -> np.ndarray:
    """For each seed: success, the worse of the two angle errors, peak force and peak torque."""
    env = scenario.make_environment()
    policy, results = scenario.make_policy(env), []
    for seed in range(seeds):
        episode, rows = Episode(env, policy, seed), []
        for row in episode:
            rows.append((row["valve_angle"][0], row["contact_force"], row["contact_torque"]))
            if policy.finished:
                break
        furthest, force, torque = np.max(rows, axis=0)
        error = max(abs(furthest - math.pi / 2), abs(rows[-1][0]))
        results.append((episode.failure() is None, math.degrees(error), force, torque))
    return np.array(results)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--policy", default="stpik", choices=("stpik", "icat", "hqp"))
    arguments = parser.parse_args()
    print("Peaks are given as the median over the seeds, and the worst.\n")
    print("| Vehicle | Estimate | Admittance | Successes | Angle error | Force, N | Torque, N·m |")
    print("|---" * 7 + "|")
    ratios = []
    for estimate, vehicle in itertools.product(("misaligned", "aligned"), ("clamped", "floating")):
        changes = [f"policy.name={arguments.policy}"]
        changes.append(f"environment.clamped={str(vehicle == 'clamped').lower()}")
        if estimate == "aligned":
            changes += ["environment.position_error=0.0", "environment.orientation_error=0.0"]
        scenario, forces = load_scenario("valve-misaligned", changes), []
        for label, variant in (("on", scenario), ("off", scenario.compare["without admittance"])):
            success, error, force, torque = sweep(variant, arguments.seeds).T
            cells = [vehicle, estimate, label, f"{success.sum():.0f} of {len(success)}"]
            cells.append(f"{error.max():.1f}°")
            cells += [f"{np.median(peak):.1f}, {peak.max():.1f}" for peak in (force, torque)]
            print(f"| {' | '.join(cells)} |", flush=True)
            forces.append(force)
        ratio = forces[1] / forces[0]
        ratios.append(f"{vehicle}, {estimate}: {np.median(ratio):.1f}, {ratio.min():.1f}")
    print("\nPeak force without admittance over that with it, seed by seed (median, least):")
    print(*ratios, "", THESIS, sep="\n")


if __name__ == "__main__":
    main()

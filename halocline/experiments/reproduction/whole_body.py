"""The claims of Simetti and Casalino (2015)."""

import math

import numpy as np

from halocline.controllers import icat
from halocline.experiments.reproduction.claim import Finding, Paper, Result

PAPER = Paper("Simetti and Casalino, Whole body control of a dual arm UVMS (2015)")


@PAPER.claim("3.2", "Fig. 2: a smooth curve")
def two_rows() -> Finding:
    """The velocity is continuous as one row of (32) is activated."""

    def largest_step(count: int) -> float:
        jacobian = np.array([[1, -0.5], [1, 1]])
        levels = [[(jacobian, [1, a], [0.1, 0.1])] for a in np.linspace(0, 1, count + 1)]
        return float(abs(np.diff([icat(level) for level in levels], axis=0)).max())

    coarse, fine = largest_step(500), largest_step(5000)
    return f"Largest step {coarse:.1e} in 500 steps, {fine:.1e} in 5,000", fine < coarse / 5


@PAPER.claim("2.3", "Stated, not simulated", "grasp")
def grasp(run: Result) -> Finding:
    """The camera, distance and height objectives bring both arms to grasp an object."""
    return f"Grasped, and carried to {1e3 * run['position_error']:.1f} mm", run.success


@PAPER.claim("4", "Fig. 4c: to zero, kinematically", "transport")
def transport(run: Result) -> Finding:
    """The object converges to its goal pose."""
    error = f"{1e3 * run['position_error']:.1f} mm, {math.degrees(run['orientation_error']):.2f}°"
    return f"{error}, under full dynamics in a current", run.success


@PAPER.claim("4", "Fig. 3 and 4: no jump", "transport")
def continuity(run: Result) -> Finding:
    """The commanded velocity stays continuous while joint limits and manipulability are active."""
    peaks = [run.log[f"activation/{task}"].max() for task in ("joint_limits", "manipulability")]
    step = run["largest_command_step"]
    found = f"Largest step {step:.4f} in 10 ms; activations up to {peaks[0]:.2f} and {peaks[1]:.2f}"
    return found, step < 0.005 and min(peaks) > 0

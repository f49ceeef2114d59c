"""The claims of chapter 3 of Di Vito's thesis."""

import numpy as np

from halocline.experiments.reproduction.claim import Finding, Paper, Result
from halocline.kinematics.robot import VEHICLE_AXES

PAPER = Paper("Di Vito, Planning and control of UVMS: dynamic control")


def _peaks(run: Result, other: Result) -> tuple[str, float, float]:
    """Both runs' peak errors in words, and the ratios of the distances and of the angles."""
    distance, angle = (
        (1e3 * run[name], 1e3 * other[name])
        for name in ("peak_position_error", "peak_orientation_error")
    )
    words = "{:.2f} against {:.2f} mm, {:.1f} against {:.1f} mrad".format(*distance, *angle)
    return words, distance[0] / distance[1], angle[0] / angle[1]


def _distortion(run: Result) -> np.ndarray:
    return np.array([run[f"K_eq_{axis}"] for axis in VEHICLE_AXES])


@PAPER.claim("3.3.1", "Fig. 3.7: none, against a transient", "station-keeping")
def station(run: Result) -> Finding:
    """After learning, adaptive control holds station with no error, where a fresh PID strays."""
    fresh, learned = run.versus("PID, with no learning phase"), run.versus("PID")
    peaks = [1e3 * each["peak_position_error"] for each in (run, fresh, learned)]
    found = "{:.3f} against {:.1f} mm; a PID that has also learned has {:.3f} mm".format(*peaks)
    return found, peaks[0] < 1 < peaks[1]


@PAPER.claim("3.3.1", "Fig. 3.8: much less; taken as half", "pitch-move")
def pitch(run: Result) -> Finding:
    """In a pitch move, adaptive control has much less orientation error than PID."""
    words, _, angle = _peaks(run, run.versus("PID"))
    return words, angle <= 0.5


@PAPER.claim("3.3.1", "Fig. 3.10: less; taken as half", "yaw-move")
def yaw(run: Result) -> Finding:
    """In a yaw move, adaptive control has much less position error than PID."""
    words, distance, _ = _peaks(run, run.versus("PID"))
    return words, distance <= 0.5


@PAPER.claim("3.3.1", "Fig. 3.13: less", "path-following")
def path(run: Result) -> Finding:
    """Along a path, adaptive control has less position error than PID."""
    words, distance, _ = _peaks(run, run.versus("PID"))
    return words, distance < 1


@PAPER.claim("3.3.1", "Fig. 3.15: rising", "thruster-distortion")
def degradation(run: Result) -> Finding:
    """The error grows from ideal thrusters, to real ones, to real ones in a current."""
    peaks = [1e3 * r["peak_position_error"] for r in (run.versus("ideal"), run.versus("real"), run)]
    return "Peaks of {:.1f}, {:.1f} and {:.1f} mm".format(*peaks), peaks == sorted(peaks)


@PAPER.claim("3.3.1", "(3.46): two blocks", "thruster-distortion")
def pattern(run: Result) -> Finding:
    """K_eq couples axes, but never surge, sway or yaw with heave, roll or pitch."""
    matrix, level = _distortion(run), np.array([1, 1, 0, 0, 0, 1])
    across = abs(matrix[level[:, None] != level]).max()
    coupling = abs(matrix - np.diag(matrix.diagonal())).max()
    return f"Up to {coupling:.3f} within the blocks, {across:.4f} across", across < 1e-4 < coupling


@PAPER.claim("3.3.1", "Fig. 3.18: not negligible", "thruster-distortion")
def gain_error(run: Result) -> Finding:
    """A 50 % error in the thrusters' gain distorts what is learned."""
    ratio = run.versus("gain error")["learned_force"][2] / run["learned_force"][2]
    return f"The learned wet weight is {ratio:.2f} times as large", abs(ratio - 1) > 0.2


@PAPER.claim("3.3.2", "20 % less", "arm-compensation")
def arm(run: Result) -> Finding:
    """Knowledge of the arm cuts the vehicle's peak orientation error."""
    ratio = _peaks(run, run.versus("without the arm"))[2]
    return f"{1 - ratio:.0%} less".replace("%", " %"), ratio <= 0.8


@PAPER.claim("3.4.1", "1.07 linear and 1.4 angular, at sea", "waypoints")
def waypoints(run: Result) -> Finding:
    """Round a square of waypoints, PI's error integral exceeds adaptive control's."""
    names = ("linear_error_integral", "angular_error_integral")
    linear, angular = (run.versus("PI")[name] / run[name] for name in names)
    return f"{linear:.2f} and {angular:.2f}", linear >= 1.07 and angular >= 1.4

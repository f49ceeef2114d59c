"""The claims of chapter 3 of Di Vito's thesis."""

from itertools import pairwise

import numpy as np

from halocline.display import Plot
from halocline.experiments.plots import html_lines
from halocline.experiments.reproduction.claim import Paper
from halocline.experiments.reproduction.experiment import (
    FADE,
    Experiment,
    Result,
    own_comparisons,
    succeed,
)
from halocline.experiments.reproduction.measures import (
    LESS,
    MUCH_LESS,
    NO_ERROR,
    Bound,
    Measure,
    above,
    at_least,
    distance,
    ratio,
)
from halocline.kinematics.robot import VEHICLE_AXES

PAPER = Paper(
    "Di Vito, Planning and control of UVMS: dynamic control",
    departures=(
        "The vehicle and all the gains are ours. Both laws have the same loop gains, which were "
        "tuned on the PID. The sensors are exact.",
        "The orientation error is a rotation vector, which is twice the thesis's quaternion error.",
    ),
)

_LEARNING = (
    "The learning phase is ours: 130 s of tilts, with a high gain on the righting moment. The "
    "vehicle is 44 N buoyant, where the thesis's is neutral."
)
_MOVES = (
    _LEARNING,
    "The PID goes through the learning phase too. In the thesis only the adaptive law does.",
    "The thesis gives no lengths or times for its moves.",
)
STATION = Experiment("station-keeping", departures=(_LEARNING,))
PITCH, YAW, PATH = (
    Experiment(name, compare=own_comparisons(name, "PID"), departures=_MOVES)
    for name in ("pitch-move", "yaw-move", "path-following")
)
THRUSTERS = Experiment(
    "thruster-distortion",
    compare=own_comparisons("thruster-distortion", "ideal", "real", "gain error"),
    departures=(
        "The thesis does not give k₁ and k₂ of (3.25). We assume 0.9 and 1 s/m, and take the speed "
        "of the cross flow where it has one signed component. α, β and C_t are fitted to our "
        "thrusters.",
        "The move is 1 m in 10 s, after 30 s of learning. The integral gain is half that of the "
        "other experiments, with which propellers hunt.",
    ),
)
ARM = Experiment(
    "arm-compensation",
    compare=own_comparisons("arm-compensation", "without the arm"),
    departures=(
        "The arm, the tool's trajectory and a learning phase of 130 s are ours.",
        "The vehicle holds its whole pose, not only its roll and pitch. The joints use computed "
        "torque, not PID.",
    ),
)
WAYPOINTS = Experiment(
    "waypoints",
    FADE,
    compare=own_comparisons("waypoints", "PI"),
    departures=(
        "The thesis's run was at sea. Ours has a steady current of (0.2, 0.2, 0) m/s, and a "
        "cruising speed of 0.3 m/s.",
        "The thesis's gains suit another vehicle. Its PI has no integral in roll and pitch; ours "
        "has.",
    ),
)

_ERRORS = {"position": "mm", "orientation": "mrad"}


def _peaks(
    runs: dict[str, Result], error: str, bound: Bound | None = None, of: str = ""
) -> list[Measure]:
    """Two runs' peak errors, and the first over the second."""
    name = f"Peak {of}{error} error"
    peaks = {label: run[f"peak_{of}{error}_error".replace(" ", "_")] for label, run in runs.items()}
    first, second = peaks.values()
    return [
        *(Measure(f"{name}, {label}", 1e3 * peak, _ERRORS[error]) for label, peak in peaks.items()),
        ratio(f"{name}, {' / '.join(runs)}", first, second, bound),
    ]


def _against_pid(run: Result, position: Bound, orientation: Bound | None = None) -> list[Measure]:
    runs = {"adaptive": run, "PID": run.versus("PID")}
    return [
        succeed(*runs.values()),
        *_peaks(runs, "position", position),
        *_peaks(runs, "orientation", orientation),
    ]


@PAPER.claim("3.3.1", "Fig. 3.7: a null error, against the PID's transient", STATION)
def station(run: Result) -> list[Measure]:
    """After learning, adaptive control holds station with no error, where a fresh PID strays."""
    fresh, learned = run.versus("PID, with no learning phase"), run.versus("PID")
    peak = "peak_position_error"
    return [
        succeed(run, fresh),
        distance("Peak error, adaptive", run[peak], NO_ERROR),
        distance("Peak error, fresh PID", fresh[peak], above(NO_ERROR.high, "mm")),
        distance("Peak error of a PID that has also learned", learned[peak]),
    ]


@PAPER.claim("3.3.1", "Fig. 3.8: the PID's error is “much higher”, in heave and in pitch", PITCH)
def pitch(run: Result) -> list[Measure]:
    """In a pitch move, adaptive control has much less position and orientation error than PID."""
    return _against_pid(run, MUCH_LESS, MUCH_LESS)


@PAPER.claim("3.3.1", "Fig. 3.10: “as in the previous case”, from the current's force", YAW)
def yaw(run: Result) -> list[Measure]:
    """In a yaw move, adaptive control has much less position error than PID."""
    return _against_pid(run, MUCH_LESS)


@PAPER.claim(
    "3.3.1", "Fig. 3.13 compares the errors, and the text does not say how they rank", PATH
)
def path(run: Result) -> list[Measure]:
    """Along a path, adaptive control has less position error than PID."""
    return _against_pid(run, LESS)


@PAPER.claim("3.3.1", "Fig. 3.15: the error increases", THRUSTERS)
def degradation(run: Result) -> list[Measure]:
    """The error grows from ideal thrusters to real ones, and again in a current."""
    runs = {"ideal": run.versus("ideal"), "real": run.versus("real"), "real in a current": run}
    peaks = {label: each["peak_position_error"] for label, each in runs.items()}
    return [
        succeed(*runs.values()),
        *(distance(f"Peak error, {label}", peak) for label, peak in peaks.items()),
        *(ratio(f"Peak error, {a} / {b}", peaks[a], peaks[b], LESS) for a, b in pairwise(peaks)),
    ]


@PAPER.claim(
    "3.3.1",
    "(3.46): two blocks",
    THRUSTERS,
    by_construction="With horizontal and vertical thrusters laid out as here, B K B⁺ has these "
    "blocks whatever the gains K are.",
)
def blocks(run: Result) -> list[Measure]:
    """K_eq couples axes, but never surge, sway or yaw with heave, roll or pitch."""
    matrix = np.array([run[f"K_eq_{axis}"] for axis in VEHICLE_AXES])
    level = np.isin(VEHICLE_AXES, ("surge", "sway", "yaw"))
    coupling, across = abs(matrix - np.diag(matrix.diagonal())), level[:, None] != level
    return [
        Measure("Largest coupling within a block", float(coupling[~across].max())),
        Measure("Largest coupling across the blocks", float(coupling[across].max())),
    ]


@PAPER.claim(
    "3.3.1",
    "Fig. 3.18: a non-negligible effect",
    THRUSTERS,
    by_construction="Any controller that holds the vehicle still must ask for its wet weight "
    "divided by the thrusters' gain.",
)
def gain_error(run: Result) -> list[Measure]:
    """A 50 % error in the thrusters' gain distorts what is learned."""
    wrong, right = (abs(each["learned_force"][2]) for each in (run.versus("gain error"), run))
    return [ratio("Learned wet weight, with the error / without", wrong, right)]


def _with_and_without_the_arm(run: Result) -> dict[str, Result]:
    return {"with the arm": run, "without": run.versus("without the arm")}


@PAPER.claim("3.3.2", "Fig. 3.20: a peak 20 % lower", ARM)
def arm_and_vehicle(run: Result) -> list[Measure]:
    """With knowledge of the arm, the vehicle has less orientation error."""
    runs = _with_and_without_the_arm(run)
    return [succeed(*runs.values()), *_peaks(runs, "orientation", LESS)]


def _draw_tool_errors(run: Result) -> list[str]:
    """From the end of the learning phase, as the peaks are measured."""
    learning = run.scenario["environment"]["learning"]
    start = sum(move["duration"] + move["wait"] for move in learning)
    logs = {label: each.log for label, each in _with_and_without_the_arm(run).items()}
    images = []
    for error, unit in _ERRORS.items():
        lines = []
        for label, log in logs.items():
            judged = log["time"] >= start
            lines.append((label, log["time"][judged], 1e3 * log[f"tool_{error}_error"][judged]))
        images.append(html_lines(Plot(f"The tool's {error} error", unit, ""), lines))
    return images


@PAPER.claim("3.3.2", "Fig. 3.21: “better performances”", ARM, _draw_tool_errors)
def arm_and_tool(run: Result) -> list[Measure]:
    """With knowledge of the arm, the tool has less position and orientation error."""
    runs = _with_and_without_the_arm(run)
    peaks = [measure for error in _ERRORS for measure in _peaks(runs, error, LESS, of="tool ")]
    return [succeed(*runs.values()), *peaks]


@PAPER.claim("3.4.1", "1.07 times in the linear error, and 1.4 times in the angular", WAYPOINTS)
def waypoints(run: Result) -> list[Measure]:
    """Round a square of waypoints, PI's error integrals exceed adaptive control's as published."""
    other, measures = run.versus("PI"), []
    for kind, published in (("linear", 1.07), ("angular", 1.4)):
        name, metric = f"{kind.title()} error integral, PI / adaptive", f"{kind}_error_integral"
        measures.append(ratio(name, other[metric], run[metric], at_least(published)))
    return [succeed(run, other), *measures]

"""The claims of Lugano, Attia and Fouad (2023)."""

import math
from typing import Any

import mujoco
import numpy as np

from halocline._native.compiled import Array
from halocline.display import Plot
from halocline.experiments.plots import html_lines, html_overlay
from halocline.experiments.reproduction.claim import Paper
from halocline.experiments.reproduction.experiment import FADE, Experiment, Result, succeed
from halocline.experiments.reproduction.measures import (
    ASKEW,
    AWAY,
    KEPT,
    LESS,
    MUCH_LESS,
    NEAR,
    NO,
    SQUARE,
    YES,
    Measure,
    above,
    angle,
    at_most,
    distance,
    ratio,
)

PAPER = Paper(
    "Lugano, Attia and Fouad, Cooperative robotics report (2023)",
    departures=(
        "The report's simulations are kinematic, and ours are under full dynamics.",
        "Several of its Jacobians are corrected. Gains, buffers and the conditions that end an "
        "action are ours, except where stated.",
    ),
)

_TIME_ALLOWED = 70.0  # s, as in §I.4.
_DESCENT, _SLOW_DESCENT = 0.8, 0.25  # 1/s: the gains of `nodule` and of `nodule-gains`.
_LAND, _INSPECT = 1, 2  # Among the three actions.
_SAMPLING = 10  # Steps between two measurements of the clearance.

_AS_REPORTED = FADE | {
    "policy.tasks.nodule_distance.minimum": None,  # The report bounds it from above alone.
    "environment.duration": _TIME_ALLOWED,
}
_LANDING = (
    "The vehicle and its arm are ours. The friction of its skids keeps it from turning once it is "
    "down, whereas the report's goes on turning. Alignment is an equality, as in the report's "
    "text, and a landing ends only within 0.03 rad of it. The tool's goal is 8 cm over the nodule."
)


def _gains(alignment: float, descent: float = _DESCENT) -> dict[str, Any]:
    return {"policy": {"tasks": {"alignment": {"gain": alignment}, "altitude": {"gain": descent}}}}


THREE_ACTIONS = Experiment(
    "nodule-gains",
    _AS_REPORTED
    | {"policy.tasks.altitude.gain": _DESCENT, f"policy.actions.{_LAND}.timeout": _TIME_ALLOWED},
    {
        "gain 0.01": _gains(0.01),
        "gain 0.8": _gains(0.8),
        "gain 0.2, slow descent": _gains(0.2, _SLOW_DESCENT),
        "gain 0.8, slow descent": _gains(0.8, _SLOW_DESCENT),
    },
    departures=(
        _LANDING,
        "The report gives no gain for the descent, and the outcome depends on it. We judge at 0.8, "
        "the gain of our other landings. Beside that we give a slow descent, at 0.25: the built-in "
        "scenario uses it so that the vehicle has aligned before its skids hold it.",
    ),
)
FOUR_ACTIONS = Experiment("nodule", _AS_REPORTED, departures=(_LANDING,))
_PANDAS = (
    "The object rests on a stand, so the mission has two more actions, to approach and to lift. "
    "The grasp is a weld. The push at the second goal ends 2 s after a joint limit becomes active."
)
BIMANUAL = Experiment(
    "bimanual",
    FADE,
    departures=(
        _PANDAS,
        "The second goal is 0.28 m over the left arm's base. The constraint feeds back its own "
        "drift. The run without it is ours.",
    ),
)
COOPERATIVE = Experiment(
    "cooperative",
    FADE,
    departures=(
        _PANDAS,
        "The report omits the law of cooperation. Ours weights each agent's twist by its "
        "shortfall, and feeds back each hand's drift from the object. The run without it is ours.",
        "The changes into cooperation and out of it are blends. The others fade.",
    ),
)


@PAPER.claim("I.2", "Fig. 4: the tool's errors reach zero at about 60 s", THREE_ACTIONS)
def three_actions(run: Result) -> list[Measure]:
    """At an alignment gain of 0.2, three actions navigate, land and reach the nodule."""
    return [
        succeed(run),
        distance("The tool's final position error", run["position_error"], NEAR),
        angle("The tool's final orientation error", run["orientation_error"], SQUARE),
        Measure("Duration", run["duration"], "s"),
        Measure("It succeeds with the slow descent", run.versus("gain 0.2, slow descent").success),
    ]


def _landing_end(run: Result) -> float:
    """When the action after the landing began. NaN if it never did."""
    times = run.log["time"][run.log["action_index"] == _INSPECT]
    return float(times[0]) if len(times) else math.nan


@PAPER.claim("I.4", "Fig. 7: never at 0.01, at about 35 s at 0.2, and 25 s at 0.8", THREE_ACTIONS)
def gains(run: Result) -> list[Measure]:
    """Too low an alignment gain never ends the landing, and a higher one ends it sooner."""
    others = {label: run.versus(label) for label in run.summary["comparisons"]}
    ends = {label: _landing_end(each) for label, each in ({"gain 0.2": run} | others).items()}
    ends = dict(sorted(ends.items()))
    needed = {"gain 0.01": NO, "gain 0.2": YES, "gain 0.8": YES}
    return [
        *(Measure(f"The landing ends, {k}", math.isfinite(ends[k]), "", needed[k]) for k in needed),
        *(Measure(f"End of the landing, {label}", end, "s") for label, end in ends.items()),
        ratio("End of the landing, gain 0.8 / gain 0.2", ends["gain 0.8"], ends["gain 0.2"], LESS),
    ]


def _clearance(run: Result) -> tuple[Array, Array]:
    """Times up to the end of the landing, and the gap then from the robot to the nodule, m."""
    model, nodule = run.model, run.model.geom("nodule").id
    on_robot = model.body_rootid[model.geom_bodyid] == model.body("vehicle").id
    solids = np.flatnonzero(on_robot & (model.geom_contype != 0))
    steps = np.flatnonzero(run.log["action_index"] <= _LAND)[::_SAMPLING]
    gaps = [
        min(mujoco.mj_geomDistance(model, data, geom, nodule, math.inf, None) for geom in solids)
        for data in run.replay(steps)
    ]
    return run.log["time"][steps], np.array(gaps)


def _draw_landings(run: Result) -> list[str]:
    runs = {
        "gain 0.01": run.versus("gain 0.01"),
        "gain 0.2": run,
        "gain 0.8": run.versus("gain 0.8"),
    }
    logs = {label: each.log for label, each in runs.items()}
    gaps = [(label, *_clearance(each)) for label, each in runs.items()]
    return [
        html_lines(Plot("Gap to the nodule, until the landing ends", "m", "", limits=[0]), gaps),
        html_overlay(Plot("Misalignment to the nodule", "rad", "misalignment"), logs),
        html_overlay(Plot("Altitude of the skids", "m", "skid_altitude"), logs),
    ]


@PAPER.claim("I.4", "Fig. 8: it hits the rock", THREE_ACTIONS, _draw_landings)
def low_gain(run: Result) -> list[Measure]:
    """With an alignment gain of 0.01, the vehicle lands unaligned and touches the nodule."""
    low = run.versus("gain 0.01")
    misalignment = low.get("touchdown_misalignment_angle")
    return [
        angle("Misalignment at touchdown", misalignment, ASKEW),
        distance(
            "Least gap from the robot to the nodule", _clearance(low)[1].min(), at_most(0, "mm")
        ),
    ]


@PAPER.claim(
    "I.4",
    "Table 2: proposed, with no results",
    FOUR_ACTIONS,
    by_construction="The landing cannot begin until the action before it has aligned the vehicle.",
)
def four_actions(run: Result) -> list[Measure]:
    """An action of its own aligns the vehicle before it lands."""
    return [
        Measure("The run succeeds", run.success),
        Measure("Aligned at", run.get("aligned_time"), "s"),
        Measure("Down at", run.get("touchdown_time"), "s"),
    ]


@PAPER.claim("II.4", "Figs. 13 and 14: the push ends when a joint limit acts", BIMANUAL)
def bimanual(run: Result) -> list[Measure]:
    """Two arms carry an object to its goal, then stop short of another as a joint limit acts."""
    mission = run.scenario["policy"]
    short = math.dist(run.log["object_pose"][-1, :3], mission["frames"]["beyond"]["position"])
    push = [action["name"] for action in mission["actions"]].index("overreach")
    pushing = run.log["action_index"] == push
    activation = float(run.log["activation/joint_limits"][pushing].max(initial=0.0))
    return [
        succeed(run),
        distance("Closest to the first goal", run["closest_position_error"], NEAR),
        distance("Final distance from the second", short, AWAY),
        Measure("Peak activation of joint_limits in the push", activation, bound=above(0)),
        Measure("Least margin of a joint to its limit", run["min_joint_margin"], "rad", KEPT),
    ]


@PAPER.claim("II.4", "Fig. 12: velocities, taken to show no force on the object", BIMANUAL)
def constraint(run: Result) -> list[Measure]:
    """With the kinematic constraint, the arms strain the object much less than without."""
    return _strain(run, run.versus("without it"))


@PAPER.claim("III.3", "Fig. 15: both agents' velocities are changed to a common one", COOPERATIVE)
def cooperation(run: Result) -> list[Measure]:
    """Two agents that exchange a twist and H strain the object much less than each alone."""
    return _strain(run, run.versus("each alone"))


def _strain(run: Result, without: Result) -> list[Measure]:
    """The other run is judged up to its first collision, whose forces are not the arms' own."""
    free = without.log["collisions"].cumsum() == 0
    ours, other = run["max_internal_force"], float(without.log["internal_force"][free].max())
    return [
        succeed(run),
        Measure("Peak internal force", ours, "N"),
        Measure("Peak internal force without", other, "N"),
        ratio("Peak internal force, with / without", ours, other, MUCH_LESS),
    ]

"""What the estimator assumes before it has seen anything, scaled to the vehicle's size."""

import copy
from typing import TYPE_CHECKING, NamedTuple

import mujoco
import numpy as np

from halocline._native.compiled import Array, Table
from halocline.controllers.dynamic.estimator import BELIEF, CURRENT, LAG, PUSH, STATES
from halocline.controllers.dynamic.motion_regressor import (
    DIAGONAL,
    INERTIA,
    LINEAR_DRAG,
    PARAMETERS,
    QUADRATIC_DRAG,
    RIGHTING_MOMENT,
    WET_WEIGHT,
)
from halocline.spatial import from_rpy

if TYPE_CHECKING:
    from halocline.controllers.plant import Plant

# Standard deviations at the start. All but the current's are per unit of inertia, and a moment
# counts as a force at the radius of gyration.
_COUPLING = 0.1  # Of an entry of M off its diagonal. One on it is wholly unknown.
_LINEAR_DRAG = 0.25  # 1/s
_ANGULAR_QUADRATIC_DRAG = 2.0  # 1/rad. Along an axis it is one over the radius of gyration.
_RIGHTING, _WEIGHT, _PUSH = 3.0, 1.0, 0.01  # m/s²
_CURRENT = np.array([0.3, 0.3, 0.03])  # m/s
_LEAST_LAG = 0.01  # s

_DRAG_GUESS = 0.3  # Of its deviation. From no drag at all, the current could not be seen.
_NOISE = 0.002  # m/s²: what typical navigation noise leaves in a filtered acceleration.

# Process noise, in a second, as a share of the deviation at the start.
_VEHICLE_DRIFT, _CURRENT_DRIFT, _PUSH_DRIFT = 0.001, 0.02, 0.05
_CURRENT_JUMP, _PUSH_JUMP = 0.4, 2.0
# The deviation up to which it is added, likewise. So a vehicle is never wholly forgotten.
_VEHICLE_CEILING, _CURRENT_CEILING, _PUSH_CEILING = 0.05, 1.0, 100.0

_BOUND, _INERTIA_BOUND = 10.0, 3.0  # In deviations at the start, and in nominal inertias.
_DEPTH = 10.0  # m: enough to submerge any vehicle.


class Prior(NamedTuple):
    mean: Array
    deviation: Array
    beliefs: Table
    noise: Array


def make_prior(nominal: Array, lag: float) -> Prior:
    """The nominal θ gives only scales: how wide the prior is, and a rough guess at the drag."""
    inertia, (rows, columns) = nominal[DIAGONAL], np.tril_indices(6)
    radius = np.sqrt(inertia[3:].sum() / inertia[:3].sum())
    unit = inertia / np.repeat([1.0, radius], 3)  # The wrench that gives 1 m/s².
    pairs = np.sqrt(inertia[rows] * inertia[columns])
    drags = slice(LINEAR_DRAG, RIGHTING_MOMENT)

    mean, deviation = np.zeros((2, STATES))
    deviation[INERTIA:LINEAR_DRAG] = _COUPLING * pairs
    deviation[LINEAR_DRAG:QUADRATIC_DRAG] = _LINEAR_DRAG * inertia
    quadratic = np.repeat([1 / radius, _ANGULAR_QUADRATIC_DRAG], 3)
    deviation[QUADRATIC_DRAG:RIGHTING_MOMENT] = quadratic * inertia
    mean[drags] = _DRAG_GUESS * deviation[drags]
    deviation[RIGHTING_MOMENT:WET_WEIGHT] = _RIGHTING * unit[3:].mean()
    deviation[WET_WEIGHT] = _WEIGHT * unit[:3].mean()
    deviation[:PARAMETERS] = np.maximum(deviation[:PARAMETERS], abs(nominal))
    deviation[LAG:] = max(lag, _LEAST_LAG), *_CURRENT, *(_PUSH * unit)

    beliefs, parts = np.zeros(STATES, BELIEF), np.diff([0, CURRENT, PUSH, STATES])
    for name, shares in {
        "drift": (_VEHICLE_DRIFT, _CURRENT_DRIFT, _PUSH_DRIFT),
        "jump": (0.0, _CURRENT_JUMP, _PUSH_JUMP),
        "ceiling": (_VEHICLE_CEILING, _CURRENT_CEILING, _PUSH_CEILING),
    }.items():
        beliefs[name] = (np.repeat(shares, parts) * deviation) ** 2
    # At rest these look just like a push, and would take a share of each one if they drifted.
    beliefs["drift"][[RIGHTING_MOMENT, RIGHTING_MOMENT + 1, WET_WEIGHT]] = 0
    upper = _BOUND * deviation
    upper[INERTIA:LINEAR_DRAG] = np.minimum(upper[INERTIA:LINEAR_DRAG], _INERTIA_BOUND * pairs)
    upper[PUSH:] *= _PUSH_CEILING
    lower = -upper
    lower[DIAGONAL], lower[drags], lower[LAG] = 0.0, 0.0, -lag
    beliefs["lower"], beliefs["upper"] = lower, upper
    return Prior(mean, deviation, beliefs, _NOISE * unit)


def nominal_lag(plant: "Plant") -> float:
    """The thrusters' mean time constant, s."""
    names = plant.actuators.names[: plant.actuators.thruster_count]
    thrusters = [plant.nominal.model.actuator(name) for name in names]
    instant = int(mujoco.mjtDyn.mjDYN_NONE)
    lags = [each.dynprm[0] * (each.dyntype[0] != instant) for each in thrusters]
    return float(np.mean(lags or [0.0]))


def nominal_parameters(plant: "Plant") -> Array:
    """θ of the nominal model, submerged and with its joints locked."""
    nominal = copy.deepcopy(plant.nominal, {id(plant.nominal.model): plant.nominal.model})
    model, data, base = nominal.model, nominal.data, plant.robot.base_qvel
    pose = data.qpos[plant.robot.base_qpos]
    pose[2] = min(pose[2], nominal.stepper.water.surface - _DEPTH)

    def wrench(twist: Array, roll: float = 0.0) -> Array:
        """That which holds a twist. Its force is in the world's frame."""
        pose[3:], data.qvel[:] = from_rpy((roll, 0.0, 0.0)), 0.0
        data.qvel[base] = twist
        nominal.forward()
        return np.asarray((data.qfrc_bias - data.qfrc_passive)[base])

    def drag(speed: float) -> Array:
        """D + D_q speed. Every other force is the same both ways."""
        ahead = np.array([wrench(twist) - wrench(-twist) for twist in speed * np.eye(6)])
        return np.asarray(ahead.diagonal() / (2 * speed))

    parameters = np.zeros(PARAMETERS)
    slow, fast = drag(0.25), drag(0.5)
    parameters[LINEAR_DRAG:RIGHTING_MOMENT] = np.r_[2 * slow - fast, 4 * (fast - slow)].clip(0)
    on_its_side, level = wrench(np.zeros(6), roll=np.pi / 2), wrench(np.zeros(6))
    parameters[RIGHTING_MOMENT:] = -level[4], level[3], -on_its_side[3], level[2]
    # MuJoCo keeps the lower triangle of M by rows, as θ does, and a free joint's block is full.
    start = model.M_rowadr[base.start]
    parameters[INERTIA:LINEAR_DRAG] = data.M[start : start + LINEAR_DRAG - INERTIA]
    return parameters

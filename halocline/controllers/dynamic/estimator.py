"""An extended Kalman filter that learns a vehicle from the wrench that its motion takes.

    τ = Y(ν, dν/dt, c) θ + b

The state is θ and the thrusters' lag, which belong to the vehicle and hardly change, and the
current c and the push b, which belong to the sea and may jump. The tracking error has no part in
it, so θ is never an integral action. Both sides of the equation pass through the same low-pass
filter, which lets a noisy twist be differentiated.
"""

import math
from typing import NamedTuple

import numpy as np

from halocline._native.compiled import Array, Table, fields, inline, kernel
from halocline.controllers.dynamic.motion_regressor import PARAMETERS, fill_regressor, unit_vector
from halocline.linalg import accumulate, inner
from halocline.spatial import Quaternion, first, unrotate

# Where each part of the state begins, after θ. The lag is counted from the nominal one. The
# current, and the push's force and moment, are in the world's frame.
LAG, CURRENT, PUSH, STATES = PARAMETERS, PARAMETERS + 1, PARAMETERS + 4, PARAMETERS + 10

BELIEF = fields(
    lower=float,
    upper=float,
    drift=float,  # What the variance gains in a second.
    jump=float,  # What it also gains in a second, for each unit of surprise.
    ceiling=float,  # The variance at which it stops gaining.
    learning=bool,  # Whether the entry may change in this step.
)
"""What is assumed of one entry of the state."""

FILTER_TIME = 0.2  # s, of each of two lags: slower than a thruster, quicker than a move.
_SURPRISING = 3.0  # Standard deviations of a residual.
_DIFFERENCE = 1e-3  # m/s, of the finite difference by the current.
# The share of the second-order variance that counts as noise. With none, the filter grows sure of
# a wrong split between drag and current. With all, it takes minutes to learn either.
_SECOND_ORDER_SHARE = 0.1


class Estimator(NamedTuple):
    state: Array
    covariance: Array
    beliefs: Table
    filtered: Array  # Each axis's equation [H z], after one lag and after two.
    noise: Array  # For each axis, the deviation of a filtered residual, N or N·m.
    timestep: float


class Motion(NamedTuple):
    """The middle of one control step, in the vehicle's frame."""

    attitude: Quaternion
    twist: Array
    acceleration: Array
    wrench: Array  # What thrusters with the nominal lag gave.
    wrench_rate: Array  # If their lag is longer by δ, they gave δ times this less.


@kernel
def observe_motion(estimator: Estimator, motion: Motion) -> None:
    """Learn from one control step."""
    equations, second_order = _linearize(estimator, motion)
    once, twice = estimator.filtered[0], estimator.filtered[1]
    blend = 1 - math.exp(-estimator.timestep / FILTER_TIME)
    noise, spread, surprise = np.zeros(6), np.zeros(STATES), 0.0
    for axis in range(6):
        for k in range(STATES + 1):
            once[axis, k] += blend * (equations[axis, k] - once[axis, k])
            twice[axis, k] += blend * (once[axis, k] - twice[axis, k])
        noise[axis] = estimator.noise[axis] ** 2 + _SECOND_ORDER_SHARE * second_order[axis]
        residual, variance = _predict(estimator, twice[axis], spread)
        surprise = max(surprise, residual**2 / (variance + noise[axis]) - _SURPRISING**2)
    _add_process_noise(estimator, surprise)
    for axis in range(6):
        residual, variance = _predict(estimator, twice[axis], spread)
        # Filtered noise is not white: the samples of one time constant count as one.
        _correct(estimator, residual, variance + noise[axis] / blend, spread)
    _project(estimator)


@inline
def _linearize(estimator: Estimator, motion: Motion) -> tuple[Array, Array]:
    """Six equations H x = z about the present estimate, as the rows [H z].

    Also the variance of what each leaves out: the product of the errors in θ and in c.
    """
    state, covariance = estimator.state, estimator.covariance
    attitude, twist, acceleration = motion.attitude, motion.twist, motion.acceleration
    equations, second_order = np.zeros((6, STATES + 1)), np.zeros(6)
    fill_regressor(equations, attitude, twist, acceleration, first(state[CURRENT:]))
    for axis in range(6):
        equations[axis, LAG] = motion.wrench_rate[axis]
        equations[axis, STATES] = motion.wrench[axis]
    shifted = np.zeros((6, PARAMETERS))
    for k in range(3):
        current = state[CURRENT:PUSH].copy()
        current[k] += _DIFFERENCE
        fill_regressor(shifted, attitude, twist, acceleration, first(current))
        column = CURRENT + k
        for axis in range(6):
            for j in range(PARAMETERS):
                slope = (shifted[axis, j] - equations[axis, j]) / _DIFFERENCE
                equations[axis, column] += slope * state[j]
                second_order[axis] += slope**2 * covariance[j, j] * covariance[column, column]
            equations[axis, STATES] += equations[axis, column] * state[column]
        world_axis = unrotate(attitude, unit_vector(k))
        for axis in range(3):
            equations[axis, PUSH + k] = equations[3 + axis, PUSH + 3 + k] = world_axis[axis]
    return equations, second_order


@inline
def _predict(estimator: Estimator, equation: Array, spread: Array) -> tuple[float, float]:
    """The residual z − H x of one equation, and the variance of H x. `spread` receives P Hᵀ."""
    for k in range(STATES):
        spread[k] = inner(estimator.covariance[k], equation)
    return equation[STATES] - inner(estimator.state, equation), inner(spread, equation)


@inline
def _add_process_noise(estimator: Estimator, surprise: float) -> None:
    """A residual beyond what the covariance allows is taken for a change in the sea."""
    for k in range(STATES):
        belief, variance = estimator.beliefs[k], estimator.covariance[k, k]
        if belief.learning and variance < belief.ceiling:
            gain = estimator.timestep * (belief.drift + belief.jump * surprise)
            estimator.covariance[k, k] = min(belief.ceiling, variance + gain)


@inline
def _correct(estimator: Estimator, residual: float, variance: float, spread: Array) -> None:
    """One scalar update. What is not learning keeps its value and its variance (Schmidt's form)."""
    learned = np.zeros(STATES)
    for k in range(STATES):
        learned[k] = spread[k] if estimator.beliefs[k].learning else 0.0
    accumulate(estimator.state, residual / variance, learned)
    for k in range(STATES):
        along = spread if estimator.beliefs[k].learning else learned
        accumulate(estimator.covariance[k], -spread[k] / variance, along)


@inline
def _project(estimator: Estimator) -> None:
    """Bring the state within its bounds. What is correlated with an entry moves along with it."""
    state, covariance, beliefs = estimator.state, estimator.covariance, estimator.beliefs
    for k in range(STATES):
        excess = state[k] - min(beliefs[k].upper, max(beliefs[k].lower, state[k]))
        if excess != 0 and covariance[k, k] > 0:
            for j in range(STATES):
                if beliefs[j].learning:
                    state[j] -= excess * covariance[k, j] / covariance[k, k]
    for k in range(STATES):
        state[k] = min(beliefs[k].upper, max(beliefs[k].lower, state[k]))

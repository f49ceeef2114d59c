"""The step of the indirect law that comes before the PI feedback: learn, then feed forward."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from halocline._native.calls import Bundle
from halocline._native.compiled import Array, Table, fields, inline, kernel
from halocline.controllers.dynamic.allocation import Thrusters
from halocline.controllers.dynamic.estimator import (
    CURRENT,
    FILTER_TIME,
    STATES,
    Estimator,
    Motion,
    observe_motion,
)
from halocline.controllers.dynamic.motion_regressor import PARAMETERS, fill_regressor
from halocline.controllers.dynamic.regressors import FORCE, MOMENT
from halocline.linalg import accumulate, apply
from halocline.physics.six_vectors import angular_part, linear_part
from halocline.spatial import (
    Quaternion,
    first,
    from_rotation_vector,
    multiply,
    normalize,
    orientation,
    rotate,
    scale,
    store,
)

HISTORY = fields(
    started=bool,
    twist=float,  # As measured at the last step.
    wrench=float,  # The one asked for, after the thrusters' nominal lag.
    desired=float,  # The twist that is fed forward, after smoothing.
    recent=float,  # ν_ref after a short lag,
    earlier=float,  # and after a long one.
    excited_for=float,  # s for which the axis still counts as excited.
)
"""What is remembered of one axis of the vehicle."""

ALWAYS = 6
"""The column of `excited_by` that stands for no motion at all."""

_MANEUVER_TIME = 1.0  # s: the long lag, and the time for which an excitation counts.
_EXCITING = 0.01  # m/s or rad/s: ten times what typical navigation noise leaves in `recent`.


class Feedforward(NamedTuple):
    estimator: Estimator
    excited_by: NDArray[np.bool_]  # STATES × 7: the axes whose motion lets each entry learn.
    history: Table
    thrusters: Thrusters
    lag: float  # s: the thrusters' nominal one.
    smoothing_time: float
    integral: Array  # The feedback's: the parts FORCE and MOMENT of one body, in the world.
    integral_bounds: Array
    wrench: Array  # The result.


@kernel
def feed_forward(system: Bundle) -> bool:
    """`command` still holds the last step's thrusts."""
    law, state, reference, desired, command = system.value
    history, timestep = law.history, law.estimator.timestep
    attitude, measured = normalize(orientation(state)), state[len(state) - len(reference) :]
    twist, acceleration, steady = np.zeros(6), np.zeros(6), np.zeros(6)
    blend = 1 - math.exp(-timestep / law.smoothing_time)
    for index in range(6):
        axis = history[index]
        if not axis.started:
            axis.desired, axis.twist = desired[index], measured[index]
        acceleration[index] = blend * (desired[index] - axis.desired) / timestep
        axis.desired += timestep * acceleration[index]
        twist[index] = axis.desired

    if history[0].started:
        _note_excitation(law, reference)
        before = _model_wrench(law.estimator, attitude, twist, steady)
        observe_motion(law.estimator, _last_step(law, attitude, measured, command))
        change = _model_wrench(law.estimator, attitude, twist, steady)
        accumulate(change, -1.0, before)
        _relieve_integral(law, attitude, change)
    for index in range(6):
        history[index].started = True
    store(law.wrench, _model_wrench(law.estimator, attitude, twist, acceleration))
    return True


@inline
def _model_wrench(
    estimator: Estimator, attitude: Quaternion, twist: Array, acceleration: Array
) -> Array:
    """Y θ, in the estimated current. The push is left to the integral."""
    regressor = np.zeros((6, PARAMETERS))
    fill_regressor(regressor, attitude, twist, acceleration, first(estimator.state[CURRENT:]))
    return apply(regressor, estimator.state)


@inline
def _note_excitation(law: Feedforward, reference: Array) -> None:
    """An axis is excited while it is asked to change its speed, or to turn.

    Any other motion comes from noise or from a disturbance, and so would bias what is learned.
    """
    timestep = law.estimator.timestep
    for index in range(6):
        axis = law.history[index]
        axis.recent += (1 - math.exp(-timestep / FILTER_TIME)) * (reference[index] - axis.recent)
        axis.earlier += (1 - math.exp(-timestep / _MANEUVER_TIME)) * (axis.recent - axis.earlier)
        turning = index >= 3 and abs(axis.recent) > _EXCITING
        axis.excited_for -= timestep
        if turning or abs(axis.recent - axis.earlier) > _EXCITING:
            axis.excited_for = _MANEUVER_TIME
    for k in range(STATES):
        learning = law.excited_by[k, ALWAYS]
        for index in range(6):
            learning |= law.excited_by[k, index] and law.history[index].excited_for > 0
        law.estimator.beliefs[k].learning = learning


@inline
def _last_step(law: Feedforward, attitude: Quaternion, measured: Array, command: Array) -> Motion:
    """What the vehicle did, and what the thrusters gave, saturated or not."""
    timestep, asked = law.estimator.timestep, apply(law.thrusters.matrix, command)
    blend = 1 - math.exp(-timestep / law.lag) if law.lag > 0 else 1.0
    twist, acceleration, wrench, wrench_rate = np.zeros(6), np.zeros(6), np.zeros(6), np.zeros(6)
    for index in range(6):
        axis = law.history[index]
        twist[index] = (measured[index] + axis.twist) / 2
        acceleration[index] = (measured[index] - axis.twist) / timestep
        wrench_rate[index] = blend * (asked[index] - axis.wrench) / timestep
        wrench[index] = asked[index] - law.lag * wrench_rate[index]
        axis.twist = measured[index]
        axis.wrench += timestep * wrench_rate[index]
    back = from_rotation_vector(scale(-timestep / 2, angular_part(twist)))
    return Motion(multiply(attitude, back), twist, acceleration, wrench, wrench_rate)


@inline
def _relieve_integral(law: Feedforward, attitude: Quaternion, change: Array) -> None:
    """Take from the integral what the model has just taken on.

    Learning then leaves the wrench of a steady motion as it was, so it adds nothing to the loop
    gain. Without this, the estimator would be a second integral action beside the first.
    """
    for part, own in ((FORCE, linear_part(change)), (MOMENT, angular_part(change))):
        world, bound = rotate(attitude, own), law.integral_bounds[part]
        for k in range(3):
            left = law.integral[0, part, k] - world[k]
            law.integral[0, part, k] = min(bound, max(-bound, left))

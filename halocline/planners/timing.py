"""From a curve to a trajectory: at a cruise speed, from the present velocity to rest."""

import math
from typing import NamedTuple

import numpy as np

from halocline._native.compiled import Array
from halocline.planners.following import Trajectory
from halocline.planners.smoothing import Curve, path_lengths
from halocline.planners.spaces import JointSpace, Space

_SPEED_SHARE = 0.7  # Of a joint's speed limit. The rest is for feedback.
_DIFFERENCE_STEP = 1e-4  # s, of the finite difference that turns a posture's rate into a state's.
_FADING_RAMPS, _LEAST_FADING_STEPS = 2, 10  # How long a velocity across the curve takes to fade.
_SPACING = 0.004  # m between the points at which a curve is timed,
_FEWEST_POINTS, _MOST_POINTS = 20, 20_000  # within these bounds on their number.
_NO_LENGTH = 1e-9  # m. A shorter curve is a point.


class Speeds(NamedTuple):
    cruise: float  # Of the tool, m/s.
    turn: float  # Of the tool, rad/s.
    limits: Array  # Of each coordinate of a posture.
    ramp_time: float  # s from rest to the cruise speed.
    timestep: float


def time_curve(
    space: Space, curve: Curve, speeds: Speeds, posture: Array, rate: Array
) -> Trajectory:
    """Time a curve for a robot that is at `posture`, which is changing at `rate`.

    The part of that velocity along the curve is kept. The rest, r, is added to the states as
    r t (1 − t / T)², which fades over the time T and leaves the start and the end in place.
    """
    now, soon = space.states(np.array([posture, posture + _DIFFERENCE_STEP * rate]))
    velocity, timestep = (soon - now) / _DIFFERENCE_STEP, speeds.timestep
    fading = timestep
    if rate.any():
        fading = max(_FADING_RAMPS * speeds.ramp_time, _LEAST_FADING_STEPS * timestep)
    states = space.settled(curve(_progress(space, curve, speeds, velocity)))
    padding = math.ceil(fading / timestep) + 2 - len(states)
    states = np.vstack((states, np.repeat(states[-1:], max(1, padding), axis=0)))
    time = timestep * np.arange(len(states))[:, None]
    left = np.maximum(0, 1 - time / fading) ** 2
    states += (velocity - (states[1] - states[0]) / timestep) * time * left
    if isinstance(space, JointSpace):
        rates = np.diff(states, axis=0, append=states[-1:]) / timestep
        return Trajectory(space.tool_poses(states), states, True, rates)
    return Trajectory(space.tool_poses(states), states, False, rate * left)


def _progress(space: Space, curve: Curve, speeds: Speeds, velocity: Array) -> Array:
    """The fraction of the way at each step.

    The curve is measured by s, the time that it takes at full speed. The pace ds/dt is at most 1,
    lower in a bend, and changes by at most 1 in the ramp time.
    """
    length = path_lengths(space, curve(np.linspace(0, 1, _FEWEST_POINTS)))[-1]
    if length < _NO_LENGTH:
        return np.ones(1)
    fractions = np.linspace(0, 1, _FEWEST_POINTS + min(int(length / _SPACING), _MOST_POINTS))
    states = space.settled(curve(fractions))
    poses, steps = space.tool_poses(states), np.diff(states, axis=0)
    moves, quaternion_steps = np.diff(poses[..., :3], axis=0), np.diff(poses[..., 3:], axis=0)
    durations = np.maximum(  # A small turn is twice the change of its quaternion.
        np.linalg.norm(moves, axis=2).max(axis=1) / speeds.cruise,
        2 * np.linalg.norm(quaternion_steps, axis=2).max(axis=1) / speeds.turn,
    )
    scales = np.repeat([speeds.cruise, speeds.turn], 3)
    if isinstance(space, JointSpace):
        scales = _SPEED_SHARE * speeds.limits
        durations = np.maximum(durations, abs(steps / scales).max(axis=1))
    durations += 1e-12
    s, tangents = np.append(0, durations.cumsum()), steps / scales / durations[:, None]

    # Bound the squared pace at each point: by the present velocity, by the bends, and by rest at
    # the end. A pass forward then limits speeding up, and a pass backward limits slowing down.
    acceleration = 1 / max(speeds.ramp_time, speeds.timestep)
    bends = np.linalg.norm(np.diff(tangents, axis=0), axis=1) / durations[1:]
    along = velocity / scales @ tangents[0] / (tangents[0] @ tangents[0] + 1e-300)
    squares = np.r_[np.clip(along, 0, 1) ** 2, acceleration / np.maximum(bends, acceleration), 0]
    gained = 2 * acceleration * s
    squares = np.minimum.accumulate(squares - gained) + gained
    squares = np.minimum.accumulate((squares + gained)[::-1])[::-1] - gained
    paces = np.sqrt(squares.clip(0))

    # The pace changes at a constant rate between two points. Sample that motion at each step.
    spans = 2 * durations / (paces[1:] + paces[:-1] + 1e-12)
    arrivals = np.append(0, spans.cumsum())
    time = np.arange(0, arrivals[-1], speeds.timestep)
    segment = np.searchsorted(arrivals, time, "right").clip(1, len(spans)) - 1
    since = time - arrivals[segment]
    covered = since * (paces[segment] + (np.diff(paces) / spans)[segment] * since / 2)
    return np.append(np.interp(s[segment] + covered, s, fractions), 1.0)

"""Keep a hand steady on a hull that does not move as it was told to.

A hull is slow to follow its command, and cannot while its thrusters saturate. The arm is quick,
so it gives the object the twist that the hull fails to, by weighted damped least squares:

    q̇ += W Jₐᵀ (Jₐ W Jₐᵀ + λ² I)⁻¹ Jᵥ (ν_commanded − ν_measured)

W fades a joint out near its limits. The hierarchy then sees where the arm has gone, and brings
the hull back under it.
"""

import numpy as np

from halocline._native.compiled import Array, Table, fields, inline, table
from halocline.controllers.agreement import TWIST_SIZE
from halocline.controllers.carrier import Carrier
from halocline.kinematics.chain import BASE, frame_pose
from halocline.kinematics.robot import Robot
from halocline.linalg import solve_in_place
from halocline.spatial import Vector, cross, first, invert, smooth_step, transform

_DAMPING = 0.04  # λ. It bounds a joint's rate at a singularity to 1 / (2 λ) times the twist.
_MARGIN, _BUFFER = 0.1, 0.3  # rad. A joint is left out this near a limit, and fades in over this.
_RANGE = fields(lower=float, upper=float)


def joint_ranges(robot: Robot) -> Table:
    return table(_RANGE, [{"lower": a, "upper": b} for a, b in zip(robot.lower, robot.upper)])


@inline
def steady(carrier: Carrier, ranges: Table, measured: Array) -> None:
    """Add to the joints' command, given the hull's measured velocity."""
    jacobian, velocity, q = carrier.jacobian, carrier.velocity, carrier.second.chain.q
    hull, share = len(measured), carrier.grip[0].share
    missing, mobility = np.zeros(TWIST_SIZE), np.zeros((TWIST_SIZE, TWIST_SIZE))
    for row in range(TWIST_SIZE):
        for axis in range(hull):
            missing[row] += share * jacobian[row, axis] * (velocity[axis] - measured[axis])
    weights = np.zeros(len(q))
    for joint in range(len(q)):
        room = min(q[joint] - ranges[joint].lower, ranges[joint].upper - q[joint])
        weights[joint] = smooth_step(min(1.0, max(0.0, (room - _MARGIN) / _BUFFER)))
        column = jacobian[:, hull + joint]
        for row in range(TWIST_SIZE):
            for other in range(row + 1):
                mobility[row, other] += weights[joint] * column[row] * column[other]
    solve_in_place(mobility, missing, _DAMPING**2)
    for joint in range(len(q)):
        for row in range(TWIST_SIZE):
            velocity[hull + joint] += weights[joint] * jacobian[row, hull + joint] * missing[row]


@inline
def lean(carrier: Carrier, turn: Vector) -> None:
    """Add to the hull's command a turn about the hand. `turn` is in the hull's frame, rad/s."""
    grip, chain = carrier.grip[0], carrier.second.chain
    hand = transform(invert(chain.links[BASE].pose), first(frame_pose(chain, grip.tool)))
    twist = cross(hand, turn) + turn
    for axis in range(TWIST_SIZE):
        carrier.velocity[axis] += grip.share * twist[axis]

"""Fossen's equation for one rigid vehicle, as the wrench Y θ that a motion takes.

With ν_r the twist relative to a steady, uniform current, and g the direction of gravity:

    τ = M dν_r/dt + ν_r ×* M ν_r + D ν_r + D_q |ν_r| ν_r + (−w g, g × GB)

A rigid body obeys the same law in a frame that drifts with the current. So one symmetric M serves
for the rigid-body inertia and the added mass together. D and D_q are diagonal.
"""

from halocline._native.compiled import Array, inline, lean_kernel
from halocline.controllers.dynamic.regressors import DOWN
from halocline.physics.six_vectors import angular_part, join, linear_part
from halocline.spatial import ZERO, Quaternion, Vector, add, cross, subtract, unrotate

# Where each part of θ begins. M is stored as its lower triangle, row by row.
INERTIA, LINEAR_DRAG, QUADRATIC_DRAG, RIGHTING_MOMENT, WET_WEIGHT = 0, 21, 27, 33, 36
PARAMETERS = 37


@inline
def inertia_index(row: int, column: int) -> int:
    """The place in θ of an entry of M."""
    larger = max(row, column)
    return INERTIA + larger * (larger + 1) // 2 + min(row, column)


DIAGONAL = [inertia_index(axis, axis) for axis in range(6)]


@lean_kernel
def fill_regressor(
    regressor: Array, attitude: Quaternion, twist: Array, acceleration: Array, current: Vector
) -> None:
    """Write Y into the first columns of `regressor`, which has six rows.

    `twist` is over the ground and in the vehicle's frame, and `acceleration` is its derivative.
    `current` is in the world's frame.
    """
    flow, down = unrotate(attitude, current), unrotate(attitude, DOWN)
    linear, angular = subtract(linear_part(twist), flow), angular_part(twist)
    relative = join(linear, angular)
    rate = join(add(linear_part(acceleration), cross(angular, flow)), angular_part(acceleration))
    for row in range(6):
        for column in range(PARAMETERS):
            regressor[row, column] = 0.0
    for axis in range(6):
        unit = unit_vector(axis % 3)
        # ν_r ×* h, for a unit of momentum h along this axis.
        coriolis = join(ZERO, cross(angular, unit))
        if axis < 3:
            coriolis = join(cross(angular, unit), cross(linear, unit))
        for other in range(6):
            entry = inertia_index(axis, other)
            regressor[axis, entry] += rate[other]
            for row in range(6):
                regressor[row, entry] += coriolis[row] * relative[other]
        regressor[axis, LINEAR_DRAG + axis] = relative[axis]
        regressor[axis, QUADRATIC_DRAG + axis] = abs(relative[axis]) * relative[axis]
    for axis in range(3):
        regressor[axis, WET_WEIGHT] = -down[axis]
        moment = cross(down, unit_vector(axis))
        for row in range(3):
            regressor[3 + row, RIGHTING_MOMENT + axis] = moment[row]


@inline
def unit_vector(axis: int) -> Vector:
    return 1.0 * (axis == 0), 1.0 * (axis == 1), 1.0 * (axis == 2)

"""Thrusts that give a wrench or, where they cannot, as much of it as its direction allows."""

from typing import NamedTuple

import numpy as np

from halocline.compiled import Array, inline, kernel
from halocline.linalg import accumulate, apply, eigen, gram, inner, transpose


class Thrusters(NamedTuple):
    matrix: Array  # 6 × thrusters: the wrench on the vehicle, in its frame, of one newton of each.
    inverse: Array  # Its pseudoinverse.
    lower: Array  # N, zero or less.
    upper: Array  # N, zero or more.


def make_thrusters(matrix: Array, lower: Array, upper: Array) -> Thrusters:
    inverse = np.linalg.pinv(matrix, rtol=1e-6)
    return Thrusters(*(np.array(a, float, order="C") for a in (matrix, inverse, lower, upper)))


@kernel
def allocate(thrusters: Thrusters, wrench: Array) -> tuple[Array, float]:
    """The thrusts, and the fraction of `wrench` that they give.

    The thrusts grow along the least-norm solution until one saturates. That one is held, and the
    rest go on for as long as they can still make the same wrench. Clipping each thrust instead
    would turn the wrench. What no thruster can make, on an underactuated vehicle, is left out.
    """
    direction = apply(thrusters.inverse, wrench)
    wrench = apply(thrusters.matrix, direction)
    thrusts, free, fraction = np.zeros(len(direction)), thrusters.matrix.copy(), 0.0
    for _ in range(len(thrusts)):
        step, saturated = 1.0 - fraction, -1
        for i in range(len(thrusts)):
            if direction[i] != 0:
                bound = thrusters.upper[i] if direction[i] > 0 else thrusters.lower[i]
                if (bound - thrusts[i]) / direction[i] < step:
                    step, saturated = max(0.0, (bound - thrusts[i]) / direction[i]), i
        accumulate(thrusts, step, direction)
        if saturated < 0:
            return thrusts, 1.0
        fraction += step
        for axis in range(6):
            free[axis, saturated] = 0.0
        direction = _least_norm(free, wrench)
        missing = apply(free, direction)
        accumulate(missing, -1.0, wrench)
        if inner(missing, missing) > 1e-18 * inner(wrench, wrench):
            break
    return thrusts, fraction


@inline
def _least_norm(matrix: Array, wrench: Array) -> Array:
    """B⁺ w = Bᵀ (B Bᵀ)⁺ w."""
    columns = transpose(matrix)
    values, vectors = eigen(gram(columns))
    multipliers = np.zeros(6)
    for k in range(6):
        if values[k] > 1e-9:
            accumulate(multipliers, inner(vectors[k], wrench) / values[k], vectors[k])
    return apply(columns, multipliers)

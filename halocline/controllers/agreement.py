"""The law of cooperation: how two agents that carry one object come to the same twist for it.

Each solves its own hierarchy, which gives the object a twist ẋᵢ. Its message is that twist, then
the upper triangle, by rows, of Hᵢ = Jᵢ Jᵢ⁺: the projector on the twists that it can give. It scales
Hᵢ by how far it has taken up cooperating, so that zeros ask the other to wait.
"""

import math

import numpy as np

from halocline._native.compiled import Array, inline, kernel
from halocline.linalg import apply, eigen, gram, solve_in_place, transpose
from halocline.spatial import smooth_step, store

TWIST_SIZE = 6
_SINGULAR = 0.05  # Below this singular value of J, a direction fades out of H.
_RIDGE = 1e-12  # Makes C Cᵀ invertible along the twists that neither agent can give.


@kernel
def write_message(message: Array, twist: Array, jacobian: Array, share: float) -> None:
    """Write the twist, and `share` times J J⁺, which is made continuous at a singularity."""
    store(message, twist)
    message[TWIST_SIZE:] = 0.0
    if share == 0:
        return
    squares, directions = eigen(gram(transpose(jacobian)))
    for k in range(TWIST_SIZE):
        weight = share * smooth_step(math.sqrt(max(squares[k], 0.0)) / _SINGULAR)
        entry = TWIST_SIZE
        for row in range(TWIST_SIZE):
            for column in range(row, TWIST_SIZE):
                message[entry] += weight * directions[k, row] * directions[k, column]
                entry += 1


@inline
def twist_space(message: Array) -> Array:
    """A message's H."""
    space, entry = np.zeros((TWIST_SIZE, TWIST_SIZE)), TWIST_SIZE
    for row in range(TWIST_SIZE):
        for column in range(row, TWIST_SIZE):
            space[row, column] = space[column, row] = message[entry]
            entry += 1
    return space


@inline
def weighted_mean(reference: Array, own: Array, other: Array, base_weight: float) -> Array:
    """x̂ = Σ μᵢ ẋᵢ / Σ μᵢ with μᵢ = μ₀ + ‖ẋ_ref − ẋᵢ‖, which favours the agent in difficulty."""
    a, b = base_weight + _shortfall(reference, own), base_weight + _shortfall(reference, other)
    mean = np.zeros(TWIST_SIZE)
    for k in range(TWIST_SIZE):
        mean[k] = (a * own[k] + b * other[k]) / (a + b)
    return mean


@inline
def _shortfall(reference: Array, message: Array) -> float:
    square = 0.0
    for k in range(TWIST_SIZE):
        square += (reference[k] - message[k]) ** 2
    return math.sqrt(square)


@inline
def feasible(twist: Array, own: Array, other: Array) -> Array:
    """The nearest twist that the senders of two messages can both give.

    With C = [Hₐ, −H_b] it is either half of blkdiag(Hₐ, H_b) (I − C⁺ C) [x; x]. The first half is
    Hₐ (x − Hₐ y), where (Hₐ² + H_b²) y = (Hₐ − H_b) x.
    """
    a, b = twist_space(own), twist_space(other)
    squares, other_squares = gram(a), gram(b)
    conflict, other_part = apply(a, twist), apply(b, twist)
    for row in range(TWIST_SIZE):
        conflict[row] -= other_part[row]
        for column in range(TWIST_SIZE):
            squares[row, column] += other_squares[row, column]
    solve_in_place(squares, conflict, _RIDGE)
    rest = apply(a, conflict)
    for k in range(TWIST_SIZE):
        rest[k] = twist[k] - rest[k]
    return apply(a, rest)

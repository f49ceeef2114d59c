"""One leaf of STPIK's solution tree: strict priority, with some set-based tasks held.

Each level, with Jacobian J and reference ẋ, adds the damped least-squares solution of
(J N) step = ẋ − J v, where N projects onto the null space of the levels above (Di Vito's thesis,
§4.1). N is never formed: the directions that the levels have used are kept as an orthonormal basis,
and each step is written in the directions that its own rows add to it.
"""

import math
from typing import NamedTuple

import numpy as np

from halocline._native.compiled import Array, Record, Table, inline, kernel
from halocline.controllers.rows import Stack
from halocline.controllers.solvers._damping import LEAST_EIGENVALUE, squared_damping, undamped_above
from halocline.controllers.solvers._steps import add_within_limits, enforced_rate, is_enforced
from halocline.linalg import (
    apply,
    cholesky,
    cholesky_solve,
    eigen,
    extend_basis,
    gram,
    inner,
    transpose,
)

_RANK_TOLERANCE = 1e-7
_ROUNDING = 1e-14  # Of a squared singular value.
_LEAST_PROJECTION = 0.02  # A held row is damped if less of its length lies in the null space.


class Tree(NamedTuple):
    """What all the leaves of the solution tree share."""

    stack: Stack
    damping: Table  # The solver's settings, of which the damping law reads its own.
    max_speed: Array
    rates: Array  # Per row: the rate that takes an active set-based task to its safety threshold.
    basis: Array  # Scratch: the directions that higher priorities have used.
    work: Array  # Scratch: two rows more than the basis.


@kernel
def candidate(tree: Tree, held: Array, velocity: Array) -> None:
    """Solve with the set-based rows for which `held` is not zero, each as an equality."""
    stack, rank = tree.stack, 0
    for index in range(len(velocity)):
        velocity[index] = 0.0
    for index in range(len(stack.levels)):
        level, equalities = stack.levels[index], 0
        for row in range(level.start, level.stop):
            equalities += is_enforced(stack.rows[row])
            if held[row]:
                rank = _hold(tree, row, rank, velocity)
        if equalities and rank < len(velocity):
            rank = _solve_equalities(tree, level, equalities, rank, velocity)


@inline
def _hold(tree: Tree, row: int, rank: int, velocity: Array) -> int:
    """Add the step that gives a held row its rate, and return the rank of the basis."""
    jacobian = tree.stack.jacobian[row]
    new_rank = extend_basis(tree.basis, rank, jacobian, _RANK_TOLERANCE)
    if new_rank > rank:
        sigma, step = inner(jacobian, tree.basis[rank]), tree.work[0]
        floor = _LEAST_PROJECTION**2 * inner(jacobian, jacobian)
        step[0] = sigma * (tree.rates[row] - inner(jacobian, velocity)) / max(sigma**2, floor)
        add_within_limits(velocity, tree.max_speed, tree.basis[rank:new_rank], step, 1.0)
    return new_rank


@inline
def _solve_equalities(tree: Tree, level: Record, count: int, rank: int, velocity: Array) -> int:
    """Add the step of a level's `count` equalities, and return the rank of the basis."""
    stack, new_rank = tree.stack, rank
    for row in range(level.start, level.stop):
        if is_enforced(stack.rows[row]):
            new_rank = extend_basis(tree.basis, new_rank, stack.jacobian[row], _RANK_TOLERANCE)
    free = tree.basis[rank:new_rank]
    if len(free) == count and _solve_undamped(tree, level, free, velocity):
        add_within_limits(velocity, tree.max_speed, free, tree.work[0], 1.0)
        return new_rank
    projected = np.zeros((count, len(free)))  # G = J N, in the free directions.
    right_side = np.zeros((len(free), 1))  # Gᵀ (ẋ − J v)
    count, squared_error = 0, 0.0
    for row in range(level.start, level.stop):
        if is_enforced(stack.rows[row]):
            error = enforced_rate(stack.rows[row]) - inner(stack.jacobian[row], velocity)
            for k in range(len(free)):
                projected[count, k] = inner(stack.jacobian[row], free[k])
                right_side[k, 0] += projected[count, k] * error
            count, squared_error = count + 1, squared_error + error**2
    step = _damped_solve(tree.damping, gram(projected), right_side, math.sqrt(squared_error))
    add_within_limits(velocity, tree.max_speed, free, step, 1.0)
    return new_rank


@inline
def _solve_undamped(tree: Tree, level: Record, free: Array, velocity: Array) -> bool:
    """The quick way for independent rows. Write the step in `work[0]`, unless it may need damping.

    Each row has added one free direction, so G is lower triangular, and so is its inverse. No
    singular value of G is under the reciprocal of that inverse's Frobenius norm.
    """
    stack, step, own, inverse = tree.stack, tree.work[0], tree.work[1], tree.work[2:]
    count, squared_error, squared_norm = 0, 0.0, 0.0
    for row in range(level.start, level.stop):
        if not is_enforced(stack.rows[row]):
            continue
        jacobian = stack.jacobian[row]
        left = error = enforced_rate(stack.rows[row]) - inner(jacobian, velocity)
        for k in range(count + 1):
            own[k] = inner(jacobian, free[k])
        pivot = 1 / own[count]
        for column in range(count):
            total = 0.0
            for k in range(column, count):
                total -= own[k] * inverse[k, column]
            inverse[count, column] = total * pivot
            squared_norm, left = (
                squared_norm + (total * pivot) ** 2,
                left - own[column] * step[column],
            )
        inverse[count, count], step[count] = pivot, left * pivot
        count, squared_error, squared_norm = (
            count + 1,
            squared_error + error**2,
            squared_norm + pivot**2,
        )
    least = undamped_above(tree.damping[0], math.sqrt(squared_error))
    return bool(squared_norm * (least**2 + _ROUNDING) < 1)


@kernel
def _damped_solve(
    damping: Table, normal_matrix: Array, right_side: Array, reference: float
) -> Array:
    """(Gᵀ G + λ² I)⁻¹ Gᵀ error. The eigenvalues are computed only where the law may need them."""
    if cholesky(normal_matrix, undamped_above(damping[0], reference) ** 2 + _ROUNDING)[1]:
        return cholesky_solve(cholesky(normal_matrix, 0.0)[0], right_side).ravel()
    eigenvalues, vectors = eigen(normal_matrix)
    components = apply(vectors, right_side.ravel())
    squared_lambda = squared_damping(damping[0], eigenvalues, components, reference)
    for k in range(len(components)):
        components[k] /= max(eigenvalues[k], LEAST_EIGENVALUE) + squared_lambda
    return apply(transpose(vectors), components)

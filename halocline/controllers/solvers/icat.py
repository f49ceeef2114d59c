"""iCAT: task priority with inequality objectives that fade in and out (Simetti and Casalino, 2015).

From ρ = 0 and Q = I, each level, with Jacobian J, activations A and reference ẋ, does

    G = J Q,   P = inv(G, I),   W = G inv(G, Q),   ρ += Q P W (ẋ − J ρ),   Q = Q (I − P G)

    where  inv(G, Q) = reg(Gᵀ A G + weight · (I − Q)ᵀ (I − Q)) Gᵀ A²

and a last level with J = A = I and ẋ = 0 minimises the velocity.

Q is the identity on every direction that no active row has touched, and zero on those that fully
active levels have used up. So the kernel keeps an orthonormal basis of the directions between, and
does the algebra there: a few dimensions in place of twenty, with the same result.
"""

import math
from collections.abc import Iterable
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from halocline.compiled import Array, Record, Table, fields, inline, kernel, table
from halocline.controllers.rows import LEVEL, ROW, Stack
from halocline.controllers.solvers._steps import add_within_limits
from halocline.controllers.solvers.solver import Solver
from halocline.controllers.tasks.task import Context
from halocline.errors import InputError, check_array
from halocline.linalg import (
    accumulate,
    apply,
    cholesky,
    cholesky_solve,
    eigen,
    extend_basis,
    gram,
    identity,
    inner,
    product,
    transpose,
)
from halocline.schema import NonNegative, Positive

SETTINGS = fields(damping=float, threshold=float, weight=float)

# Of the speed that is left, what a level may take when others follow. Were none left, the next
# level's step would jump from all to nothing as its part in a saturated joint changed sign.
_SHARE = 0.9
_ROUNDING = 1e-12


@kernel
def solve(settings: Table, stack: Stack) -> None:
    size = len(stack.velocity)
    basis = np.zeros((size, size))  # Rows [0, used) are used up, and [used, known) are in play.
    used = known = 0
    q = np.zeros((0, 0))  # Q, on the directions in play.
    for index in range(size):
        stack.velocity[index] = 0.0

    for index in range(len(stack.levels)):
        level = stack.levels[index]
        jacobian, activation, error = _active_rows(stack, level)
        if len(error) == 0:
            continue
        for row in range(len(jacobian)):
            known = extend_basis(basis, known, jacobian[row], _ROUNDING)
        play = basis[used:known]
        q = _enlarge(q, len(play))
        g = product(product(jacobian, transpose(play)), q)
        step, q = _level(
            g, activation, error, q, level.damping, level.threshold, settings[0].weight
        )
        add_within_limits(
            stack.velocity,
            stack.max_speed,
            play,
            step,
            1.0 if index == len(stack.levels) - 1 else _SHARE,
        )
        if _is_zero(q):
            used, q = known, np.zeros((0, 0))

    if known > used:
        play, last = basis[used:known], settings[0]
        ones, error = np.zeros(len(play)), apply(play, stack.velocity)
        for index in range(len(play)):
            ones[index], error[index] = 1.0, -error[index]
        step, _ = _level(q, ones, error, q, last.damping, last.threshold, last.weight)
        add_within_limits(stack.velocity, stack.max_speed, play, step, 1.0)


@kernel
def _level(
    g: Array,
    activation: Array,
    error: Array,
    q: Array,
    damping: float,
    threshold: float,
    weight: float,
) -> tuple[Array, Array]:
    """One level's addition to ρ, Q P W error, and the Q that it leaves."""
    size = len(q)
    normal, pulled = np.zeros((size, size)), np.zeros((size, size))  # Gᵀ A G and Gᵀ A² G.
    wish = np.zeros((size, 1))  # Gᵀ A² error.
    for i in range(size):
        for j in range(i + 1):
            once = twice = 0.0
            for row in range(len(g)):
                term = activation[row] * g[row, i] * g[row, j]
                once, twice = once + term, twice + activation[row] * term
            normal[i, j] = normal[j, i] = once
            pulled[i, j] = pulled[j, i] = twice
        for row in range(len(g)):
            wish[i, 0] += activation[row] ** 2 * g[row, i] * error[row]
    taken = product(q, _regularized_solve(normal, pulled, damping, threshold))  # Q P G

    penalty = gram(_complement(q))  # Directions that a level above partly holds cost more.
    for k in range(size):
        accumulate(normal[k], weight, penalty[k])
    step = apply(taken, _regularized_solve(normal, wish, damping, threshold).ravel())
    for k in range(size):
        for j in range(size):
            taken[k, j] = q[k, j] - taken[k, j]
    return step, taken


@kernel
def _regularized_solve(h: Array, b: Array, damping: float, threshold: float) -> Array:
    """reg(H) B: each eigenvalue s becomes s / (s² + p), p a bell that ends at `threshold`."""
    if cholesky(h, threshold)[1]:
        return cholesky_solve(cholesky(h, 0.0)[0], b)
    values, vectors = eigen(h)
    scaled = product(vectors, b)
    largest = 0.0
    for k in range(len(values)):
        largest = max(largest, values[k])
    for k in range(len(values)):
        s = values[k]
        bell = damping * (1 + math.cos(math.pi * s / threshold)) / 2 if s < threshold else 0.0
        inverse = s / (s * s + bell) if s > 1e-14 * largest else 0.0
        for column in range(scaled.shape[1]):
            scaled[k, column] *= inverse
    return product(transpose(vectors), scaled)


@inline
def _active_rows(stack: Stack, level: Record) -> tuple[Array, Array, Array]:
    """J, A and ẋ − J ρ, less the rows with no activation, which change nothing."""
    count = 0
    for row in range(level.start, level.stop):
        count += stack.rows[row].activation > 0
    jacobian = np.zeros((count, len(stack.velocity)))
    activation, error = np.zeros(count), np.zeros(count)
    count = 0
    for row in range(level.start, level.stop):
        if stack.rows[row].activation > 0:
            accumulate(jacobian[count], 1.0, stack.jacobian[row])
            activation[count] = stack.rows[row].activation
            error[count] = stack.rows[row].reference - inner(jacobian[count], stack.velocity)
            count += 1
    return jacobian, activation, error


@inline
def _enlarge(q: Array, size: int) -> Array:
    """Q with the identity on the new directions."""
    result = identity(size)
    for i in range(len(q)):
        for j in range(len(q)):
            result[i, j] = q[i, j]
    return result


@inline
def _complement(a: Array) -> Array:
    """I − A."""
    result = identity(len(a))
    for i in range(len(a)):
        accumulate(result[i], -1.0, a[i])
    return result


@inline
def _is_zero(a: Array) -> bool:
    for i in range(a.shape[0]):
        for j in range(a.shape[1]):
            if abs(a[i, j]) > _ROUNDING:
                return False
    return True


class ICAT(Solver):
    """iCAT: smooth as tasks come and go."""

    kind: ClassVar = "icat"
    kernel: ClassVar = solve

    damping: NonNegative = 1e-4  # Of the last level; each task has its own.
    threshold: Positive = 0.01
    weight: NonNegative = 10.0  # The cost of a direction that a level above partly holds.

    def build(self, context: Context | None = None) -> Table:
        return table(SETTINGS, [self.plain()])


def icat(
    levels: Iterable[tuple[ArrayLike, ArrayLike, ArrayLike]],
    damping: float = 1e-4,
    threshold: float = 0.01,
    weight: float = 10.0,
) -> Array:
    """The velocity that best meets a hierarchy of tasks.

    Args:
        levels: From the highest priority down, a Jacobian (m × n), the activation of each of its
            rows (m, from 0 to 1) and the rate asked of each (m).
        damping: The height of the bell that regularises small eigenvalues of Gᵀ A G.
        threshold: The eigenvalue at which that bell ends.
        weight: The cost of moving along a direction that a level above partly holds.

    Returns:
        The n velocities.
    """
    solver = ICAT.parse({"damping": damping, "threshold": threshold, "weight": weight})
    jacobians, activations, references = _check_levels(levels)
    stops = np.cumsum([len(jacobian) for jacobian in jacobians])
    rows, bounds = np.zeros(stops[-1], ROW), np.zeros(len(stops), LEVEL)
    rows["activation"], rows["reference"] = np.concatenate(activations), np.concatenate(references)
    bounds["start"][1:], bounds["stop"] = stops[:-1], stops
    bounds["damping"], bounds["threshold"] = solver.damping, solver.threshold
    size = jacobians[0].shape[1]
    unlimited, velocity = np.full(size, np.inf), np.zeros(size)
    stack = Stack(np.concatenate(jacobians), rows, bounds, unlimited, 0.0, velocity, np.zeros(0))
    solve(solver.build(), stack)
    return velocity


def _check_levels(levels: Iterable[tuple[ArrayLike, ArrayLike, ArrayLike]]) -> list[list[Array]]:
    checked: list[list[Array]] = []
    for index, level in enumerate(levels if isinstance(levels, Iterable) else ()):
        where = f"levels[{index}]"
        if not isinstance(level, tuple | list) or len(level) != 3:
            raise InputError(f"{where}: expected (jacobian, activation, reference).")
        columns = checked[0][0].shape[1] if checked else None
        jacobian = check_array(f"{where} jacobian", level[0], (None, columns))
        activation = check_array(f"{where} activation", level[1], (len(jacobian),))
        reference = check_array(f"{where} reference", level[2], (len(jacobian),))
        if ((activation < 0) | (activation > 1)).any():
            raise InputError(f"{where} activation: expected 0 to 1, got {activation.tolist()}.")
        checked.append([jacobian, activation, reference])
    if not checked:
        raise InputError("levels: expected at least one (jacobian, activation, reference).")
    return [list(parts) for parts in zip(*checked)]

"""Set-based task-priority inverse kinematics (Di Vito's thesis, §4.1).

A set-based task is active beyond its activation threshold. Each active task is either left out, or
held: made an equality that leads to its safety threshold. With j active tasks that gives a tree of
2^j solutions. One is admissible if

- every task left out nears its safety threshold no faster than it would if held, and
- no held task could be released: without it, the solution would break that rule for it.

The admissible solution of highest norm is chosen. Past a few active tasks the tree is not built:
a search starts from the last step's leaf, and holds or releases tasks until both rules are met.
"""

import math
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from halocline._native.compiled import Array, Indices, Table, fields, inline, kernel, table
from halocline.controllers.rows import Stack
from halocline.controllers.solvers._candidate import Tree, candidate
from halocline.controllers.solvers._damping import DAMPING, LAWS, Law
from halocline.controllers.solvers.solver import Solver
from halocline.controllers.tasks.task import Context
from halocline.linalg import inner
from halocline.schema import Count, Positive
from halocline.spatial import store

SETTINGS = fields(**DAMPING, enumerate_up_to=int, limit_speeds=bool)

_TOLERANCE = 1e-9  # On a rate. A task that is held at its threshold has a rate of exactly zero.
_ROUNDS = 8  # Of holding and releasing, after which the search settles for a safe leaf.


@kernel
def solve(settings: Table, stack: Stack) -> None:
    size, count = len(stack.velocity), len(stack.rows)
    per_row, per_velocity = (
        np.empty((2, count)),
        np.empty((2 * size + 3, size)),
    )  # Made at once, for speed.
    max_speed, basis, work = per_velocity[0], per_velocity[1 : 1 + size], per_velocity[1 + size :]
    for index in range(size):
        max_speed[index] = stack.max_speed[index] if settings[0].limit_speeds else math.inf
    tree = Tree(stack, settings, max_speed, per_row[0], basis, work)
    inward = per_row[1]  # Of an active row: 1 at a lower threshold, −1 at an upper one.
    active = _activate(tree, inward)
    if len(active) == 0:
        candidate(tree, stack.memory, stack.velocity)
    elif len(active) > settings[0].enumerate_up_to or not _enumerate(tree, active, inward):
        _search(tree, active, inward)


@inline
def _activate(tree: Tree, inward: Array) -> Indices:
    """Find the active set-based rows, and set each one's `inward` sense and its rate in the tree.

    Between steps `stack.memory` is 1 for each row that is held. An inactive row is released.
    """
    rows, count = tree.stack.rows, 0
    active = np.empty(len(rows), np.int64)
    for index in range(len(rows)):
        row = rows[index]
        below, above = row.value - row.lower, row.upper - row.value
        if row.inequality and row.fade > 0 and min(below, above) < row.buffer:
            inward[index] = 1.0 if below < above else -1.0
            outside = -min(below, above)
            tree.rates[index] = inward[index] * row.gain * min(outside, row.fade * outside)
            active[count], count = index, count + 1
        else:
            tree.stack.memory[index] = 0.0
    return active[:count]


@inline
def _excess(tree: Tree, row: int, inward: Array, velocity: Array) -> float:
    """How much faster than it may a velocity takes a task toward its limit."""
    rate = inner(tree.stack.jacobian[row], velocity)
    return float(inward[row] * (tree.rates[row] - rate) - _TOLERANCE)


@inline
def _enumerate(tree: Tree, active: Indices, inward: Array) -> bool:
    """Solve every leaf, and choose the admissible one of highest norm. Return whether there is one.

    Bit k of a leaf's number says whether task k is held. A leaf is admissible if it holds exactly
    the tasks that would otherwise near their thresholds too fast.
    """
    held, leaves = tree.stack.memory, 1 << len(active)
    velocities = np.zeros((leaves, len(tree.stack.velocity)))
    best, highest = -1, -1.0
    for leaf in range(leaves):
        for k in range(len(active)):
            held[active[k]] = leaf >> k & 1
        admissible = True
        for k in range(len(active)):
            if leaf >> k & 1:
                admissible &= _excess(tree, active[k], inward, velocities[leaf & ~(1 << k)]) > 0
        if admissible or leaf < leaves - 1:  # No other leaf is judged by the last one.
            candidate(tree, held, velocities[leaf])
        for k in range(len(active)):
            if not leaf >> k & 1:
                admissible &= not _excess(tree, active[k], inward, velocities[leaf]) > 0
        if admissible and inner(velocities[leaf], velocities[leaf]) > highest:
            best, highest = leaf, inner(velocities[leaf], velocities[leaf])
    for k in range(len(active)):
        held[active[k]] = max(best, 0) >> k & 1
    store(tree.stack.velocity, velocities[max(best, 0)])
    return best >= 0


@inline
def _search(tree: Tree, active: Indices, inward: Array) -> None:
    """Hold the most violated task until none is left, then release what can go, and repeat.

    If the search cycles, it ends after a round of holding, so that every task is safe.
    """
    held, velocity = tree.stack.memory, tree.stack.velocity
    trial = np.zeros(len(velocity))
    candidate(tree, held, velocity)
    for round_ in range(_ROUNDS + 1):
        for _ in active:
            worst = _most_violated(tree, active, inward)
            if worst < 0:
                break
            held[worst] = 1.0
            candidate(tree, held, velocity)
        released = False
        for row in active:
            if held[row] and round_ < _ROUNDS:
                held[row] = 0.0
                candidate(tree, held, trial)
                if _excess(tree, row, inward, trial) > 0:
                    held[row] = 1.0
                else:
                    store(velocity, trial)
                    released = True
        if not released:
            break


@inline
def _most_violated(tree: Tree, active: Indices, inward: Array) -> int:
    """Of the rows left out, the one with the most excess for its length, or −1 if none has any."""
    worst, largest = -1, 0.0
    for row in active:
        excess = _excess(tree, row, inward, tree.stack.velocity)
        if not tree.stack.memory[row] and excess > 0:
            excess /= math.sqrt(inner(tree.stack.jacobian[row], tree.stack.jacobian[row])) + 1e-12
            if excess > largest:
                worst, largest = row, excess
    return worst


class STPIK(Solver):
    """STPIK: strict priorities, with set-based tasks that switch."""

    kind: ClassVar = "stpik"
    kernel: ClassVar = solve

    law: Law = "caccavale"
    max_norm: Positive | None = None  # Of the velocity. By default, the lowest speed limit.
    singular_region: Positive = 0.05  # Caccavale: the singular value at which damping starts,
    max_damping: Positive = 0.05  # and λ at the singularity.
    iterations: Annotated[Count, Field(le=10_000)] = 40  # Iterative Baerlocher: how many steps,
    iteration_gain: Positive = 0.01  # and their gain α.
    bias: Positive = 0.01  # Sugihara.
    limit_speeds: bool = True  # Whether each level's step is also cut to the speed limits.
    enumerate_up_to: Annotated[Count, Field(le=16)] = 2  # Active tasks, beyond which it searches.

    def build(self, context: Context) -> Table:
        max_norm = self.max_norm or context.robot.max_speed.min()
        settings = self.model_dump() | {"law": LAWS.index(self.law), "max_norm": max_norm}
        return table(SETTINGS, [settings])

    def memory_size(self, rows: int, velocities: int) -> int:
        return rows

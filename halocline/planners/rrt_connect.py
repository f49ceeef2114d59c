"""RRT-Connect (Kuffner and LaValle): a tree from the start and one from the goals, which meet."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from halocline._native.compiled import Array, Indices, inline, lean_kernel
from halocline.planners.spaces import Space
from halocline.planners.validity import (
    Validity,
    ValidityChecker,
    distance,
    free_fraction,
    interpolate,
    project,
)
from halocline.spatial import store

_BATCH = 64  # Samples between two looks at the clock.
_RANGE = 0.12  # The longest extension, as a share of the space's diagonal.
_SHORTEST = 0.01  # m. An extension that is blocked sooner adds no node.
_BACK_OFF = 0.8  # A blocked extension keeps this share of its free part, to leave room to go on.
_CURVED_STEPS = 6  # On a closed chain, one tree reaches for the other in so many straight lines.
_ON_THE_CHAIN = 1e-4  # m
_FROM_START, _FROM_GOALS = 0, 1  # The two trees.
_NO_PARENT = -1


class _Trees(NamedTuple):
    """Both trees of a search. The first index of each array says which tree."""

    nodes: Array  # Trees × nodes × coordinates.
    parents: Indices
    sizes: Indices  # How many of each tree's nodes are in use.


def rrt_connect(
    space: Space,
    checker: ValidityChecker,
    start: Array,
    goals: Array,
    rng: np.random.Generator,
    stop: Callable[[int], bool],
) -> Array | None:
    """A path of states from `start` to one of `goals`, or None once `stop(samples drawn)`."""
    for goal in goals:
        if checker.allows(np.array([start, goal])):
            return np.array([start, goal])
    nodes, parents = np.zeros((2, len(goals), len(start))), np.full((2, len(goals)), _NO_PARENT)
    nodes[_FROM_START, 0], nodes[_FROM_GOALS] = start, goals
    sizes, drawn = np.array([1, len(goals)]), 0
    longest = _RANGE * float(np.linalg.norm(space.weights * (space.upper - space.lower)))
    while not stop(drawn):
        if sizes.max() + _CURVED_STEPS * _BATCH >= nodes.shape[1]:
            more = nodes.shape[1] + 2 * _CURVED_STEPS * _BATCH
            nodes = np.concatenate((nodes, np.zeros((2, more, len(start)))), axis=1)
            parents = np.concatenate((parents, np.full((2, more), _NO_PARENT)), axis=1)
        samples = np.array(space.sample(rng, _BATCH), float, order="C")
        drawn += _BATCH
        if _grow(checker.compiled, _Trees(nodes, parents, sizes), samples, longest):
            outward, onward = (_branch(nodes[t], parents[t], sizes[t] - 1) for t in range(2))
            return np.array(outward[::-1] + onward[1:])
    return None


@lean_kernel
def _grow(validity: Validity, trees: _Trees, samples: Array, longest: float) -> bool:
    """Extend the smaller tree toward each sample, then the other toward the new node.

    Returns whether the trees have met. If so, the last node of each is the same state.
    """
    for index in range(len(samples)):
        tree = _FROM_GOALS if trees.sizes[_FROM_GOALS] < trees.sizes[_FROM_START] else _FROM_START
        target, limit = samples[index], longest
        for turn in range(1 + (_CURVED_STEPS if len(validity.projection) else 1)):
            fraction = _extend(validity, trees, tree, target, limit)
            if fraction == 0:
                break
            if turn == 0:
                target, limit, tree = trees.nodes[tree, trees.sizes[tree] - 1], np.inf, 1 - tree
            elif fraction == 1:
                return True
    return False


@inline
def _extend(validity: Validity, trees: _Trees, tree: int, target: Array, longest: float) -> float:
    """Add a node on the line from the nearest node to a target. Return the line's free share.

    On a closed chain the node is moved onto the chain, so that the next line starts from there.
    """
    nodes, size, weights = trees.nodes[tree], trees.sizes[tree], validity.weights
    nearest, least = 0, np.inf
    for node in range(size):
        square = 0.0
        for k in range(len(weights)):
            square += (weights[k] * (nodes[node, k] - target[k])) ** 2
        if square < least:
            nearest, least = node, square
    least, new = math.sqrt(least), nodes[size]
    interpolate(nodes[nearest], target, min(1.0, longest / least), new)
    fraction = free_fraction(validity, nodes[nearest], new)
    if fraction < 1:
        if fraction * min(least, longest) < _SHORTEST:
            return 0.0
        interpolate(nodes[nearest], new, _BACK_OFF * fraction, new)
    if len(validity.projection):
        store(validity.states[0], new)
        if not project(validity):
            return 0.0
        if distance(weights, validity.states[0], new) > _ON_THE_CHAIN:
            store(new, validity.states[0])
            if free_fraction(validity, nodes[nearest], new) < 1:
                return 0.0
    trees.parents[tree, size] = nearest
    trees.sizes[tree] += 1
    return fraction


def _branch(nodes: Array, parents: Indices, node: int) -> list[Array]:
    """The states from a node back to its root."""
    states = []
    while node != _NO_PARENT:
        states.append(nodes[node])
        node = parents[node]
    return states

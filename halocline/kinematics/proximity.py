"""Which shapes are near one another, at little cost for those that are far apart.

Each distance comes with a *weight*, and it is their product that tasks and searches hold to a
margin. A weight above 1 so narrows the margin. There are two reasons for one:

- Some of a robot's shapes are never far apart (`neighbours.py`).
- A *concession*: at a grasp, or where a load is set down, a pair has less than the margin. There
  the margin is a share of the gap that the pair has. It grows back as the link moves away.
"""

import math
from typing import NamedTuple

import numpy as np

from halocline._native.compiled import Array, Record, Table, fields, inline, lean_kernel
from halocline.kinematics.boxes import aligned_half, box_distance
from halocline.kinematics.chain import WORLD, Chain
from halocline.kinematics.distances import gap, point_distance, to_local
from halocline.kinematics.geometry import Geometry, displacement, place_solids, prepared, unpack
from halocline.spatial import (
    Numbers,
    Pose,
    compose,
    first,
    invert,
    orientation,
    rotate,
    store,
    transform,
)

SETTINGS = fields(
    horizon=float,  # m. A weighted distance beyond it is of no interest.
    conceded=float,  # m that the gap which a concession expects counts as. 0 narrows nothing.
    smoothing=float,  # m. Capsules bulge by half of it.
    columns=int,  # Of the weights: one for each shape.
    epoch=int,  # That of the geometry, when the pairs were last measured.
)

PAIR = fields(
    one=int,  # A solid of the robot, or one that may become its load.
    other=int,
    pose=(float, 7),  # Of `one` in `other`, when they were last measured,
    room=float,  # and how far they could then move before anything came within the horizon.
    expiry=float,  # The sum of their `travel` up to which that is sure to hold.
)

NEAR = fields(
    solid=int,  # As a pair's `one` and `other`.
    anchor=int,
    one=int,  # The two shapes.
    other=int,
    distance=float,
    allowance=float,  # To add to it, where a load may rest on something.
    weight=float,
    point=(float, 3),  # As in a `Gap`, in the world.
    normal=(float, 3),
)

RESTING_GAP = 0.002  # m. Where a pair may touch, it counts as this far apart.
_REGROWTH = 0.35  # m of gap that a concession expects, for each m that the link has moved away.
_MOST_NEAR = 256  # Beyond so many, the furthest are left out.
_ROUNDING = 1e-6  # m, allowed for the error that builds up in `travel`.


class Watch(NamedTuple):
    """Pairs of solids whose distances matter to one task, search or check."""

    settings: Table  # One record.
    pairs: Table
    weights: Array  # Row by row, for each shape that can move and each shape. 0 ignores the two.
    near: Table  # What `find_near` found.


def make_watch(
    chain: Chain, weights: Array, horizon: float, conceded: float = 0.0, smoothing: float = 0.0
) -> Watch:
    """Watch each two solids that have a weight, in a matrix of the shapes that can move × all."""
    solids = prepared(chain).solids
    ones = others = np.zeros(0, int)
    if weights.size:
        starts = solids["start"]
        by_solid = np.add.reduceat(weights, starts[starts < len(weights)])
        ones, others = np.nonzero(np.add.reduceat(by_solid, starts, axis=1))
    pairs = np.zeros(len(ones), PAIR)
    pairs["one"], pairs["other"] = ones, others
    settings = np.array([(horizon, conceded, smoothing, weights.shape[1], 0)], SETTINGS)
    return Watch(settings, pairs, weights.ravel(), np.zeros(min(_MOST_NEAR, weights.size), NEAR))


@lean_kernel
def find_near(chain: Chain, watch: Watch, enough: float) -> int:
    """List in `watch.near` the shapes that are within the horizon, and return how many pairs.

    The search ends at the first weighted distance under `enough`, which is then the last listed.
    A pair that is within the horizon only but for a concession is listed too.
    """
    geometry, settings, count = unpack(chain.geometry), watch.settings[0], 0
    solids, own = geometry.solids, geometry.head[0].own
    place_solids(solids, chain)
    if settings.epoch != geometry.head[0].epoch:
        settings.epoch = geometry.head[0].epoch
        for index in range(len(watch.pairs)):
            watch.pairs[index].room = watch.pairs[index].expiry = -math.inf
    for index in range(len(watch.pairs)):
        pair = watch.pairs[index]
        one, other = solids[pair.one], solids[pair.other]
        if one.travel + other.travel < pair.expiry:
            continue
        gripped = pair.other < own and one.hands >> pair.other & 1
        carried = pair.one < own <= pair.other and other.link != WORLD  # Seen as the load's pair.
        if one.link == WORLD or one.link == other.link or gripped or carried:
            pair.expiry = math.inf
            continue
        pose = compose(invert(other.pose), one.pose)
        room = pair.room - displacement(pair.pose, pose, one.bound)
        if not room > 0:
            store(pair.pose, pose)
            room, count = _measure(geometry, watch, pair, pose, count, enough)
            pair.room = room
        pair.expiry = one.travel + other.travel + room - _ROUNDING
        if room == -math.inf:
            break
    return count


@inline
def _measure(
    geometry: Geometry, watch: Watch, pair: Record, pose: Pose, count: int, enough: float
) -> tuple[float, int]:
    """Add a pair's near shapes to the list. Return its room, or −∞ if `enough` ends the search."""
    settings, nodes, shapes = watch.settings[0], geometry.nodes, geometry.shapes
    one, other = geometry.solids[pair.one], geometry.solids[pair.other]
    furthest = settings.horizon + settings.smoothing / 2
    room = box_distance(nodes[other.root], first(pose), (0.0, 0.0, 0.0)) - one.bound - furthest
    if room > 0 or (other.facet and not other.facets):
        return room, count
    room, probe, facet = math.inf, geometry.spare[0], geometry.spare[1]
    for index in range(one.start, one.stop):
        place_copy(probe, shapes[index], pose)
        center, half = first(probe.pose), aligned_half(probe)
        node, nearest, slot = other.root, math.inf, -1  # Only a surface's nearest facet is listed.
        while node < nodes[other.root].after:
            box = nodes[node]
            least = box_distance(box, center, half) - probe.radius
            if least > min(furthest, max(nearest, 0.0)):
                room, node = min(room, least - furthest), box.after
                continue
            node += 1
            if box.item < 0:
                continue
            found = other.start + (0 if other.facet else box.item)
            shape, weight = shapes[found], watch.weights[index * settings.columns + found]
            if weight == 0:
                continue
            if other.facet:
                place_copy(facet, shape, (0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0))
                facet.start += box.item * other.facet
                facet.stop, shape = facet.start + other.facet, facet
            small, large = (probe, shape) if probe.bound < shape.bound else (shape, probe)
            beyond = point_distance(large, to_local(large, first(small.pose)))[0] - small.bound
            reach = furthest / weight
            if max(least, beyond) > reach:
                room = min(room, max(least, beyond) - reach)
                continue
            allowance, narrowing = _concede(geometry, settings, pair, shape.part)
            weight = max(weight, narrowing)
            bulge, deep = settings.smoothing / 2 / weight, allowance > 0 or enough == -math.inf
            distance, point, normal = gap(probe, shape, geometry.corners, bulge, deep)
            room = min(room, distance - reach)
            if distance > reach or distance >= nearest:
                continue
            ends = weight * (distance + allowance) < enough
            if slot < 0 or not other.facet:
                slot = count if count < len(watch.near) else _furthest(watch.near)
                count = max(count, slot + 1)
            near = watch.near[count - 1 if ends else slot]
            near.solid, near.anchor, near.one, near.other = pair.one, pair.other, index, found
            near.distance, near.allowance, near.weight = distance, allowance, weight
            store(near.point, transform(other.pose, point))
            store(near.normal, rotate(orientation(other.pose), normal))
            if ends:
                return -math.inf, count
            nearest = distance if other.facet else nearest
    return room, count


@inline
def _concede(geometry: Geometry, settings: Record, pair: Record, part: int) -> tuple[float, float]:
    """The allowance and the weight that the concessions give to a solid and a part."""
    one, allowance, expected = geometry.solids[pair.one], 0.0, math.inf
    for index in range(geometry.head[0].concessions):
        concession = geometry.concessions[index]
        general = concession.part < 0 and pair.other >= geometry.head[0].own
        if concession.solid == pair.one and (concession.part == part or general):
            pose = compose(invert(geometry.solids[concession.anchor].pose), one.pose)
            away, least = displacement(concession.pose, pose, one.bound), concession.gap
            if concession.rests:
                allowance = max(allowance, RESTING_GAP - least - _REGROWTH * away)
                least = RESTING_GAP
            grown = least + _REGROWTH * max(0.0, away - concession.zone)
            expected = min(expected, grown, max(least, concession.ceiling))
    return allowance, settings.conceded / expected


@inline
def _furthest(near: Table) -> int:
    slot = 0
    for index in range(len(near)):
        if weighted(near[index]) > weighted(near[slot]):
            slot = index
    return slot


@inline
def weighted(near: Record) -> float:
    return float(near.weight * (near.distance + near.allowance))


@inline
def place_copy(copy: Record, shape: Record, pose: Numbers) -> None:
    """Copy a shape, as it lies when its solid is at `pose`."""
    copy.kind, copy.part, copy.radius, copy.bound = (
        shape.kind,
        shape.part,
        shape.radius,
        shape.bound,
    )
    copy.start, copy.stop = shape.start, shape.stop
    store(copy.size, first(shape.size))
    store(copy.pose, compose(pose, shape.pose))


def copy_watch(watch: Watch, pairs: Table) -> Watch:
    """A watch over some of another's pairs, with the same weights and settings of its own."""
    settings = watch.settings.copy()
    settings["epoch"] = 0
    return Watch(settings, pairs, watch.weights, np.empty(len(watch.near), NEAR))


def set_horizon(watch: Watch, horizon: float, conceded: float) -> None:
    settings = watch.settings
    settings["horizon"], settings["conceded"], settings["epoch"] = horizon, conceded, 0


def list_near(chain: Chain, watch: Watch) -> Table:
    """The `NEAR` records of all that is within a watch's horizon. The next search reuses them."""
    return watch.near[: find_near(chain, watch, -math.inf)]

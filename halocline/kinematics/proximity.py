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
    IDENTITY,
    ZERO,
    Numbers,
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
    gradual=bool,  # Whether it follows a motion step by step, and so gains by looking ahead.
    columns=int,  # Of the weights: one for each shape.
    epoch=int,  # That of the geometry, when the pairs were last measured.
)

PAIR = fields(
    one=int,  # A solid of the robot, or one that may become its load.
    other=int,
    pose=(float, 7),  # Of `one` in `other`, when they were last measured,
    room=float,  # and how far they could then move before anything came within the horizon.
    expiry=float,  # The sum of their `travel` up to which that is sure to hold.
    rooms=int,  # Where the watch keeps the room of each of `one`'s shapes,
    known=bool,  # and whether those were all measured.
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
_LOOK_AHEAD = 0.03  # m past the horizon to which a gradual watch measures, to rest the longer.
_MOST_NEAR = 256  # Beyond so many, the furthest are left out.
_ROUNDING = 1e-6  # m, allowed for the error that builds up in `travel`.


class Watch(NamedTuple):
    """Pairs of solids whose distances matter to one task, search or check."""

    settings: Table  # One record.
    pairs: Table
    weights: Array  # Row by row, for each shape that can move and each shape. 0 ignores the two.
    rooms: Array
    near: Table  # What `find_near` found.


def make_watch(
    chain: Chain, weights: Array, horizon: float, conceded: float = 0.0, smoothing: float = 0.0
) -> Watch:
    """Watch each two solids that have a weight, in a matrix of the shapes that can move × all."""
    solids = prepared(chain)
    pairs = np.zeros(min(len(weights), len(solids)) * len(solids), PAIR)
    count, rooms = _list_pairs(solids, weights, pairs)
    gradual = smoothing > 0
    settings = np.array([(horizon, conceded, smoothing, gradual, weights.shape[1], 0)], SETTINGS)
    near = np.empty(min(_MOST_NEAR, weights.size), NEAR)
    return Watch(settings, pairs[:count], weights.ravel(), np.empty(rooms), near)


@lean_kernel
def _list_pairs(solids: Table, weights: Array, pairs: Table) -> tuple[int, int]:
    """Return how many pairs there are, and how many rooms they need."""
    count = rooms = 0
    for one in range(len(solids)):
        for other in range(len(solids) if solids[one].start < len(weights) else 0):
            watched = False
            for row in range(solids[one].start, solids[one].stop):
                for column in range(solids[other].start, solids[other].stop):
                    watched = watched or weights[row, column] > 0
            if watched:
                pairs[count].one, pairs[count].other, pairs[count].rooms = one, other, rooms
                count, rooms = count + 1, rooms + solids[one].stop - solids[one].start
    return count, rooms


@lean_kernel
def find_near(chain: Chain, watch: Watch, enough: float) -> int:
    """List in `watch.near` the shapes that are within the horizon, and return how many pairs.

    The search ends at the first weighted distance under `enough`, which is then the last listed.
    A pair that only a concession puts beyond the horizon is listed, unless the watch is gradual.
    """
    geometry, settings, count = unpack(chain.geometry), watch.settings[0], 0
    solids, own = geometry.solids, geometry.head[0].own
    place_solids(solids, chain)
    if settings.epoch != geometry.head[0].epoch:
        settings.epoch = geometry.head[0].epoch
        for index in range(len(watch.pairs)):
            pair = watch.pairs[index]
            pair.room, pair.expiry, pair.known = -math.inf, -math.inf, False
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
        moved = displacement(pair.pose, pose, one.bound)
        room = pair.room - moved
        if not room > 0:
            store(pair.pose, pose)
            room, count = _measure_solids(geometry, watch, pair, moved, count, enough)
            pair.room = room
        pair.expiry = one.travel + other.travel + room - _ROUNDING
        if room == -math.inf:
            break
    return count


@inline
def _measure_solids(
    geometry: Geometry, watch: Watch, pair: Record, moved: float, count: int, enough: float
) -> tuple[float, int]:
    """Add a pair's near shapes to the list. Return its room, or −∞ if `enough` ends the search."""
    settings, one, other = watch.settings[0], geometry.solids[pair.one], geometry.solids[pair.other]
    known, pair.known = pair.known, False
    if other.facet and not other.facets:
        return math.inf, count
    room = box_distance(geometry.nodes[other.root], first(pair.pose), ZERO) - one.bound
    room -= settings.horizon + settings.smoothing / 2
    if room > _LOOK_AHEAD * settings.gradual:
        return room, count
    room = math.inf
    for index in range(one.start, one.stop):
        slot = pair.rooms + index - one.start
        own = watch.rooms[slot] - moved if known else 0.0
        if not own > 0:
            ahead = _LOOK_AHEAD if settings.gradual and own + moved > 0 else 0.0
            own, count = _measure_shape(geometry, watch, pair, index, ahead, count, enough)
            if own == -math.inf:
                return own, count
        watch.rooms[slot], room = own, min(room, own)
    pair.known = True
    return room, count


@inline
def _measure_shape(
    geometry: Geometry,
    watch: Watch,
    pair: Record,
    index: int,
    ahead: float,
    count: int,
    enough: float,
) -> tuple[float, int]:
    """The same for one shape, which goes down the other solid's tree, in that solid's frame."""
    settings, nodes, other = watch.settings[0], geometry.nodes, geometry.solids[pair.other]
    probe, furthest = geometry.spare[0], settings.horizon + settings.smoothing / 2
    place_copy(probe, geometry.shapes[index], pair.pose)
    center, half = first(probe.pose), aligned_half(probe)
    node, room = other.root, math.inf
    nearest, slot = math.inf, -1  # Of a surface or a cloud, only the nearest facet is listed.
    while node < nodes[other.root].after:
        box = nodes[node]
        least = box_distance(box, center, half) - probe.radius
        if least > min(furthest + ahead, max(nearest, 0.0)):
            room, node = min(room, least - furthest), box.after
            continue
        node += 1
        found = other.start + (0 if other.facet else box.item)
        if box.item < 0 or watch.weights[index * settings.columns + found] == 0:
            continue
        shape, weight = geometry.shapes[found], watch.weights[index * settings.columns + found]
        if other.facet:
            shape = geometry.spare[1]
            place_copy(shape, geometry.shapes[found], IDENTITY)
            shape.start += box.item * other.facet
            shape.stop = shape.start + other.facet
        small, large = (probe, shape) if probe.bound < shape.bound else (shape, probe)
        beyond = point_distance(large, to_local(large, first(small.pose)))[0] - small.bound
        least, reach = max(least, beyond), furthest / weight
        if least > reach + ahead:
            room = min(room, least - reach)
            continue
        allowance, narrowing = _concede(geometry, settings, pair, shape.part)
        closing = 1.0  # m by which the room may shrink, for each m of motion.
        if narrowing > weight and settings.gradual:
            reach, closing = furthest / narrowing, 1 + _REGROWTH * furthest / settings.conceded
        weight = max(weight, narrowing)
        bulge, deep = settings.smoothing / 2 / weight, allowance > 0 or enough == -math.inf
        distance, point, normal = gap(probe, shape, geometry.corners, bulge, deep)
        room = min(room, (distance - reach) / closing)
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


def copy_watch(watch: Watch, pairs: Table | None = None) -> Watch:
    """A watch over another's pairs, or some of them, with the same weights."""
    settings, pairs = watch.settings.copy(), watch.pairs.copy() if pairs is None else pairs
    settings["epoch"] = 0
    return Watch(
        settings, pairs, watch.weights, np.empty_like(watch.rooms), np.empty_like(watch.near)
    )


def set_horizon(watch: Watch, horizon: float, conceded: float) -> None:
    settings = watch.settings
    settings["horizon"], settings["conceded"], settings["epoch"] = horizon, conceded, 0


def list_near(chain: Chain, watch: Watch) -> Table:
    """The `NEAR` records of all that is within a watch's horizon. The next search reuses them."""
    return watch.near[: find_near(chain, watch, -math.inf)]

"""The collision shapes of a robot and its scene, laid out for kernels.

Shapes that move as one make a *solid*: a link, a prop, an obstacle that is observed, or all that is
fixed. A surface or a cloud is a solid by itself. Each solid has a tree of boxes, in its own frame.
A chain carries the geometry, so the distance tasks, the search and the IK check all see the same
loads, clouds and narrowed margins.
"""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from halocline._native.compiled import Table, fields, inline, kernel, lean_kernel
from halocline._native.packing import pack, take
from halocline.kinematics.boxes import NODE, aligned_half, grow_tree
from halocline.kinematics.chain import WORLD, Chain, frame_pose
from halocline.kinematics.shapes import PLANE, Shape
from halocline.spatial import (
    IDENTITY,
    Numbers,
    add,
    first,
    make_pose,
    norm,
    orientation,
    store,
    subtract,
    transform,
)

SOLID = fields(
    link=int,  # That moves it: for a load, the link of the first hand that holds it. Or WORLD.
    frame=int,  # The observed frame that places it, or −1 if its link does.
    free=bool,  # Whether a hand could carry it.
    hands=int,  # Of a load: a bit for each of the robot's solids that holds it.
    row=int,  # Of the distance tasks: one for each link that moves. A load shares its hand's.
    start=int,  # Its shapes.
    stop=int,
    facet=int,  # How many corners each facet has, or 0 if it has none.
    facets=int,  # How many are in use.
    root=int,  # Of its tree.
    bound=float,  # No point of it is further from its origin.
    pose=(float, 7),  # In the world.
    travel=float,  # No point of it has moved further, in all.
)

SHAPE = fields(
    kind=int,
    part=int,  # The first shape that has the same body's name.
    pose=(float, 7),  # In its solid.
    size=(float, 3),
    radius=float,
    bound=float,  # No point of it is further from its centre.
    start=int,  # The corners of a hull.
    stop=int,
)

CORNER = fields(at=(float, 3))

CONCESSION = fields(
    solid=int,  # A link or a load,
    part=int,  # and what it may come close to. −1 stands for all that is not the robot.
    anchor=int,  # The solid in whose frame `pose` is.
    pose=(float, 7),  # Where the link or load is close.
    gap=float,  # The distance there.
    rests=bool,  # Whether the two may touch there, as a load does its shelf.
    zone=float,  # How far from there the gap may stay as small.
    ceiling=float,  # The most that the gap can be expected to grow to.
)
"""A place where a margin gives way. See `proximity.py` for its effect."""

MOST_CONCESSIONS = 192

HEAD = fields(
    solids=int,  # The lengths of the tables.
    shapes=int,
    nodes=int,
    corners=int,
    own=int,  # How many of the solids are the robot's. They come first.
    concessions=int,  # How many are in use.
    epoch=int,  # It counts the changes that make remembered distances wrong. 0 until trees grow.
)
_SPARE_SHAPES = 2
_FLAT_EXTENT = 1e4  # m. A plane's box.


class Geometry(NamedTuple):
    head: Table  # One record.
    concessions: Table
    spare: Table  # Two shapes, for copies that are placed in another frame.
    shapes: Table
    solids: Table
    nodes: Table
    corners: Table


@inline
def unpack(packed: Table) -> Geometry:
    """A chain has one array for its geometry, so that passing a chain stays cheap."""
    head, end = take(packed, 0, HEAD, 1)
    concessions, end = take(packed, end, CONCESSION, MOST_CONCESSIONS)
    spare, end = take(packed, end, SHAPE, _SPARE_SHAPES)
    shapes, end = take(packed, end, SHAPE, head[0]["shapes"])
    solids, end = take(packed, end, SOLID, head[0]["solids"])
    nodes, end = take(packed, end, NODE, head[0]["nodes"])
    corners, end = take(packed, end, CORNER, head[0]["corners"])
    return Geometry(head, concessions, spare, shapes, solids, nodes, corners)


def in_order(scenery: Iterable[Shape]) -> list[Shape]:
    """Solid by solid, and first whatever a hand could carry."""
    return sorted(scenery, key=lambda s: (not s.free, s.body if s.observed else "", s.faceted))


def lay_out(shapes: Sequence[Shape], own: int, frames: Mapping[str, int]) -> Table:
    """Pack shapes, of which the first `own` are the robot's, and the rest `in_order`."""
    keys = [
        (index < own, s.link, frames[s.body] if s.observed else -1, index if s.faceted else -1)
        for index, s in enumerate(shapes)
    ]
    corners = [s.corners.reshape(-1, 3) for s in shapes if s.corners is not None]
    solids: list[tuple[int, ...]] = []
    start = root = 0
    for (_, link, frame, faceted), group in itertools.groupby(keys):
        count, surface = len(list(group)), shapes[start].corners if faceted >= 0 else None
        facets, facet = (0, 0) if surface is None else surface.shape[:2]
        motion = link, frame, shapes[start].free, 0, len(solids)
        solids.append((*motion, start, start + count, facet, facets, root))
        start, root = start + count, root + 2 * (facets or count) - 1

    records = np.zeros(_SPARE_SHAPES + len(shapes), SHAPE)
    if shapes:
        table, parts = records[_SPARE_SHAPES:], dict[str, int]()
        bodies, _, _, table["pose"], table["kind"], table["size"], table["radius"], *_ = zip(
            *shapes
        )
        table["part"] = [parts.setdefault(body, index) for index, body in enumerate(bodies)]
        if corners:
            counts = [0 if s.corners is None else s.corners.size // 3 for s in shapes]
            table["stop"] = np.cumsum(counts)
            table["start"] = table["stop"] - counts
    own_solids = len(set(keys[:own]))
    return pack(
        np.array(
            [(len(solids), len(shapes), root, sum(map(len, corners)), own_solids, 0, 0)], HEAD
        ),
        np.zeros(MOST_CONCESSIONS, CONCESSION),
        records,
        np.array([(*solid, 0.0, IDENTITY, 0.0) for solid in solids], SOLID),
        np.zeros(root, NODE),
        *(np.asarray(points, float) for points in corners),
    )


def head_of(packed: Table) -> Table:
    return take(packed, 0, HEAD, 1)[0]


def prepared(chain: Chain) -> Table:
    """A chain's solids, with their trees, which a chain that measures no distance never needs."""
    head, *_, solids, _, _ = unpack(chain.geometry)
    if head["epoch"][0] == 0:
        grow_trees(chain.geometry, 0, len(solids))
    return solids


def overwrite(packed: Table, source: Table) -> None:
    """Take over another chain's loads, facets and concessions."""
    head = head_of(packed)
    epoch, packed[:] = head["epoch"][0], source
    head["epoch"] = epoch + 1


@kernel
def grow_trees(packed: Table, start: int, stop: int) -> None:
    """Make the trees and the bounds of some solids: at first, or after their facets change."""
    head, _, _, shapes, solids, nodes, corners = unpack(packed)
    head[0].epoch += 1
    for solid in solids[start:stop]:
        count = solid.facets if solid.facet else solid.stop - solid.start
        centers, halves, solid.bound = np.zeros((count, 3)), np.zeros((count, 3)), 0.0
        for item in range(count):
            shape = shapes[solid.start + (0 if solid.facet else item)]
            shape.bound = _FLAT_EXTENT if shape.kind == PLANE else norm(shape.size) + shape.radius
            center, half = first(shape.pose), aligned_half(shape)
            if solid.facet:
                low, high = (math.inf, math.inf, math.inf), (-math.inf, -math.inf, -math.inf)
                for corner in corners[shape.start + item * solid.facet :][: solid.facet]:
                    x, y, z = transform(shape.pose, corner.at)
                    low = min(low[0], x), min(low[1], y), min(low[2], z)
                    high = max(high[0], x), max(high[1], y), max(high[2], z)
                half = (high[0] - low[0]) / 2, (high[1] - low[1]) / 2, (high[2] - low[2]) / 2
                center = add(low, half)
            skin = _FLAT_EXTENT if shape.kind == PLANE else shape.radius
            store(centers[item], center)
            store(halves[item], add(half, (skin, skin, skin)))
            extent = norm(halves[item]) if solid.facet else shape.bound
            solid.bound = max(solid.bound, norm(center) + extent)
        if count:
            grow_tree(nodes, solid.root, centers, halves, np.arange(count))


@inline
def displacement(before: Numbers, after: Numbers, bound: float) -> float:
    """The furthest that a point within `bound` of a frame's origin moves between two poses."""
    same = opposite = 0.0  # The change of the quaternion is at least the sine of half the angle.
    for k in range(3, 7):
        same += (after[k] - before[k]) ** 2
        opposite += (after[k] + before[k]) ** 2
    return norm(subtract(after, before)) + 2 * bound * math.sqrt(min(same, opposite))


@lean_kernel
def place_solids(solids: Table, chain: Chain) -> None:
    """Move the solids to where the chain has them, and add to each one's `travel`."""
    for index in range(len(solids)):
        solid = solids[index]
        link = chain.links[solid.link].pose
        pose = (
            frame_pose(chain, solid.frame)
            if solid.frame >= 0
            else make_pose(link, orientation(link))
        )
        if pose != make_pose(solid.pose, orientation(solid.pose)):
            solid.travel += displacement(solid.pose, pose, solid.bound)
            store(solid.pose, pose)


def hold(packed: Table, frame: int, links: Sequence[int]) -> None:
    """Make what an observed frame carries a load of the hands on some links, or of none."""
    head, _, _, _, solids, _, _ = unpack(packed)
    own = solids["link"][: head["own"][0]]
    moving = own[own != WORLD]
    load = solids["frame"] == frame
    solids["link"][load] = links[0] if links and len(moving) else WORLD
    solids["hands"][load] = sum(1 << int(index) for index in np.flatnonzero(np.isin(own, links)))
    solids["row"][load] = max(0, np.searchsorted(moving, links[0], "right") - 1) if links else 0
    head["epoch"] += head["epoch"] > 0

"""Finding where a margin must give way: at a start, at a grasp, and where a load rests."""

import numpy as np

from halocline._native.compiled import Record, Table, inline, lean_kernel
from halocline.kinematics.chain import Chain, update_chain
from halocline.kinematics.geometry import (
    CONCESSION,
    MOST_CONCESSIONS,
    Geometry,
    head_of,
    unpack,
)
from halocline.kinematics.neighbours import usual_gap
from halocline.kinematics.proximity import RESTING_GAP, Watch, list_near
from halocline.kinematics.robot import Robot
from halocline.spatial import compose, invert, store

TOUCHING = 1e-5  # m
ZONE = 0.03  # m from a tight place, within which a gap need not grow.
_DEEPEST_REST = 0.004  # m by which a load may seem to be in its support, with its pose's error.
_POSTURES = 24  # That are tried, to see whether two things can part.


def tight_places(chain: Chain, watch: Watch, may_rest: bool) -> Table:
    """A concession for each link or load that is now within a watch's horizon of some body.

    Its `gap` is the least over their shapes, and is negative if they overlap.
    """
    near = list_near(chain, watch)
    places = np.zeros(len(near), CONCESSION)
    return places[: _gather(chain.geometry, near, may_rest, places)]


@lean_kernel
def _gather(packed: Table, near: Table, may_rest: bool, places: Table) -> int:
    geometry, count = unpack(packed), 0
    for number in range(len(near)):
        pair = near[number]
        part, index = geometry.shapes[pair.other].part, 0
        while index < count and (places[index].solid != pair.solid or places[index].part != part):
            index += 1
        place, one, other = places[index], geometry.solids[pair.solid], geometry.solids[pair.anchor]
        if index == count or pair.distance < place.gap:
            place.solid, place.part, place.anchor = pair.solid, part, pair.anchor
            place.gap, place.rests = pair.distance, may_rest and is_resting(geometry, pair)
            place.zone, place.ceiling = 0.0 if place.rests else ZONE, np.inf
            store(place.pose, compose(invert(other.pose), one.pose))
        count = max(count, index + 1)
    return count


@inline
def is_resting(geometry: Geometry, near: Record) -> bool:
    """Whether a load just touches something that is not the robot."""
    own = geometry.head[0].own
    return bool(
        min(near.solid, near.anchor) >= own and -_DEEPEST_REST < near.distance < RESTING_GAP
    )


def pairs_of(places: Table) -> list[tuple[int, int]]:
    """The solid and the part of each."""
    return list(zip(places["solid"].tolist(), places["part"].tolist()))


def find_ceilings(robot: Robot, chain: Chain, watch: Watch, places: Table) -> None:
    """Mark the places that no motion of the arms would part, as a turret and the floor under it.

    A floating robot can leave anything but itself.
    """
    own, q = head_of(chain.geometry)["own"][0], chain.q.copy()
    candidates = np.flatnonzero((places["anchor"] < own) | (not robot.floating)).tolist()
    keys = pairs_of(places)
    gaps: dict[int, list[float]] = {index: [] for index in candidates}
    for chain.q[:] in robot.sample_postures[: _POSTURES if gaps else 0]:
        update_chain(chain)
        found = tight_places(chain, watch, may_rest=False)
        near = dict(zip(pairs_of(found), found["gap"].tolist()))
        gaps = {i: [*gaps[i], near[keys[i]]] for i in gaps if keys[i] in near}
        if not gaps:
            break
    for index, sampled in gaps.items():
        places["ceiling"][index] = usual_gap(np.array(sampled))
    chain.q[:] = q
    update_chain(chain)


def concede_here(robot: Robot, chain: Chain, watch: Watch, may_rest: bool) -> None:
    """Narrow the margins of whatever is close at present, and of nothing else."""
    places = tight_places(chain, watch, may_rest)
    if len(places):
        find_ceilings(robot, chain, watch, places)
    concede(chain, places)


def conceded(chain: Chain) -> Table:
    """A copy of the concessions that are in force."""
    head, concessions, *_ = unpack(chain.geometry)
    return concessions[: head["concessions"][0]].copy()


def concede(chain: Chain, *groups: Table) -> None:
    """Put these in force and no others, as far as there is room. An overlap gets no concession."""
    head = head_of(chain.geometry)
    head["concessions"] = 0
    head["epoch"] += head["epoch"] > 0
    for places in groups:
        if len(places):
            _append(chain.geometry, places)


@lean_kernel
def _append(packed: Table, places: Table) -> None:
    geometry = unpack(packed)
    head = geometry.head[0]
    for index in range(len(places)):
        if (
            places[index].rests or places[index].gap > TOUCHING
        ) and head.concessions < MOST_CONCESSIONS:
            geometry.concessions[head.concessions] = places[index]
            head.concessions += 1

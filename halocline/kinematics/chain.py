"""Forward kinematics and Jacobians of a tree of joints on a fixed or floating base."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from halocline._native.compiled import Array, Table, fields, inline, lean_kernel
from halocline.spatial import (
    ZERO,
    Pose,
    Vector,
    add,
    compose,
    cross,
    dot,
    first,
    from_rotation_vector,
    make_pose,
    multiply,
    normalize,
    orientation,
    rotate,
    scale,
    second,
    store,
    transform,
)

WORLD, BASE, FIRST_JOINT = 0, 1, 2
"""Rows of the table of links. Joint i moves link FIRST_JOINT + i."""

LINK = fields(
    parent=int,
    offset=(float, 7),  # Its pose in its parent, with the joint at `zero`.
    axis=(float, 3),
    slides=bool,
    zero=float,
    pose=(float, 7),  # In the world. The base's is an input, the others are computed.
)

FRAME = fields(
    link=int,
    offset=(float, 7),  # Its pose in that link. An observed frame lies in the link WORLD.
    twist=(float, 6),  # Of an observed frame, along the world's axes: what to feed forward.
    wrench=(float, 6),  # What a force-torque sensor there reads, along the frame's axes.
)


class Chain(NamedTuple):
    """A robot at one configuration: the base's pose and `q`, with what follows from them.

    The system velocity is a floating base's twist in its own frame, then the joint rates. Each of
    its entries has a screw: the twist, at the world's origin, that a unit of it gives every link
    that it moves.
    """

    links: Table
    frames: Table
    q: Array
    screws: Array  # Velocities × (linear, angular).
    moves: NDArray[np.bool_]  # Links × velocities.
    geometry: Table  # Its collision shapes and the scene's, which `geometry.unpack` reads.


@inline
def base_size(chain: Chain) -> int:
    """How many entries of the system velocity belong to the base: 6 or 0."""
    return len(chain.screws) - len(chain.q)


@lean_kernel
def update_chain(chain: Chain) -> None:
    """Compute every link's pose and every screw."""
    base = chain.links[BASE].pose
    if base_size(chain):
        for k in range(3):
            axis = rotate(orientation(base), (1.0 * (k == 0), 1.0 * (k == 1), 1.0 * (k == 2)))
            store(chain.screws[k], axis + ZERO)
            store(chain.screws[3 + k], cross(first(base), axis) + axis)
    for joint in range(len(chain.q)):
        link = chain.links[FIRST_JOINT + joint]
        pose = compose(chain.links[link.parent].pose, link.offset)
        position, turn = first(pose), orientation(pose)
        axis, travel = rotate(turn, first(link.axis)), chain.q[joint] - link.zero
        if link.slides:
            position = add(position, scale(travel, axis))
            screw = axis + ZERO
        else:
            turn = multiply(turn, from_rotation_vector(scale(travel, first(link.axis))))
            screw = cross(position, axis) + axis
        store(link.pose, make_pose(position, turn))
        store(chain.screws[base_size(chain) + joint], screw)


@lean_kernel
def integrate(chain: Chain, velocity: Array, duration: float) -> None:
    """Move the configuration by a system velocity. Call `update_chain` afterwards."""
    if base_size(chain):
        base = chain.links[BASE].pose
        position = transform(base, scale(duration, first(velocity)))
        turn = from_rotation_vector(scale(duration, second(velocity)))
        store(base, make_pose(position, normalize(multiply(orientation(base), turn))))
    for joint in range(len(chain.q)):
        chain.q[joint] += duration * velocity[base_size(chain) + joint]


@inline
def frame_pose(chain: Chain, frame: int) -> Pose:
    return compose(chain.links[chain.frames[frame].link].pose, chain.frames[frame].offset)


@inline
def column(chain: Chain, index: int, point: Vector) -> tuple[Vector, Vector]:
    """The linear and angular velocity that a unit of one system velocity gives to a point."""
    angular = second(chain.screws[index])
    return add(first(chain.screws[index]), cross(angular, point)), angular


@inline
def add_jacobian(jacobian: Array, sign: float, chain: Chain, link: int, point: Vector) -> None:
    """Add to six rows the twist of a point carried by `link`, along the world's axes."""
    for index in range(len(chain.screws)):
        if chain.moves[link, index]:
            linear, angular = column(chain, index, point)
            for k in range(3):
                jacobian[k, index] += sign * linear[k]
                jacobian[3 + k, index] += sign * angular[k]


@inline
def add_row(
    row: Array, chain: Chain, link: int, point: Vector, along: Vector, about: Vector
) -> None:
    """Add to one row `along` · v + `about` · ω, for a point carried by `link`."""
    for index in range(len(chain.screws)):
        if chain.moves[link, index]:
            linear, angular = column(chain, index, point)
            row[index] += dot(along, linear) + dot(about, angular)

"""The signed distance between two shapes, and the direction in which it grows."""

import math

from halocline._native.compiled import Record, Table, inline, lean_kernel
from halocline.kinematics.convex import Gap, convex_gap, support
from halocline.kinematics.shapes import CAPSULE, CYLINDER, ELLIPSOID, HULL, PLANE
from halocline.spatial import (
    UP,
    Vector,
    add,
    dot,
    first,
    norm,
    orientation,
    rotate,
    scale,
    subtract,
    transform,
    unrotate,
)

_MAX_ITERATIONS = 60
_TOLERANCE = 1e-12  # m. The search along a segment ends when it can gain no more than this.


@lean_kernel
def gap(a: Record, b: Record, corners: Table, bulge: float, with_depth: bool) -> Gap:
    """The gap from shape `a`, which must not be a plane, to `b`. `segment_gap` explains `bulge`.

    Where the shapes' cores overlap, the distance is at most 0. It is the depth only `with_depth`.
    """
    primitives = a.kind != HULL and b.kind != HULL and a.kind != ELLIPSOID and b.kind != ELLIPSOID
    if primitives and (a.kind == CAPSULE or b.kind == CAPSULE):
        swap = a.kind != CAPSULE or (b.kind == CAPSULE and b.size[2] < a.size[2])
        capsule, other = (b, a) if swap else (a, b)
        half = rotate(orientation(capsule.pose), first(capsule.size))
        start, end = subtract(first(capsule.pose), half), add(first(capsule.pose), half)
        distance, point, normal = segment_gap(start, end, other, bulge)
        return distance - capsule.radius, point, scale(-1.0 if swap else 1.0, normal)
    if b.kind == PLANE:
        normal = rotate(orientation(b.pose), UP)
        point = support(a, corners, scale(-1.0, normal))
        return dot(normal, subtract(point, first(b.pose))), point, normal
    distance, point, normal = convex_gap(a, b, corners, with_depth)
    return distance - a.radius - b.radius, point, normal


@lean_kernel
def segment_gap(start: Vector, end: Vector, shape: Record, bulge: float) -> Gap:
    """The least of d(t) − 4 · bulge · t (1 − t) along a segment, where d is a point's distance.

    Beside a flat face, the nearest point of a straight segment jumps from end to end as it turns.
    If the segment bulges a little, that point slides. Since d is convex, its slope has one root,
    which the Illinois method finds.
    """
    origin = to_local(shape, start)
    along = subtract(to_local(shape, end), origin)
    if dot(along, along) == 0:
        bulge = 0.0
    low, high, t = 0.0, 1.0, 0.0
    distance, normal = point_distance(shape, origin)
    falling = dot(normal, along) - 4 * bulge  # The slope at `low`. `rising` is that at `high`.
    if falling < 0:
        t = 1.0
        distance, normal = point_distance(shape, add(origin, along))
        rising, last_moved = dot(normal, along) + 4 * bulge, 0
        for _ in range(_MAX_ITERATIONS if rising > 0 else 0):
            t = (low * rising - high * falling) / (rising - falling)
            distance, normal = point_distance(shape, add(origin, scale(t, along)))
            slope = dot(normal, along) + 4 * bulge * (2 * t - 1)
            if abs(slope) * (high - low) < _TOLERANCE:
                break
            # If the same end moves twice in a row, halving the other's slope keeps the search fast.
            if slope < 0:
                rising = rising / 2 if last_moved < 0 else rising
                low, falling, last_moved = t, slope, -1
            else:
                falling = falling / 2 if last_moved > 0 else falling
                high, rising, last_moved = t, slope, 1
    point = transform(shape.pose, add(origin, scale(t, along)))
    return distance - 4 * bulge * t * (1 - t), point, rotate(orientation(shape.pose), normal)


@inline
def to_local(shape: Record, point: Vector) -> Vector:
    """A point of the world, in a shape's own frame."""
    return unrotate(orientation(shape.pose), subtract(point, first(shape.pose)))


@lean_kernel
def point_distance(shape: Record, point: Vector) -> tuple[float, Vector]:
    """The signed distance of a point and its gradient, both in the shape's own frame.

    A hull or an ellipsoid counts as its box.
    """
    x, y, z = point
    if shape.kind == PLANE:
        return z, UP
    above, side = abs(z) - shape.size[2], math.copysign(1.0, z)
    if shape.kind == CYLINDER:
        across = math.sqrt(x * x + y * y)
        u, v = (x / across, y / across) if across > 0 else (1.0, 0.0)
        beside = across - shape.size[0]
        outside = (u * max(0.0, beside), v * max(0.0, beside), side * max(0.0, above))
    else:
        ahead, left = abs(x) - shape.size[0], abs(y) - shape.size[1]
        u, v = math.copysign(1.0, x), math.copysign(1.0, y)
        outside = (u * max(0.0, ahead), v * max(0.0, left), side * max(0.0, above))
        beside, u, v = (ahead, u, 0.0) if ahead > left else (left, 0.0, v)
    distance = norm(outside)
    if distance > 0:
        return distance - shape.radius, scale(1 / distance, outside)
    if above > beside:  # The point is inside the core, so the nearest face decides.
        return above - shape.radius, (0.0, 0.0, side)
    return beside - shape.radius, (u, v, 0.0)

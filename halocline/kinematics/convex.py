"""The distance between two convex shapes, by Gilbert, Johnson and Keerthi's method (GJK).

The shapes a and b are as far apart as the origin is from their Minkowski difference a − b, the set
of all differences of their points. The method learns about that set only through `support`.
"""

import math

from halocline._native.compiled import Record, Table, inline, lean_kernel
from halocline.kinematics.shapes import BOX, CYLINDER, ELLIPSOID, HULL
from halocline.physics.six_vectors import join
from halocline.spatial import (
    UP,
    ZERO,
    Vector,
    add,
    cross,
    dot,
    first,
    norm,
    orientation,
    rotate,
    scale,
    second,
    subtract,
    transform,
    unrotate,
)

Gap = tuple[float, Vector, Vector]
"""The signed distance from one shape to another, a point on the line between their nearest
points, and the unit vector along which the first must move to widen it."""

_Corner = tuple[float, float, float, float, float, float]
"""A point of a − b, then the point of a that gave it. `dot`, `cross` and the other functions of a
vector read the first three numbers alone, and so take a corner for its point of a − b."""
_difference, _point_on_a = first, second

_TOLERANCE = 1e-10  # m
_MAX_ITERATIONS = 60  # Boxes need a few. On a curved side the search only converges.
_FLAT_TRIANGLE, _FLAT_TETRAHEDRON = 1e-28, 1e-18  # m⁴ and m³, under which the signs are rounding.
_PARALLEL = 1e-9  # Two axes with a shorter cross product give no direction.
_NO_AXIS = 3  # After x, y and z.
_REFINEMENTS = 12  # Of the way out of an overlap, at most.
_JUST_CLEAR = 1e-6  # m


@lean_kernel
def support(shape: Record, corners: Table, direction: Vector) -> Vector:
    """The point of a shape's core that lies furthest along a direction."""
    x, y, z = local = unrotate(orientation(shape.pose), direction)
    a, b, c = first(shape.size)
    if shape.kind == HULL:
        furthest, most = shape.start, -math.inf
        for index in range(shape.start, shape.stop):
            height = dot(corners[index].at, local)
            if height > most:
                furthest, most = index, height
        point = first(corners[furthest].at)
    elif shape.kind == ELLIPSOID:
        factor = 1 / max(norm((a * x, b * y, c * z)), 1e-300)
        point = (factor * a * a * x, factor * b * b * y, factor * c * c * z)
    elif shape.kind == CYLINDER:
        factor = a / max(math.sqrt(x * x + y * y), 1e-300)
        point = (factor * x, factor * y, math.copysign(c, z))
    else:
        point = (math.copysign(a, x), math.copysign(b, y), math.copysign(c, z))
    return transform(shape.pose, point)


@lean_kernel
def convex_gap(a: Record, b: Record, corners: Table, with_depth: bool) -> Gap:
    """The gap between two shapes' cores. Without `with_depth`, any overlap counts as no gap.

    An overlap's depth is the shortest way out. Separating axes give a first guess. Then `a` is
    taken as just clear that way, and the direction of the gap that it has there is a better guess.
    """
    distance, point, way_out = _separation(a, b, corners, ZERO)
    if distance > 0 or not with_depth:
        return distance, point, way_out
    distance, point, way_out = _overlap(a, b, corners)
    for _ in range(0 if a.kind == BOX and b.kind == BOX else _REFINEMENTS):
        apart, near, normal = _separation(a, b, corners, scale(_JUST_CLEAR - distance, way_out))
        depth = dot(_corner(a, b, corners, normal, ZERO), normal)
        if apart == 0 or depth < distance + _TOLERANCE:
            break
        distance, point, way_out = min(0.0, depth), near, normal
    return distance, point, way_out


@lean_kernel
def _separation(a: Record, b: Record, corners: Table, shift: Vector) -> Gap:
    """Search for the point of a − b that is nearest to the origin, with `a` moved by `shift`.

    The search keeps a triangle p, q, r. Each new corner makes a tetrahedron with that triangle, and
    the tetrahedron's nearest face becomes the next triangle. Shapes that overlap get a gap of 0.
    """
    nearest = p = q = r = _corner(a, b, corners, subtract(first(a.pose), first(b.pose)), shift)
    for _ in range(_MAX_ITERATIONS):
        distance = norm(nearest)
        if distance < _TOLERANCE:
            return 0.0, _point_on_a(nearest), UP
        new = _corner(a, b, corners, _difference(nearest), shift)
        if distance - dot(new, nearest) / distance < _TOLERANCE:
            break
        if _encloses_origin(new, p, q, r):
            return 0.0, _point_on_a(nearest), UP
        best, one, other = nearest, p, q
        for u, v in ((p, q), (q, r), (r, p)):
            candidate = _nearest_on_triangle(new, u, v)
            if dot(candidate, candidate) < dot(best, best):
                best, one, other = candidate, u, v
        if norm(best) >= distance:
            break
        nearest, p, q, r = best, new, one, other
    return norm(nearest), _point_on_a(nearest), scale(1 / norm(nearest), nearest)


@inline
def _corner(a: Record, b: Record, corners: Table, direction: Vector, shift: Vector) -> _Corner:
    """The point of a + shift − b that lies furthest against a direction."""
    point = support(a, corners, scale(-1.0, direction))
    return join(subtract(add(point, shift), support(b, corners, direction)), point)


@inline
def _mix(p: _Corner, q: _Corner, t: float) -> _Corner:
    """The corner at the fraction t of the way from p to q."""
    edge, edge_on_a = subtract(q, p), subtract(_point_on_a(q), _point_on_a(p))
    return join(add(p, scale(t, edge)), add(_point_on_a(p), scale(t, edge_on_a)))


@inline
def _nearest_on_edge(p: _Corner, q: _Corner) -> _Corner:
    edge = subtract(q, p)
    return _mix(p, q, min(1.0, max(0.0, -dot(p, edge) / max(dot(edge, edge), 1e-300))))


@lean_kernel
def _nearest_on_triangle(p: _Corner, q: _Corner, r: _Corner) -> _Corner:
    """The triangle's nearest point to the origin, whose barycentric weights are u, v and w.

    The edge from q to r is left out, since the search had already tried it before it found p.
    """
    normal = cross(subtract(q, p), subtract(r, p))
    u, v, w = dot(normal, cross(q, r)), dot(normal, cross(r, p)), dot(normal, cross(p, q))
    if min(u, v, w) > 0 and dot(normal, normal) > _FLAT_TRIANGLE:
        return _mix(_mix(p, q, v / (u + v)), r, w / (u + v + w))
    one, other = _nearest_on_edge(p, q), _nearest_on_edge(p, r)
    return one if dot(one, one) < dot(other, other) else other


@inline
def _encloses_origin(p: _Corner, q: _Corner, r: _Corner, s: _Corner) -> bool:
    pq, rs = cross(p, q), cross(r, s)
    volumes = dot(q, rs), -dot(p, rs), dot(s, pq), -dot(r, pq)
    return min(volumes) > _FLAT_TETRAHEDRON or max(volumes) < -_FLAT_TETRAHEDRON


@lean_kernel
def _overlap(a: Record, b: Record, corners: Table) -> Gap:
    """A way out for shapes that overlap, by the separating-axis test.

    The directions tried are each shape's axes, their cross products, and the line of the centres.
    For two boxes, the shortest way out is always among these.
    """
    apart = subtract(first(a.pose), first(b.pose))
    distance, point, way_out = -math.inf, first(a.pose), (0.0, 0.0, 1.0)
    for i in range(_NO_AXIS + 1):
        for j in range(_NO_AXIS + 1):
            u, v = _axis(a, i), _axis(b, j)
            if i < _NO_AXIS and j < _NO_AXIS:
                normal = cross(u, v)
            elif i != j:
                normal = add(u, v)  # One shape's axis, since the other vector is zero.
            else:
                normal = apart
            if norm(normal) > _PARALLEL:
                normal = scale(math.copysign(1 / norm(normal), dot(normal, apart)), normal)
                corner = _corner(a, b, corners, normal, ZERO)
                if dot(corner, normal) > distance:
                    distance, point, way_out = dot(corner, normal), _point_on_a(corner), normal
                    if j == _NO_AXIS:  # The face is a's, so the deepest point is b's.
                        point = subtract(point, corner)
    return min(0.0, distance), point, way_out


@inline
def _axis(shape: Record, k: int) -> Vector:
    """A shape's x, y or z axis in the world, or zero for `_NO_AXIS`."""
    return rotate(orientation(shape.pose), (1.0 * (k == 0), 1.0 * (k == 1), 1.0 * (k == 2)))

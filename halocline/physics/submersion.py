"""How much of a body is under the surface, and where the centre of that part lies."""

import math

from halocline._native.compiled import Array, Record, inline, lean_kernel
from halocline.physics.engine import Engine
from halocline.physics.orbits import has_waves
from halocline.physics.rotations import into, out_of
from halocline.physics.water import Water, surface_over
from halocline.spatial import ZERO, Vector, add, cross, dot, first, norm, scale, store, subtract

_DRY = 1e-12  # A submerged fraction this small is rounding error, and has no meaningful centre.


@lean_kernel
def immerse(engine: Engine, water: Water, time: float) -> None:
    """Set each body's `submerged` and `submerged_center`, and each flex piece's `surface`."""
    for index in range(1, len(water.bodies)):
        body = water.bodies[index]
        if body.wet:
            up, depth = _water_plane(engine, water, index, time)
            body.submerged, center = _submerged_part(water, body, up, depth)
            store(body.submerged_center, center)
    for index in range(len(water.flex_pieces)):
        piece = water.flex_pieces[index]
        vertex = first(engine.flexvert_xpos[piece.vertex])
        piece.surface = surface_over(water, vertex, piece.half_height, time)[0]


@inline
def _water_plane(engine: Engine, water: Water, index: int, time: float) -> tuple[Vector, float]:
    """The surface's normal in a body's frame, and the depth of the body's origin along it.

    Waves cut a body as the plane that touches them over the middle of its solids.
    """
    body, origin, rotation = water.bodies[index], first(engine.xpos[index]), engine.xmat[index]
    if not has_waves(water.sea):
        return (rotation[6], rotation[7], rotation[8]), water.surface - origin[2]
    middle = out_of(rotation, first(body.solid_center))
    radius = body.radius + norm(middle)
    height, slope_x, slope_y = surface_over(water, add(origin, middle), radius, time)
    normal = (-slope_x, -slope_y, 1.0)
    cosine = 1 / norm(normal)
    depth = height - slope_x * middle[0] - slope_y * middle[1] - origin[2]
    return into(rotation, scale(cosine, normal)), cosine * depth


@inline
def _submerged_part(water: Water, body: Record, up: Vector, depth: float) -> tuple[float, Vector]:
    """The submerged fraction of a body, and its centre of buoyancy in its own frame.

    The geoms give the fraction, and how far the centre lies from that of the fully submerged body.
    """
    if depth >= body.radius:
        return 1.0, first(body.buoyancy_center)
    volume, moment = 0.0, ZERO
    if depth > -body.radius:
        for index in range(body.first_solid, body.first_solid + body.solids):
            solid = water.solids[index]
            if solid.triangles:
                part, part_moment = _polyhedron(solid, water.triangles, up, depth)
            else:
                part, part_moment = _ellipsoid(solid, up, depth)
            volume, moment = volume + part, add(moment, part_moment)
    if volume <= _DRY * body.solid_volume:
        return 0.0, ZERO
    shift = subtract(scale(1 / volume, moment), body.solid_center)
    return min(1.0, volume / body.solid_volume), add(first(body.buoyancy_center), shift)


@inline
def _ellipsoid(solid: Record, up: Vector, depth: float) -> tuple[float, Vector]:
    """The submerged volume and its first moment: a unit sphere's cap, stretched."""
    top = ZERO  # From the centre to the highest point, times the height of that point.
    for k in range(3):
        axis = (solid.axes[k], solid.axes[3 + k], solid.axes[6 + k])
        top = add(top, scale(solid.half_size[k] ** 2 * dot(axis, up), axis))
    half_height = math.sqrt(dot(top, up))
    level = min(1.0, max(-1.0, (depth - dot(first(solid.center), up)) / half_height))
    volume = solid.volume * (1 + level) ** 2 * (2 - level) / 4
    below_center = solid.volume * 3 / 16 * (1 - level**2) ** 2
    return volume, subtract(
        scale(volume, first(solid.center)), scale(below_center / half_height, top)
    )


@inline
def _polyhedron(solid: Record, triangles: Array, up: Vector, depth: float) -> tuple[float, Vector]:
    """A mesh's submerged volume and first moment, as tetrahedra from a point of the surface.

    The cut that closes the submerged part lies in that surface, so it adds no volume.
    """
    center = first(solid.center)
    apex = add(center, scale(depth - dot(center, up), up))
    volume, moment = 0.0, ZERO
    for index in range(solid.first_triangle, solid.first_triangle + solid.triangles):
        a = subtract(first(triangles[index, 0]), apex)
        b = subtract(first(triangles[index, 1]), apex)
        c = subtract(first(triangles[index, 2]), apex)
        wet_corners = int(dot(a, up) < 0) + int(dot(b, up) < 0) + int(dot(c, up) < 0)
        if wet_corners >= 2:  # Add the whole triangle. A dry corner is taken off below.
            part, part_moment = _tetrahedron(a, b, c)
            volume, moment = volume + part, add(moment, part_moment)
        if wet_corners == 1 or wet_corners == 2:
            while (dot(a, up) < 0) != (wet_corners == 1):  # Make `a` the odd corner out.
                a, b, c = b, c, a
            part, part_moment = _tetrahedron(a, _waterline(a, b, up), _waterline(a, c, up))
            sign = 1.0 if wet_corners == 1 else -1.0
            volume, moment = volume + sign * part, add(moment, scale(sign, part_moment))
    return volume, add(moment, scale(volume, apex))


@inline
def _waterline(a: Vector, b: Vector, up: Vector) -> Vector:
    """The point at which the edge from `a` to `b` crosses the surface."""
    return add(a, scale(dot(a, up) / (dot(a, up) - dot(b, up)), subtract(b, a)))


@inline
def _tetrahedron(a: Vector, b: Vector, c: Vector) -> tuple[float, Vector]:
    """The signed volume and the first moment of the tetrahedron from the origin to a triangle."""
    volume = dot(a, cross(b, c)) / 6
    return volume, scale(volume / 4, add(add(a, b), c))

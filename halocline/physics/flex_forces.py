"""The forces of the water on ropes, sheets and soft solids.

Each piece obeys Morison's equation, with u its velocity through the water, and ⊥ and ∥ the parts
across and along its element as that now lies:

    f = −m_A (du/dt)⊥ − c⊥ |u⊥| u⊥ − c∥ |u∥| u∥ + buoyancy
"""

from halocline._native.compiled import Array, Record, inline, lean_kernel
from halocline.physics.engine import Engine
from halocline.physics.six_vectors import com_angular_part, com_linear_part
from halocline.physics.water import Water
from halocline.spatial import Vector, add, cross, dot, first, norm, scale, subtract

_AXES = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))


@lean_kernel
def add_flex_forces(engine: Engine, water: Water) -> None:
    """Add each piece to the com-based `force` and `inertia` of the body that holds its vertex."""
    for index in range(len(water.flex_pieces)):
        piece = water.flex_pieces[index]
        body, position = water.bodies[piece.body], first(engine.flexvert_xpos[piece.vertex])
        submerged = min(1.0, max(0.0, (1 + (piece.surface - position[2]) / piece.half_height) / 2))
        lever, twist = subtract(position, engine.subtree_com[body.root]), engine.cvel[piece.body]
        velocity = _at_point(twist, lever)
        acceleration = add(
            _at_point(body.acceleration, lever), cross(com_angular_part(twist), velocity)
        )

        direction = _direction(engine, piece)
        u = subtract(velocity, add(water.current, body.flow))
        across = _across(piece, direction, u)
        along = subtract(u, across)
        drag = add(
            scale(piece.drag_across * norm(across), across),
            scale(piece.drag_along * norm(along), along),
        )
        u_rate = _across(piece, direction, subtract(acceleration, body.flow_rate))
        lift = scale(water.density * piece.volume, subtract(body.flow_rate, water.gravity))
        force = subtract(lift, add(drag, scale(piece.added_mass, u_rate)))
        _add_force(body.force, lever, scale(submerged, force))

        for row in range(6):  # The force that resists a unit acceleration about or along an axis.
            unit = cross(_AXES[row], lever) if row < 3 else _AXES[row - 3]
            resisting = scale(submerged * piece.added_mass, _across(piece, direction, unit))
            _add_force(body.inertia[row], lever, resisting)


@inline
def _direction(engine: Engine, piece: Record) -> Vector:
    """A plate's normal or a rope's tangent. It is zero if the element has no extent."""
    points, corners = engine.flexvert_xpos, piece.corners
    direction = subtract(points[corners[1]], points[corners[0]])
    if piece.is_plate:
        direction = cross(direction, subtract(points[corners[2]], points[corners[0]]))
    length = norm(direction)
    return scale(1 / length if length > 0 else 0.0, direction)


@inline
def _across(piece: Record, direction: Vector, vector: Vector) -> Vector:
    part = scale(dot(direction, vector), direction)
    return part if piece.is_plate else subtract(vector, part)


@inline
def _at_point(motion: Array, lever: Vector) -> Vector:
    return add(com_linear_part(motion), cross(com_angular_part(motion), lever))


@inline
def _add_force(wrench: Array, lever: Vector, force: Vector) -> None:
    torque = cross(lever, force)
    for k in range(3):
        wrench[k] += torque[k]
        wrench[3 + k] += force[k]

"""The forces of the water on an articulated system.

Each body obeys Fossen's equation in its own frame, with ν_r its twist relative to the current:

    τ = −M_A dν_r/dt − ν_r ×* M_A ν_r − (D + |u_r| D_f) ν_r − D_q (|ν_r| ν_r) + buoyancy

The part of dν_r/dt that depends on the joint accelerations is not known before the step is
solved, and a guess from the last step diverges once the added mass exceeds the body's mass. So
that part goes into the mass matrix, as Σ Jᵀ M_A J, and the rest is applied as a force.
"""

from halocline._native.compiled import Array, Record, inline, lean_kernel
from halocline.physics.engine import Engine
from halocline.physics.flex_forces import add_flex_forces
from halocline.physics.rotations import into, out_of
from halocline.physics.six_vectors import (
    Six,
    angular_part,
    com_angular_part,
    com_linear_part,
    join,
    linear_part,
)
from halocline.physics.submersion import immerse
from halocline.physics.water import Water
from halocline.spatial import ZERO, Numbers, Vector, add, cross, first, norm, scale, store, subtract

_LINEAR, _ANGULAR = 0, 3  # The row or column at which each block of an added mass begins.


@lean_kernel
def add_water(engine: Engine, water: Water) -> None:
    """`immerse` and `add_immersed`, for a model whose water is calm and steady."""
    immerse(engine, water, 0.0)
    add_immersed(engine, water)


@lean_kernel
def add_immersed(engine: Engine, water: Water) -> None:
    """Add the added mass to `M` and the other forces to `qfrc_fluid` and `qfrc_passive`.

    MuJoCo's position and velocity stages must have run. One pass down the tree finds each body's
    force and inertia, and one pass back up sums them, as in the composite-rigid-body algorithm.
    """
    bodies = water.bodies
    _find_accelerations(engine, water, False)
    for index in range(1, len(bodies)):
        _set_body_force(engine, water, index)
        if bodies[index].wet:
            _place_added_mass(engine, bodies[index], index)
    if len(water.flex_pieces):
        add_flex_forces(engine, water)
    for index in range(len(bodies) - 1, 0, -1):
        body, parent = bodies[index], bodies[bodies[index].parent]
        if parent.wet:
            for i in range(6):
                parent.force[i] += body.force[i]
                for j in range(6):
                    parent.inertia[i, j] += body.inertia[i, j]
    for dof in range(len(engine.qvel)):  # Project each subtree's totals onto its joint's axes.
        body = bodies[engine.dof_bodyid[dof]]
        engine.qfrc_fluid[dof] = _dot_six(engine.cdof[dof], body.force)
        engine.qfrc_passive[dof] += engine.qfrc_fluid[dof]
        momentum = _matrix_times(body.inertia, engine.cdof[dof])
        for entry in range(engine.M_rowadr[dof], engine.M_rowadr[dof] + engine.M_rownnz[dof]):
            engine.M[entry] += _dot_six(engine.cdof[engine.M_colind[entry]], momentum)


@lean_kernel
def add_body_forces(engine: Engine, water: Water) -> None:
    """Add the whole force of the water on each body to `xfrc_applied`, once `qacc` is solved.

    Force sensors read `xfrc_applied`, and know nothing of `qfrc_fluid` or of the added mass.
    """
    _find_accelerations(engine, water, True)
    for index in range(1, len(water.bodies)):
        _set_body_force(engine, water, index)
    if len(water.flex_pieces):
        add_flex_forces(engine, water)
    for index in range(1, len(water.bodies)):
        body = water.bodies[index]
        force = com_linear_part(body.force)
        lever = subtract(engine.subtree_com[body.root], engine.xipos[index])
        wrench = join(force, add(com_angular_part(body.force), cross(lever, force)))
        for i in range(6):
            engine.xfrc_applied[index, i] += wrench[i]


@inline
def relative_velocity(engine: Engine, water: Water, index: int, point: Vector) -> Vector:
    """The velocity through the water of a point of a body, both in the body's frame."""
    body, rotation = water.bodies[index], engine.xmat[index]
    origin = subtract(engine.xpos[index], engine.subtree_com[body.root])
    twist = _to_body(rotation, origin, engine.cvel[index])
    velocity = add(linear_part(twist), cross(angular_part(twist), point))
    return subtract(velocity, into(rotation, add(water.current, body.flow)))


@inline
def _find_accelerations(engine: Engine, water: Water, solved: bool) -> None:
    """Each body's spatial acceleration: with the solved `qacc`, or else with `qacc` = 0."""
    for index in range(1, len(water.bodies)):
        body = water.bodies[index]
        store(body.acceleration, water.bodies[body.parent].acceleration)
        for dof in range(body.first_dof, body.first_dof + body.dofs):
            qacc = engine.qacc[dof] if solved else 0.0
            for i in range(6):
                body.acceleration[i] += engine.cdof_dot[dof, i] * engine.qvel[dof]
                body.acceleration[i] += engine.cdof[dof, i] * qacc


@inline
def _set_body_force(engine: Engine, water: Water, index: int) -> None:
    """Set a body's force by Fossen's equation."""
    body, rotation = water.bodies[index], engine.xmat[index]
    if body.submerged == 0:
        store(body.force, join(ZERO, ZERO))
        return

    origin = subtract(engine.xpos[index], engine.subtree_com[body.root])
    twist = _to_body(rotation, origin, engine.cvel[index])
    current = into(rotation, add(water.current, body.flow))
    current_rate = into(rotation, first(body.flow_rate))
    v, omega = subtract(linear_part(twist), current), angular_part(twist)  # ν_r
    acceleration = _to_body(rotation, origin, body.acceleration)
    v_rate = subtract(add(linear_part(acceleration), cross(omega, current)), current_rate)

    inertial = _matrix_times(body.added_mass, join(v_rate, angular_part(acceleration)))
    momentum = _matrix_times(body.added_mass, join(v, omega))
    coriolis_force = cross(omega, linear_part(momentum))
    coriolis_torque = add(cross(omega, angular_part(momentum)), cross(v, linear_part(momentum)))
    drag_force, drag_torque = _drag(water, body, v, omega)
    # The pressure that holds the water up, and accelerates it, does the same to the body.
    lift_per_mass = subtract(current_rate, into(rotation, first(water.gravity)))
    lift = scale(water.density * body.volume, lift_per_mass)

    force = subtract(lift, add(add(linear_part(inertial), coriolis_force), drag_force))
    resisting = add(add(angular_part(inertial), coriolis_torque), drag_torque)
    torque = subtract(cross(body.submerged_center, lift), resisting)
    wrench = join(scale(body.submerged, force), scale(body.submerged, torque))
    store(body.force, _to_com(rotation, origin, wrench))


@inline
def _drag(water: Water, body: Record, v: Vector, omega: Vector) -> tuple[Vector, Vector]:
    """The force and torque that overcome the drag: as stated, and as estimated for each solid."""
    force, torque = ZERO, ZERO
    if body.states_drag:
        proportional = _matrix_times(body.linear_drag, join(v, omega))
        squares = join(_signed_square(v), _signed_square(omega))
        quadratic = _matrix_times(body.quadratic_drag, squares)
        force = add(linear_part(proportional), linear_part(quadratic))
        torque = add(angular_part(proportional), angular_part(quadratic))
    if body.states_forward_drag:
        under_way = _matrix_times(body.forward_drag, join(v, omega))
        force = add(force, scale(abs(v[0]), linear_part(under_way)))
        torque = add(torque, scale(abs(v[0]), angular_part(under_way)))
    if body.solids_drag:
        for index in range(body.first_solid, body.first_solid + body.solids):
            solid = water.solids[index]
            center = first(solid.center)
            solid_force = _solid_drag(
                solid.axes, linear_part(solid.drag), add(v, cross(omega, center))
            )
            force = add(force, solid_force)
            torque = add(torque, cross(center, solid_force))
            torque = add(torque, _solid_drag(solid.axes, angular_part(solid.drag), omega))
    return force, torque


@inline
def _solid_drag(axes: Array, c: Vector, velocity: Vector) -> Vector:
    """c |u| u along each of a solid's axes. |u| is the whole speed, so a sphere is isotropic."""
    u = into(axes, velocity)
    return out_of(axes, scale(norm(u), (c[0] * u[0], c[1] * u[1], c[2] * u[2])))


@inline
def _place_added_mass(engine: Engine, body: Record, index: int) -> None:
    """Write the added mass as a com-based inertia: turn its blocks, then shift their origin."""
    rotation, inertia = engine.xmat[index], body.inertia
    origin = subtract(engine.xpos[index], engine.subtree_com[body.root])
    # Each block is three rows, along the world's axes and about the body's origin.
    mass = _turn_block(rotation, body, _LINEAR, _LINEAR)
    coupling = _turn_block(rotation, body, _LINEAR, _ANGULAR)
    moment = _turn_block(rotation, body, _ANGULAR, _ANGULAR)
    for i in range(3):  # The force along axis i, per angular and per linear acceleration.
        store(inertia[3 + i], join(add(coupling[i], cross(origin, mass[i])), mass[i]))
    for i in range(3):  # The torque about axis i, likewise. The matrix is symmetric.
        j, k = (i + 1) % 3, (i + 2) % 3
        per_linear = (inertia[3, i], inertia[4, i], inertia[5, i])
        own = add(moment[i], subtract(scale(origin[j], coupling[k]), scale(origin[k], coupling[j])))
        store(inertia[i], join(add(own, cross(origin, per_linear)), per_linear))


@inline
def _turn_block(r: Array, body: Record, row: int, column: int) -> tuple[Vector, Vector, Vector]:
    """The rows of R A Rᵀ, for the submerged share A of a 3 × 3 block of the added mass."""
    block, share = body.added_mass[row:, column:], body.submerged
    x = out_of(r, scale(share, block[:, 0]))
    y = out_of(r, scale(share, block[:, 1]))
    z = out_of(r, scale(share, block[:, 2]))
    return (
        out_of(r, (x[0], y[0], z[0])),
        out_of(r, (x[1], y[1], z[1])),
        out_of(r, (x[2], y[2], z[2])),
    )


@inline
def _to_body(rotation: Array, origin: Vector, motion: Array) -> Six:
    """A com-based (angular, linear) motion, as a (linear, angular) one in the body's frame."""
    angular = com_angular_part(motion)
    linear = add(com_linear_part(motion), cross(angular, origin))
    return join(into(rotation, linear), into(rotation, angular))


@inline
def _to_com(rotation: Array, origin: Vector, wrench: Six) -> Six:
    """A (force, torque) in the body's frame, as a com-based (torque, force)."""
    force = out_of(rotation, linear_part(wrench))
    torque = add(out_of(rotation, angular_part(wrench)), cross(origin, force))
    return join(torque, force)


@inline
def _dot_six(a: Numbers, b: Numbers) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3] + a[4] * b[4] + a[5] * b[5]


@inline
def _matrix_times(m: Array, x: Numbers) -> Six:
    return (
        _dot_six(m[0], x),
        _dot_six(m[1], x),
        _dot_six(m[2], x),
        _dot_six(m[3], x),
        _dot_six(m[4], x),
        _dot_six(m[5], x),
    )


@inline
def _signed_square(v: Vector) -> Vector:
    return abs(v[0]) * v[0], abs(v[1]) * v[1], abs(v[2]) * v[2]

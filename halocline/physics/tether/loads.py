"""The loads on a node, other than its links' tensions.

Each metre obeys Morison's equation, with u its velocity through the water, a the water's
acceleration, and ⊥ and ∥ the parts across and along the cable:

    m dv/dt = m g + ρ A (a − g) − m_A (dv/dt − a)⊥ − c⊥ |u⊥| u⊥ − c∥ |u∥| u∥

Drag and friction take their size from the step's start and their velocity from its end, so that
they can only dissipate. The ground and the surface are springs, which the solver takes implicitly.
"""

from halocline._native.compiled import Array, Record, inline, lean_kernel
from halocline.physics.tether.cable import Cable
from halocline.physics.tether.ground import clearance
from halocline.physics.tether.symmetric import Symmetric, axial, plus, times
from halocline.spatial import UP, ZERO, Vector, add, dot, first, norm, scale, store, subtract

_CREEP = 1e-4  # m/s. Friction is viscous below this speed, and Coulomb's above.
_TINY = 1e-12


@lean_kernel
def set_loads(cable: Cable, gravity: Array, timestep: float) -> None:
    """Set each free node's `inertia` and `momentum`, and find the ground under it."""
    material, nodes = cable.material[0], cable.nodes
    weight = scale(material.mass - material.displaced_mass, gravity)
    for index in range(1, cable.state[0].count + 1):
        node = nodes[index]
        tangent = add(nodes[index - 1].direction, node.direction)
        tangent = scale(1 / (norm(tangent) + _TINY), tangent)
        node.waterline = max(material.diameter, node.span * abs(tangent[2]))
        wet = node.span * (1 - _dry_share(node, node.position[2]))

        through = subtract(node.velocity, node.flow)
        speed_along = dot(through, tangent)
        speed_across = norm(subtract(through, scale(speed_along, tangent)))
        across = wet * material.drag_across * speed_across
        drag = axial(across, wet * material.drag_along * abs(speed_along) - across, tangent)
        added = wet * material.added_mass
        mass = axial(node.span * material.mass + added, -added, tangent)
        carried = axial(wet * material.displaced_mass + added, -added, tangent)
        force = add(times(drag, node.flow), times(carried, node.flow_rate))
        force = add(force, scale(node.span, weight))
        store(node.momentum, add(times(mass, node.velocity), scale(timestep, force)))

        distance, normal = clearance(cable.ground, first(node.position))
        node.clearance = distance - material.diameter / 2
        store(node.normal, normal)
        if node.support > 0:
            sliding = subtract(node.velocity, scale(dot(node.velocity, normal), normal))
            friction = material.friction * node.support / max(norm(sliding), _CREEP)
            drag = plus(drag, 1.0, axial(friction, -friction, normal))
        store(node.inertia, plus(mass, timestep, drag))


@inline
def boundary_load(
    material: Record, node: Record, gravity: float, timestep: float
) -> tuple[Vector, Symmetric]:
    """The ground's push and the buoyancy lost above the surface, and their stiffness.

    They are those at the step's end, if the node keeps its `velocity`. `gravity` is along z.
    """
    force, stiffness = ZERO, axial(0.0, 0.0, UP)
    depth = -node.clearance - timestep * dot(node.velocity, node.normal)
    node.support = 0.0
    if depth > 0:
        spring = node.span * material.soil_stiffness
        node.support = spring * depth
        force, stiffness = scale(node.support, node.normal), axial(0.0, spring, node.normal)
    dry = _dry_share(node, node.position[2] + timestep * node.velocity[2])
    if dry > 0:
        lost = node.span * material.displaced_mass * gravity
        force = add(force, scale(dry * lost, UP))
        if dry < 1:
            stiffness = plus(stiffness, 1.0, axial(0.0, abs(lost) / node.waterline, UP))
    return force, stiffness


@inline
def _dry_share(node: Record, height: float) -> float:
    rise = height - node.surface + node.waterline / 2
    return float(min(1.0, rise / node.waterline)) if rise > 0 else 0.0

"""One step of a cable by backward Euler: the velocities v at which, for each node,

    inertia · v = momentum + h · (tensions and boundary loads, at position + h v)

A link that pulls and never pushes has a convex energy. So the step has one solution, and that
cannot add energy, however stiff the cable is or however hard it snaps taut. Newton's method finds
it. Its matrix is block tridiagonal, so an iteration costs in proportion to the nodes.
"""

from halocline._native.compiled import Record, Table, inline, lean_kernel
from halocline.physics.tether.cable import Cable
from halocline.physics.tether.loads import boundary_load
from halocline.physics.tether.symmetric import (
    Symmetric,
    axial,
    factor,
    plus,
    sandwich,
    solve,
    times,
)
from halocline.spatial import UP, ZERO, add, dot, norm, scale, store, subtract

_SPEED_TOLERANCE = 1e-4  # m/s. A node is in balance if what is left would move it by less,
_TENSION_TOLERANCE = 1e-4  # or is less than this share of its link's tension.
_FULL_STEPS = 12  # Whole steps find the taut links soonest, but may cycle. Later ones are cut back.
_MOST_EVALUATIONS = 200
_TINY = 1e-12


@lean_kernel
def solve_velocities(cable: Cable, gravity: float, timestep: float) -> None:
    """Replace the velocities of all nodes but the anchor, and set the links to match."""
    nodes, count = cable.nodes, cable.state[0].count
    descent = share = 0.0  # The energy's slope along Newton's step, and how much of it is taken.
    for evaluation in range(_MOST_EVALUATIONS):
        balanced = _evaluate(cable, gravity, timestep)
        if (balanced and evaluation > 0) or evaluation == _MOST_EVALUATIONS - 1:
            break
        if evaluation > _FULL_STEPS and _descent(nodes, count) < -descent / 2:
            share /= 2
            _move(nodes, count, -share)
            continue
        descent, share = _find_newton_step(nodes, count, timestep), 1.0
        _move(nodes, count, share)


@inline
def _evaluate(cable: Cable, gravity: float, timestep: float) -> bool:
    """Set each link, residual and diagonal block, and say whether every node is in balance."""
    material, state, nodes = cable.material[0], cable.state[0], cable.nodes
    viscosity = material.damping_time / timestep
    pull_before, stiffness_before = ZERO, axial(0.0, 0.0, UP)
    balanced = True
    for index in range(state.count + 1):
        node = nodes[index]
        modulus = 0.0 if index == state.parted else material.stiffness
        _set_link(node, nodes[index + 1], modulus, viscosity, timestep)
        pull, link = scale(node.tension, node.direction), _link_stiffness(node)
        force, stiffness = subtract(pull, pull_before), plus(link, 1.0, stiffness_before)
        pull_before, stiffness_before, mass = pull, link, material.end_mass
        if index > 0:
            load, spring = boundary_load(material, node, gravity, timestep)
            force, stiffness = add(force, load), plus(stiffness, 1.0, spring)
            mass = node.span * material.mass
        impulse = add(node.momentum, scale(timestep, force))
        residual = subtract(impulse, times(node.inertia, node.velocity))
        store(node.residual, residual)
        store(node.block, plus(node.inertia, timestep * timestep, stiffness))
        allowed = _SPEED_TOLERANCE * mass + _TENSION_TOLERANCE * timestep * node.tension
        balanced &= not dot(residual, residual) > allowed * allowed
    return balanced


@inline
def _set_link(
    node: Record, after: Record, modulus: float, viscosity: float, timestep: float
) -> None:
    """Its tension at the step's end: EA (strain + damping_time · strain rate), if that pulls."""
    opening = scale(timestep, subtract(after.velocity, node.velocity))
    chord = add(subtract(after.position, node.position), opening)
    length = norm(chord)
    per_length, per_rest = 1 / (length + _TINY), 1 / node.rest
    store(node.direction, scale(per_length, chord))
    node.strain = length * per_rest - 1
    node.tension = max(0.0, modulus * (node.strain + viscosity * (node.strain - node.old_strain)))
    node.lateral_stiffness = node.tension * per_length
    along = modulus * (1 + viscosity) * per_rest if node.tension > 0 else 0.0
    node.axial_stiffness = along - node.lateral_stiffness


@inline
def _link_stiffness(node: Record) -> Symmetric:
    return axial(node.lateral_stiffness, node.axial_stiffness, node.direction)


@inline
def _find_newton_step(nodes: Table, count: int, timestep: float) -> float:
    """Set each `change`, by block elimination and back substitution. Return `_descent`."""
    squared = timestep * timestep
    relief, passed_on = axial(0.0, 0.0, UP), ZERO
    for index in range(count + 1):
        node = nodes[index]
        factors = factor(plus(node.block, -squared * squared, relief))
        link, change = _link_stiffness(node), solve(factors, add(node.residual, passed_on))
        store(node.block, factors)
        store(node.change, change)
        relief, passed_on = sandwich(factors, link), scale(squared, times(link, change))
    following = ZERO
    for index in range(count, -1, -1):
        node = nodes[index]
        impulse = scale(squared, times(_link_stiffness(node), following))
        following = add(node.change, solve(node.block, impulse))
        store(node.change, following)
    return _descent(nodes, count)


@inline
def _descent(nodes: Table, count: int) -> float:
    """How steeply the step's energy falls along Newton's step, at the present velocities."""
    total = 0.0
    for index in range(count + 1):
        total += dot(nodes[index].residual, nodes[index].change)
    return total


@inline
def _move(nodes: Table, count: int, share: float) -> None:
    for index in range(count + 1):
        store(nodes[index].velocity, add(nodes[index].velocity, scale(share, nodes[index].change)))

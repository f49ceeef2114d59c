"""One step of a tether, between MuJoCo's velocity stage and its forces.

The body is the cable's first node, with a mass no greater than its own. The tension that this
gives for the step's end is what MuJoCo then applies, so the pair is as stable as the cable alone.
"""

from halocline._native.calls import Bundle
from halocline._native.compiled import Record, inline, kernel, lean_kernel
from halocline.physics.engine import Engine
from halocline.physics.flow import flow_at
from halocline.physics.orbits import has_waves
from halocline.physics.six_vectors import com_angular_part, com_linear_part
from halocline.physics.stepping import Forcing
from halocline.physics.tether.cable import IMMOVABLE, INTACT, Cable
from halocline.physics.tether.loads import set_loads
from halocline.physics.tether.pull import attachment_point
from halocline.physics.tether.solver import solve_velocities
from halocline.physics.tether.symmetric import axial
from halocline.physics.tether.winch import move_anchor, run_winch
from halocline.physics.water import Water, surface_over
from halocline.spatial import UP, ZERO, Vector, add, cross, dot, first, scale, store, subtract

_FLOW_PERIOD = 0.05  # s between two findings of the flow at a node. Its acceleration bridges them.

_SETTLING_STEP = 0.1  # s
_MOST_SETTLING_STEPS = 600
_AT_REST = 1e-3  # m/s


@kernel
def advance_cable(system: Bundle) -> bool:
    engine, water, forcing, cable = system.value
    _advance(engine, water, forcing, cable)
    return True


@lean_kernel
def _advance(engine: Engine, water: Water, forcing: Forcing, cable: Cable) -> None:
    """Take one step ahead of the body, or else what `towed_steps` or `settling` asks for."""
    state, pull, clock = cable.state[0], cable.pull[0], forcing.clock[0]
    point = attachment_point(engine, pull.body, first(pull.attachment))
    twist = engine.cvel[pull.body]
    lever = subtract(point, engine.subtree_com[water.bodies[pull.body].root])
    velocity = add(com_linear_part(twist), cross(com_angular_part(twist), lever))
    steps, timestep = max(1, state.towed_steps), clock.timestep
    if state.settling:
        steps, timestep, velocity = _MOST_SETTLING_STEPS, _SETTLING_STEP, ZERO
    for step in range(steps):
        ahead = 0.0 if state.settling else (step - state.towed_steps) * timestep
        _hold_end(cable, add(point, scale(ahead, velocity)), velocity)
        if not state.settling:
            move_anchor(cable, clock.time + ahead, timestep)
            run_winch(cable, clock.time + ahead, timestep)
        _update_flow(water, forcing, cable, clock.time + ahead, timestep)
        set_loads(cable, water.gravity, timestep)
        solve_velocities(cable, water.gravity[2], timestep)
        fastest = _finish_step(cable, timestep)
        if state.settling and fastest < _AT_REST and step > 0:
            break
    if state.settling:
        state.peak_tension = state.tension
    store(state.force, scale(cable.nodes[0].tension, cable.nodes[0].direction))
    store(pull.force, state.force)


@inline
def _hold_end(cable: Cable, position: Vector, velocity: Vector) -> None:
    """Put the first node where the body's attachment is."""
    node = cable.nodes[0]
    mass = IMMOVABLE if cable.state[0].settling else cable.material[0].end_mass
    store(node.position, position)
    store(node.velocity, velocity)
    store(node.inertia, axial(mass, 0.0, UP))
    store(node.momentum, scale(mass, velocity))


@inline
def _update_flow(
    water: Water, forcing: Forcing, cable: Cable, time: float, timestep: float
) -> None:
    """Find the flow at the nodes whose turn it is, and carry it forward at the others."""
    state = cable.state[0]
    for index in range(1, state.count + 1):
        node = cable.nodes[index]
        store(node.flow, add(node.flow, scale(timestep, node.flow_rate)))
        if has_waves(water.sea):
            node.surface += timestep * node.flow[2]
    stop = state.flow_turn + state.count * min(1.0, timestep / _FLOW_PERIOD)
    for turn in range(int(state.flow_turn), int(stop)):
        _find_flow(water, forcing, cable.nodes[1 + turn % state.count], time)
    state.flow_turn = stop % state.count


@inline
def _find_flow(water: Water, forcing: Forcing, node: Record, time: float) -> None:
    point = first(node.position)
    flow, rate = flow_at(water, forcing.currents, point, time, forcing.clock[0].timestep)
    store(node.flow, add(flow, node.sampled_flow))
    store(node.flow_rate, add(rate, node.sampled_flow_rate))
    node.surface = surface_over(water, point, node.span, time)[0]


@inline
def _finish_step(cable: Cable, timestep: float) -> float:
    """Move the nodes, and part the cable if it is overloaded. Return the fastest node's speed."""
    state, nodes = cable.state[0], cable.nodes
    tautest, fastest = 0, 0.0
    for index in range(state.count + 2):
        node = nodes[index]
        store(node.position, add(node.position, scale(timestep, node.velocity)))
        node.old_strain = max(0.0, node.strain)
        fastest = max(fastest, dot(node.velocity, node.velocity))
        if node.tension > nodes[tautest].tension:
            tautest = index
    state.tension = nodes[tautest].tension
    state.peak_tension = max(state.peak_tension, state.tension)
    overloaded = state.tension > cable.material[0].breaking_load
    if overloaded and state.parted == INTACT and not state.settling:
        state.parted = tautest
    return float(fastest**0.5)

"""The anchor's end of a cable: where it is, and how much cable it has paid out."""

import math

from halocline._native.compiled import Record, inline, lean_kernel
from halocline.physics.tether.cable import INTACT, Cable
from halocline.spatial import Vector, add, dot, first, scale, smooth_step, store, subtract

_LAG = 0.1  # s, with which the drum follows the speed that is asked of it.
_APPROACH = 4 * _LAG  # s. Slowing over this time, it comes to a length without passing it.
_SHORTEST_LINK = 0.25  # Of a segment. At this length, the last link's node goes onto the drum.


@lean_kernel
def anchor_at(cable: Cable, time: float) -> Vector:
    """Its place on its path, plus its drift and its sway. `time` may never go back."""
    anchor, path = cable.anchor[0], cable.path
    while anchor.leg + 1 < len(path) and path[anchor.leg + 1].time <= time:
        anchor.leg += 1
    fix = path[anchor.leg]
    position = add(fix.position, anchor.drift)
    if anchor.leg + 1 < len(path):
        ahead = path[anchor.leg + 1]
        share = (time - fix.time) / (ahead.time - fix.time)
        position = add(position, scale(share, subtract(ahead.position, fix.position)))
    if anchor.period > 0:
        cycles = time / anchor.period
        swing = smooth_step(cycles) * math.sin(2 * math.pi * cycles)
        position = add(position, scale(swing, anchor.amplitude))
    return position


@lean_kernel
def move_anchor(cable: Cable, time: float, timestep: float) -> None:
    """Give the anchor's node the velocity that takes it to its place at the step's end."""
    anchor, node = cable.anchor[0], cable.nodes[cable.state[0].count + 1]
    store(anchor.drift, add(anchor.drift, scale(timestep, anchor.velocity)))
    travel = subtract(anchor_at(cable, time + timestep), node.position)
    store(node.velocity, scale(1 / timestep, travel))


@lean_kernel
def run_winch(cable: Cable, time: float, timestep: float) -> None:
    """Change the length of the last link, and add or remove a node when that is due."""
    winch, state, segment = cable.winch[0], cable.state[0], cable.material[0].segment
    if winch.speed == 0 or state.parted != INTACT:
        return
    while winch.next_order < len(cable.schedule) and cable.schedule[winch.next_order].time <= time:
        winch.target = cable.schedule[winch.next_order].length
        winch.next_order += 1
    last = cable.nodes[state.count]
    wanted, lag = (winch.target - state.length) / _APPROACH, _LAG + timestep
    if winch.tension > 0:
        gain = winch.speed / winch.tension
        wanted = gain * (last.tension - winch.tension)
        # The drum sees the tension a step late, so a lighter one would chatter.
        lag += gain * _stiffness_in_a_step(cable.material[0], state.length, timestep) * timestep**2
    wanted = min(wanted, winch.speed, (winch.max_length - state.length) / _APPROACH)
    wanted = max(wanted, -winch.speed, (winch.min_length - state.length) / _APPROACH)
    winch.rate += (wanted - winch.rate) * timestep / lag
    state.length += timestep * winch.rate
    state.length = min(winch.max_length, max(winch.min_length, state.length))

    while _last_link(state, segment) > (1 + _SHORTEST_LINK) * segment:
        _add_node(cable)
    while _last_link(state, segment) < _SHORTEST_LINK * segment:
        _remove_node(cable)
    last = cable.nodes[state.count]
    last.rest = _last_link(state, segment)
    last.span = last.rest + segment / 2


@inline
def _stiffness_in_a_step(material: Record, length: float, timestep: float) -> float:
    """A bound on the N/m with which a cable meets a sudden haul: its stretch, and its impedance."""
    modulus = material.stiffness * (1 + material.damping_time / timestep)
    return float(modulus / length + math.sqrt(modulus * material.mass) / timestep)


@inline
def _last_link(state: Record, segment: float) -> float:
    return float(state.length - (state.count - 0.5) * segment)


@inline
def _add_node(cable: Cable) -> None:
    """On the last link, a segment from its start, and moving as the cable there does."""
    state, nodes, segment = cable.state[0], cable.nodes, cable.material[0].segment
    share = segment / _last_link(state, segment)
    nodes[state.count + 2] = nodes[state.count + 1]
    nodes[state.count + 1] = nodes[state.count]
    before, node, anchor = nodes[state.count], nodes[state.count + 1], nodes[state.count + 2]
    chord = subtract(anchor.position, before.position)
    store(node.position, add(before.position, scale(share, chord)))
    opening, along = subtract(anchor.velocity, before.velocity), first(before.direction)
    swinging = subtract(opening, scale(dot(opening, along), along))
    store(node.velocity, add(before.velocity, scale(share, swinging)))
    before.rest = before.span = segment
    state.count += 1


@inline
def _remove_node(cable: Cable) -> None:
    state = cable.state[0]
    cable.nodes[state.count] = cable.nodes[state.count + 1]
    state.count -= 1

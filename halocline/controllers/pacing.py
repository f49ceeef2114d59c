"""What a vehicle does while it is short of thrust: it slows its proposal, and lets its hull lean.

A hierarchy knows speeds and no forces, so it would ask as much of a vehicle that has lost a
thruster as of a sound one. A load is the largest share of its limit that is asked of a thruster.

The pace p, from 0 to 1, scales the twist that an agent proposes:

    dp/dt = min(recovery, gain · (thrust_limit − load))

The load counts only while the thrusters together drive the vehicle the way that it wants to go,
since otherwise to slow down would not relieve them.

No pace relieves the upright thrusters of the object's weight, which they bear at arm's length. So
while their load is high, the hull gives way to its moment, and buoyancy takes a part of it. The
lean is an angular velocity in the hull's frame. A task that levels the hull balances it at a tilt.
"""

from typing import NamedTuple

import numpy as np

from halocline._native.compiled import Array, Table, fields, inline, table
from halocline.controllers.mission import Cooperation
from halocline.controllers.plant import Plant
from halocline.spatial import ZERO, Vector, add, dot, first, norm, scale, store

_GAIN = 8.0  # 1/s. With a tenth of its thrust in reserve, a vehicle at its limit stops in a second.
_RECOVERY = 0.1  # 1/s: slow, since to speed up takes thrust too.
_DRIVING = 0.3  # The cosine between their force and the velocity, above which they drive it.
_LEAN_FROM = 0.9  # Of `thrust_limit`: below it, so that leaning wins the pace back.
_LEAN_GAIN = 0.05  # rad/s² for each unit of load: slow beside a task that levels the hull.
_MOST_LEAN = 0.1  # rad/s
_LEAST_MOMENT = 5.0  # N·m. Below it the moment has no clear direction, and counts for less.

_STATE = fields(thrust_limit=float, timestep=float, paces=bool, pace=float, lean=(float, 3))
_THRUSTER = fields(axis=(float, 3), moment=(float, 3), upright=bool, lower=float, upper=float)


class Governor(NamedTuple):
    state: Table
    thrusters: Table


def make_governor(plant: Plant, cooperation: Cooperation) -> Governor:
    """An agent that does not agree on the twist has nobody to slow, and keeps its full pace."""
    actuators = plant.actuators
    thrusters = [
        {
            "axis": column[:3],
            "moment": (*column[3:5], 0.0),  # In roll and pitch, which buoyancy rights.
            "upright": abs(column[2]) > np.linalg.norm(column[:3]) / 2,
            "lower": lower,
            "upper": upper,
        }
        for column, lower, upper in zip(actuators.matrix.T, actuators.lower, actuators.upper)
    ]
    state = {
        "thrust_limit": cooperation.thrust_limit,
        "timestep": plant.timestep,
        "paces": cooperation.agree,
    }
    return Governor(table(_STATE, [state]), table(_THRUSTER, thrusters))


@inline
def govern(governor: Governor, thrusts: Array, wanted: Array, carrying: bool) -> None:
    """Take the pace and the lean one step on, given the last thrusts and the velocity wanted."""
    state = governor.state[0]
    if not carrying or len(governor.thrusters) == 0:
        state.pace = 1.0
        store(state.lean, ZERO)
        return
    force, moment, load, upright_load = ZERO, ZERO, 0.0, 0.0
    for index in range(len(governor.thrusters)):
        thruster, thrust = governor.thrusters[index], thrusts[index]
        if thrust != 0:
            share = thrust / (thruster.upper if thrust > 0 else thruster.lower)
            force, load = add(force, scale(thrust, thruster.axis)), max(load, share)
            if thruster.upright:
                moment = add(moment, scale(thrust, thruster.moment))
                upright_load = max(upright_load, share)
    driving = dot(force, wanted) > _DRIVING * norm(force) * norm(wanted)
    spare = state.thrust_limit - (load if driving and state.paces else 0.0)
    state.pace = min(1.0, max(0.0, state.pace + state.timestep * min(_RECOVERY, _GAIN * spare)))
    change = state.timestep * _LEAN_GAIN * (upright_load - _LEAN_FROM * state.thrust_limit)
    store(state.lean, _next_lean(first(state.lean), moment, change))


@inline
def _next_lean(lean: Vector, moment: Vector, change: float) -> Vector:
    """It grows against the thrusters' moment, or dies away if `change` is negative."""
    if change > 0:
        lean = add(lean, scale(-change / max(_LEAST_MOMENT, norm(moment)), moment))
    size = norm(lean)
    wanted = min(_MOST_LEAN, size + min(0.0, change))
    return scale(wanted / size, lean) if wanted > 0 else ZERO

"""How fast a vehicle can afford to carry: it slows its proposal while it is short of thrust.

A hierarchy knows speeds and no forces, so it would ask as much of a vehicle that has lost a
thruster as of a sound one. The pace p, from 0 to 1, scales the twist that an agent proposes:

    dp/dt = min(recovery, gain · (thrust_limit − load))

The load is the largest share of its limit that is asked of any thruster. The level thrusters and
the upright ones each count only while together they drive the vehicle the way that it wants to go,
since otherwise to slow down would not relieve them.
"""

from typing import NamedTuple

import numpy as np

from halocline._native.compiled import Array, Table, fields, inline, table
from halocline.controllers.mission import Cooperation
from halocline.controllers.plant import Plant
from halocline.spatial import ZERO, add, dot, norm, scale

_GAIN = 8.0  # 1/s. With a tenth of its thrust in reserve, a vehicle at its limit stops in a second.
_RECOVERY = 0.1  # 1/s: slow, since to speed up takes thrust too.
_DRIVING = 0.3  # The cosine between their force and the velocity, above which they drive it.

_STATE = fields(thrust_limit=float, timestep=float, pace=float)
_THRUSTER = fields(axis=(float, 3), upright=bool, lower=float, upper=float)


class Governor(NamedTuple):
    state: Table
    thrusters: Table


def make_governor(plant: Plant, cooperation: Cooperation) -> Governor:
    """An agent that does not agree on the twist has nobody to slow, and keeps its full pace."""
    actuators = plant.actuators
    thrusters = [
        {"axis": axis, "upright": abs(axis[2]) > norm(axis) / 2, "lower": lower, "upper": upper}
        for axis, lower, upper in zip(actuators.matrix[:3].T, actuators.lower, actuators.upper)
    ]
    limit = cooperation.thrust_limit if cooperation.agree else np.inf
    state = {"thrust_limit": limit, "timestep": plant.timestep, "pace": 1.0}
    return Governor(table(_STATE, [state]), table(_THRUSTER, thrusters))


@inline
def govern(governor: Governor, thrusts: Array, wanted: Array, carrying: bool) -> float:
    """Take the pace one step on, given the last thrusts and the system velocity that is wanted."""
    state, load = governor.state[0], 0.0
    for upright in (False, True):
        force, most = ZERO, 0.0
        for index in range(len(governor.thrusters)):
            thruster, thrust = governor.thrusters[index], thrusts[index]
            if thruster.upright == upright and thrust != 0:
                force = add(force, scale(thrust, thruster.axis))
                most = max(most, thrust / (thruster.upper if thrust > 0 else thruster.lower))
        if dot(force, wanted) > _DRIVING * norm(force) * norm(wanted):
            load = max(load, most)
    rate = min(_RECOVERY, _GAIN * (state.thrust_limit - load))
    state.pace = min(1.0, max(0.0, state.pace + state.timestep * rate)) if carrying else 1.0
    return float(state.pace)

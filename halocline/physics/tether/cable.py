"""A tether and its state, as the tables that the kernels read.

Node 0 is the attachment, nodes 1 to `count` are free, and node `count + 1` is the anchor. Each free
node is the middle of one segment, and has all of that segment's mass and loads. So the two ends
have none, and the tension in an end's link is the whole force on that end.
"""

import math
from typing import Any, NamedTuple

import mujoco
import numpy as np

from halocline._native.compiled import Table, fields, table
from halocline.physics.tether.ground import Ground, find_ground
from halocline.physics.tether.pull import PULL
from halocline.physics.tether.settings import TetherModel

INTACT = -1
IMMOVABLE = 1e12  # kg

_SOIL_STIFFNESS = 3e6  # Pa/m, on diameter × length. It is MoorDyn's default.

NODE = fields(
    position=(float, 3),
    velocity=(float, 3),
    span=float,  # m of cable that it stands for.
    # The link from it to the next node.
    rest=float,  # m, unstretched.
    old_strain=float,  # At the step's start, or zero if it was slack.
    strain=float,
    tension=float,
    direction=(float, 3),
    lateral_stiffness=float,  # N/m. Its stiffness is lateral · I + axial · direction directionᵀ.
    axial_stiffness=float,
    # The water where it is.
    flow=(float, 3),
    flow_rate=(float, 3),
    surface=float,  # The height of the water's surface over it.
    sampled_flow=(float, 3),  # The user's current, when it was last asked for.
    sampled_flow_rate=(float, 3),
    # What holds for one step. Matrices are as `symmetric` stores them.
    inertia=(float, 6),  # Mass and added mass, plus the timestep times the drag and friction.
    momentum=(float, 3),  # What it has, plus the impulse of the loads that are known.
    waterline=float,  # m of rise over which it goes from submerged to dry.
    normal=(float, 3),  # Of the ground under it.
    clearance=float,  # m from the ground, along that normal.
    support=float,  # N, from the ground.
    # The solver's.
    residual=(float, 3),  # The impulse that is out of balance.
    block=(float, 6),  # Its diagonal block, and then the factors of that block once eliminated.
    change=(float, 3),  # Newton's step, of the velocity.
)

MATERIAL = fields(  # Masses, forces and the soil's stiffness are per metre of cable.
    segment=float,
    diameter=float,
    mass=float,
    displaced_mass=float,
    added_mass=float,
    drag_across=float,  # Quadratic coefficients.
    drag_along=float,
    stiffness=float,  # EA
    damping_time=float,
    breaking_load=float,
    soil_stiffness=float,
    friction=float,
    end_mass=float,  # kg. No more than the body has at the attachment, in any direction.
)

WINCH = fields(
    speed=float,  # 0 if there is no winch.
    min_length=float,
    max_length=float,
    target=float,  # The length to which it runs, unless it holds
    tension=float,  # this, which is then above 0.
    rate=float,  # m/s, paying out.
    next_order=int,
)

ANCHOR = fields(
    velocity=(float, 3),
    drift=(float, 3),  # How far that velocity has carried it.
    amplitude=(float, 3),  # The sway's, as is the period.
    period=float,
    leg=int,  # The fix of its path that it last passed.
)

STATE = fields(
    count=int,  # Of the free nodes.
    length=float,  # m paid out, unstretched.
    force=(float, 3),  # On the attachment.
    tension=float,  # The greatest along the cable.
    peak_tension=float,  # The greatest that there has been.
    parted=int,  # The link that broke, or `INTACT`.
    flow_turn=float,  # Counts through the nodes, as each has its flow found in turn.
    # What the next call is to do, beside one step ahead of the body.
    towed_steps=int,  # Catch up, in so many steps, with a body that has been moved already.
    settling=bool,  # Come to rest between ends that stand still.
)

_FIX = fields(time=float, position=(float, 3))
_ORDER = fields(time=float, length=float)


class Cable(NamedTuple):
    """The first five tables have one record each."""

    material: Table
    state: Table
    winch: Table
    anchor: Table
    pull: Table
    nodes: Table  # With room for all that the winch can pay out.
    path: Table  # The anchor's, from time 0.
    schedule: Table  # The winch's.
    ground: Ground


def build_cable(model: mujoco.MjModel, settings: TetherModel, body: int, density: float) -> Cable:
    """A cable that has yet to be laid."""
    displaced, dynamic_pressure = density * settings.area(), density / 2
    material = {
        "segment": settings.segment(),
        "diameter": settings.diameter,
        "mass": settings.mass_per_length,
        "displaced_mass": displaced,
        "added_mass": settings.added_mass * displaced,
        "drag_across": dynamic_pressure * settings.drag_across * settings.diameter,
        "drag_along": dynamic_pressure * settings.drag_along * math.pi * settings.diameter,
        "stiffness": settings.stiffness(),
        "damping_time": settings.damping_time,
        "breaking_load": settings.breaking_load or math.inf,
        "soil_stiffness": _SOIL_STIFFNESS * settings.diameter,
        "friction": settings.friction,
        "end_mass": _least_mass(model, body, math.hypot(*settings.attachment)),
    }
    path = [{"position": settings.anchor}, *(fix.plain() for fix in settings.anchor_path)]
    orders = settings.winch.schedule if settings.winch else ()
    room = math.ceil(settings.length_range()[1] / settings.segment()) + 2
    return Cable(
        table(MATERIAL, [material]),
        np.zeros(1, STATE),
        np.zeros(1, WINCH),
        np.zeros(1, ANCHOR),
        table(PULL, [{"body": body, "attachment": settings.attachment}]),
        np.zeros(room, NODE),
        table(_FIX, path),
        table(_ORDER, [order.plain() for order in orders]),
        find_ground(model),
    )


def restart_cable(cable: Cable, settings: TetherModel) -> None:
    """Put the anchor, the winch and the length as they are at time 0, and clear the nodes."""
    segment, (shortest, longest) = settings.segment(), settings.length_range()
    count = round(settings.length / segment)
    winch: dict[str, Any] = {"min_length": shortest, "max_length": longest}
    if settings.winch:
        winch |= {"speed": settings.winch.speed, "tension": settings.winch.tension or 0.0}
    sway = settings.anchor_sway.plain() if settings.anchor_sway else {}
    cable.state[:] = table(STATE, [{"count": count, "length": settings.length, "parted": INTACT}])
    cable.winch[:] = table(WINCH, [winch | {"target": settings.length}])
    cable.anchor[:] = table(ANCHOR, [sway | {"velocity": settings.anchor_velocity}])
    cable.nodes[:] = 0
    cable.nodes["span"][1 : count + 1] = cable.nodes["rest"][1:count] = segment
    cable.nodes["rest"][[0, count]] = segment / 2


def _least_mass(model: mujoco.MjModel, body: int, offset: float) -> float:
    """A lower bound on the mass that a force meets at `offset` metres from a body's origin.

    MuJoCo has the means of three inverse masses and moments, and none is over thrice its mean.
    """
    sliding, turning = 3 * model.body_invweight0[body]
    lever = offset + math.hypot(*model.body_ipos[body])
    mobility = (math.sqrt(sliding) + lever * math.sqrt(turning)) ** 2
    return 1 / max(mobility, 1 / IMMOVABLE)

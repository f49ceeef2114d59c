"""A thruster loses its thrust as it leaves the water.

The thrust is multiplied by the wetted share of the propeller's disc. With h the depth of its centre
over its radius, that is (arccos(−h) + h √(1 − h²)) / π. The disc is taken as upright whichever way
the thruster points: a level one would lose all of its thrust at once, though it draws its water
from about a radius around it.
"""

import math
from typing import Any

import mujoco
import numpy as np

from halocline._native.compiled import Table, fields, inline, table
from halocline.physics.engine import Engine
from halocline.physics.rotations import out_of
from halocline.physics.water import Water, surface_over
from halocline.spatial import add, first, norm

_DISC_LOADING = 11e3  # Pa: top thrust over disc area. Assumed; it gives a T200's 51 N a 77 mm disc.
_UNRATED_DIAMETER = 0.1  # m. Assumed, for a thruster with no limit.

DISC = fields(
    actuator=int,
    body=int,
    position=(float, 3),  # In the body's frame.
    radius=float,
    wetted=float,  # The share under the surface, at the last substep.
    gain=float,  # The actuator's own, kept here while MuJoCo has the weakened one.
)


def build_discs(model: mujoco.MjModel, water: Water, diameter: float | None) -> Table:
    """A record for each actuator that pushes on a site. A servo or a pure torque is no thruster."""
    rows: list[dict[str, Any]] = []
    on_sites = np.flatnonzero(model.actuator_trntype == int(mujoco.mjtTrn.mjTRN_SITE)).tolist()
    for actuator in on_sites if water.density and water.surface < math.inf else ():
        push = norm(model.actuator_gear[actuator, :3])
        if not push or model.actuator_biastype[actuator] != int(mujoco.mjtBias.mjBIAS_NONE):
            continue
        site = model.site(model.actuator_trnid[actuator, 0])
        area = push * _top_force(model, actuator) / _DISC_LOADING
        radius = (diameter or 2 * math.sqrt(area / math.pi) or _UNRATED_DIAMETER) / 2
        place = {"body": site.bodyid[0], "position": site.pos}
        rows.append({"actuator": actuator, "radius": radius, "wetted": 1.0} | place)
    return table(DISC, rows)


def _top_force(model: mujoco.MjModel, actuator: int) -> float:
    """Zero if the actuator has no limit."""
    command = abs(model.actuator_ctrlrange[model.actuator_ctrladr[actuator]]).max()
    commanded = command * abs(model.actuator_gainprm[actuator, 0])
    return float(commanded or abs(model.actuator_forcerange[actuator]).max())


@inline
def weaken_emerged(engine: Engine, water: Water, discs: Table, time: float) -> bool:
    """Scale each actuator's gain by its wetted share, and say whether any is under 1."""
    emerged = False
    for index in range(len(discs)):
        disc = discs[index]
        center = add(engine.xpos[disc.body], out_of(engine.xmat[disc.body], first(disc.position)))
        h = (surface_over(water, center, disc.radius, time)[0] - center[2]) / disc.radius
        disc.wetted, disc.gain = 1.0, engine.actuator_gainprm[disc.actuator, 0]
        if h < 1:
            h, emerged = max(-1.0, h), True
            disc.wetted = (math.acos(-h) + h * math.sqrt(1 - h * h)) / math.pi
            engine.actuator_gainprm[disc.actuator, 0] *= disc.wetted
    return emerged


@inline
def restore_gains(engine: Engine, discs: Table) -> None:
    """Leave the model as it was, since a user may set an actuator's gain between steps."""
    for index in range(len(discs)):
        engine.actuator_gainprm[discs[index].actuator, 0] = discs[index].gain

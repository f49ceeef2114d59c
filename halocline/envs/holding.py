"""Two hands on one object: how far they disagree, and how hard they work against each other."""

from typing import Any

import mujoco
import numpy as np

from halocline.compiled import Array, Record, Table, fields, inline, lean_kernel, table
from halocline.display import Log, Plot
from halocline.envs.scenes import SIDES, site_pose
from halocline.spatial import (
    IDENTITY,
    ZERO,
    Pose,
    Vector,
    add,
    compose,
    cross,
    first,
    make_pose,
    norm,
    second,
    subtract,
    transform,
)

_GRIP = fields(tool=int, root=int, bodies=(int, 3))  # The hand, and its two fingers.


class Holding:
    """The hands are the bodies that carry `left/tool` and `right/tool`, with their fingers.

    Attributes:
        holds: The object's pose in each tool's frame, as it was when that hand took it.
    """

    def __init__(self, model: mujoco.MjModel, dynamic: bool) -> None:
        self.dynamic = dynamic
        self.tools = [model.site(f"{side}/tool").id for side in SIDES]
        self.hands: list[int] = model.site_bodyid[self.tools].tolist()
        self.fingers = [[model.body(f"{side}/{f}_finger").id for f in SIDES] for side in SIDES]
        self.holds = np.array([IDENTITY, IDENTITY], float)
        grips = [
            {"tool": tool, "root": model.body_rootid[hand], "bodies": [hand, *fingers]}
            for tool, hand, fingers in zip(self.tools, self.hands, self.fingers)
        ]
        self._grips = table(_GRIP, grips)
        start = model.joint("object").qposadr[0]
        self.object_qpos = slice(start, start + 7)

    def object_by(self, data: mujoco.MjData, side: int) -> Pose:
        """Where the object would be if this hand alone placed it."""
        return compose(site_pose(data, self.tools[side]), self.holds[side].tolist())

    def measure(self, model: mujoco.MjModel, data: mujoco.MjData, held: bool) -> dict[str, float]:
        """All zero unless both hands hold the object."""
        force = torque = drift = 0.0
        if held:
            drift = _drift(self._grips, self.holds, data.site_xpos, data.site_xquat)
        if held and self.dynamic:
            mujoco.mj_rnePostConstraint(model, data)
            force, torque = _strain(self._grips, data.cfrc_ext, data.subtree_com, data.site_xpos)
        return {"internal_force": force, "internal_torque": torque, "grasp_drift": drift}

    def plots(self) -> list[Plot]:
        loads = [
            Plot("Internal force on the object", "N", "internal_force", compare=True),
            Plot("Internal torque on the object", "N·m", "internal_torque"),
        ]
        return [*loads * self.dynamic, Plot("Drift between the two grips", "m", "grasp_drift")]

    def metrics(self, log: Log) -> dict[str, Any]:
        names = ("internal_force", "internal_torque", "grasp_drift")
        return {f"max_{name}": float(log[name].max()) for name in names}


@lean_kernel
def _drift(grips: Table, holds: Array, site_xpos: Array, site_xquat: Array) -> float:
    """The distance between the places where each hand alone would put the object."""
    left, right = grips[0].tool, grips[1].tool
    by_left = transform(make_pose(site_xpos[left], site_xquat[left]), holds[0])
    by_right = transform(make_pose(site_xpos[right], site_xquat[right]), holds[1])
    return norm(subtract(by_left, by_right))


@lean_kernel
def _strain(grips: Table, wrenches: Array, centers: Array, sites: Array) -> tuple[float, float]:
    """Half the difference between the two grips' forces, and between their torques.

    What both grips do alike moves the object; what they do against each other strains it.
    """
    left = _load(grips[0], wrenches, centers, sites)
    right = _load(grips[1], wrenches, centers, sites)
    return norm(subtract(left[0], right[0])) / 2, norm(subtract(left[1], right[1])) / 2


@inline
def _load(grip: Record, wrenches: Array, centers: Array, sites: Array) -> tuple[Vector, Vector]:
    """The force on a grip, and the torque about its tool."""
    force, torque = ZERO, ZERO
    for body in grip.bodies:  # A wrench is (torque, force), about the centre of the body's tree.
        force, torque = add(force, second(wrenches[body])), add(torque, first(wrenches[body]))
    lever = subtract(sites[grip.tool], centers[grip.root])
    return force, subtract(torque, cross(lever, force))

"""Two hands on one object: how far they disagree, and how hard they work against each other."""

import math
from typing import Any

import mujoco

from halocline.display import Log, Plot
from halocline.envs.scenes import SIDES, site_pose
from halocline.spatial import IDENTITY, ZERO, Pose, add, compose, cross, subtract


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
        self.holds: list[Pose] = [IDENTITY, IDENTITY]
        start = model.joint("object").qposadr[0]
        self.object_qpos = slice(start, start + 7)

    def object_by(self, data: mujoco.MjData, side: int) -> Pose:
        """Where the object would be if this hand alone placed it."""
        return compose(site_pose(data, self.tools[side]), self.holds[side])

    def measure(self, model: mujoco.MjModel, data: mujoco.MjData, held: bool) -> dict[str, float]:
        """All zero unless both hands hold the object."""
        force, torque = self._internal_load(model, data) if held and self.dynamic else (0.0, 0.0)
        drift = math.dist(*(self.object_by(data, side)[:3] for side in (0, 1))) if held else 0.0
        return {"internal_force": force, "internal_torque": torque, "grasp_drift": drift}

    def _internal_load(self, model: mujoco.MjModel, data: mujoco.MjData) -> tuple[float, float]:
        """Half the difference between the two grips' forces, and between their torques.

        What both grips do alike moves the object; what they do against each other strains it.
        """
        mujoco.mj_rnePostConstraint(model, data)
        forces, torques, wrenches = [], [], data.cfrc_ext
        for hand, fingers, tool in zip(self.hands, self.fingers, self.tools):
            force, torque = ZERO, ZERO
            for body in (hand, *fingers):
                wrench = wrenches[body].tolist()  # (torque, force), about `center`.
                force, torque = add(force, wrench[3:]), add(torque, wrench)
            center = data.subtree_com[model.body_rootid[hand]].tolist()
            lever = subtract(data.site_xpos[tool].tolist(), center)
            forces.append(force)
            torques.append(subtract(torque, cross(lever, force)))
        return math.dist(*forces) / 2, math.dist(*torques) / 2

    def plots(self) -> list[Plot]:
        loads = [
            Plot("Internal force on the object", "N", "internal_force", compare=True),
            Plot("Internal torque on the object", "N·m", "internal_torque"),
        ]
        return [*loads * self.dynamic, Plot("Drift between the two grips", "m", "grasp_drift")]

    def metrics(self, log: Log) -> dict[str, Any]:
        names = ("internal_force", "internal_torque", "grasp_drift")
        return {f"max_{name}": float(log[name].max()) for name in names}

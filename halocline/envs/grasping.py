"""Taking hold of an object: only when both of a hand's pads press on it, and where it lies."""

from typing import Literal

import mujoco
import numpy as np

from halocline.envs.holding import Holding
from halocline.envs.scenes import SIDES, add_weld, site_pose
from halocline.spatial import compose, invert

Grasp = Literal["weld", "friction"]

_FIRM = 10.0  # N on each pad.
_SQUEEZE = 1e-3  # m by which the command must be tighter than the fingers, for them to hold on.
_FINGER_SPEED = 0.05  # m/s, in kinematic mode.
_GIVE = 0.004  # m that one finger may sink into the object in kinematic mode, before it stops.


def add_welds(scene: mujoco.MjSpec) -> None:
    """One for each hand, off until it grasps."""
    for side in SIDES:
        hand = scene.site(f"{side}/tool").parent.name
        add_weld(scene, f"{side}_grasp", mujoco.mjtObj.mjOBJ_BODY, hand, "object").active = False


class Grasping(Holding):
    """With a weld, a hand that has closed on the object is joined to it until it is told to open.

    With friction, nothing but the contacts holds the object. In kinematic mode there are no
    forces: the fingers close until they touch, and either grasp is rigid.

    Attributes:
        held: Whether each hand holds the object.
    """

    def __init__(self, model: mujoco.MjModel, dynamic: bool, grasp: Grasp) -> None:
        super().__init__(model, dynamic)
        self._rigid, self._object = grasp == "weld" or not dynamic, model.body("object").id
        self._welds = [model.equality(f"{side}_grasp").id for side in SIDES]
        grippers = [model.actuator(f"{side}/gripper").id for side in SIDES]
        self._ctrl = model.actuator_ctrladr[grippers].tolist()
        self._qpos = [model.jnt_qposadr[model.body_jntadr[pair]].tolist() for pair in self.fingers]
        self.reset()

    def reset(self) -> None:
        self.held = [False, False]
        self._touches: dict[int, list[int]] = {}  # By finger, its contacts with the object.

    def update(self, model: mujoco.MjModel, data: mujoco.MjData, pairs: list[list[int]]) -> None:
        """Take hold or let go. `pairs` are the two bodies of each contact."""
        self._touches = {}
        for contact, (one, other) in enumerate(pairs):
            if self._object in (one, other):
                self._touches.setdefault(one + other - self._object, []).append(contact)
        for side, fingers in enumerate(self.fingers):
            squeezing = data.ctrl[self._ctrl[side]] < data.qpos[self._qpos[side][0]] - _SQUEEZE
            holds = bool(squeezing) and (
                (self.held[side] and self._rigid)
                or all(self._presses(model, data, finger) for finger in fingers)
            )
            if holds and not self.held[side]:
                self._take(model, data, side)
            self.held[side] = holds
            data.eq_active[self._welds[side]] = holds and self._rigid

    def carry(self, data: mujoco.MjData, timestep: float) -> None:
        """In kinematic mode: move the fingers, and the object with the first hand that holds it."""
        for side, fingers in enumerate(self.fingers):
            wanted = data.ctrl[self._ctrl[side]] - data.qpos[self._qpos[side][0]]
            contacts = [self._touches.get(finger, []) for finger in fingers]
            jammed = any(data.contact.dist[c] < -_GIVE for touch in contacts for c in touch)
            if wanted > 0 or not (self.held[side] or all(contacts) or jammed):
                stride = _FINGER_SPEED * timestep
                data.qpos[self._qpos[side]] += np.clip(wanted, -stride, stride)
        if any(self.held):
            data.qpos[self.object_qpos] = self.object_by(data, self.held.index(True))

    def _presses(self, model: mujoco.MjModel, data: mujoco.MjData, finger: int) -> bool:
        if not self.dynamic:
            return finger in self._touches
        force, wrench = 0.0, np.zeros(6)
        for contact in self._touches.get(finger, ()):
            mujoco.mj_contactForce(model, data, contact, wrench)
            force += wrench[0]
        return bool(force >= _FIRM)

    def _take(self, model: mujoco.MjModel, data: mujoco.MjData, side: int) -> None:
        """Note where the object lies in the hand, and set the weld to just that."""
        held, tool = data.qpos[self.object_qpos].tolist(), site_pose(data, self.tools[side])
        self.holds[side] = compose(invert(tool), held)
        site = model.site(self.tools[side])
        in_hand = compose(np.r_[site.pos, site.quat], self.holds[side])
        anchor = invert(self.holds[side])[:3]  # The tool's origin, in the object.
        model.eq_data[self._welds[side], :10] = *anchor, *site.pos, *in_hand[3:]

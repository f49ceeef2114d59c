"""Environments in which two hands pick an object up and carry it to a goal."""

from typing import Any, ClassVar, TypeVar

import numpy as np

from halocline.display import Log, Plot
from halocline.envs.goal_env import GoalEnv, GoalOptions
from halocline.envs.grasping import Grasp, Grasping
from halocline.envs.robot_env import Info, Observation
from halocline.envs.scenes import SIDES
from halocline.spatial import Numbers


class CarryOptions(GoalOptions):
    grasp: Grasp = "weld"


OptionsType = TypeVar("OptionsType", bound=CarryOptions)


class CarryEnv(GoalEnv[OptionsType]):
    """The object may touch the fingers and what it rests on. Any other contact is a fault."""

    uses_grippers = True
    supports: ClassVar[tuple[str, ...]]  # The bodies that the object may rest on.

    def _find_parts(self) -> None:
        super()._find_parts()
        model, dynamic = self.model, self.options.control != "kinematic"
        self._grasping = grasping = Grasping(model, dynamic, self.options.grasp)
        left, right = grasping.fingers
        bodies = [*left, *right, *(model.body(name).id for name in self.supports)]
        pairs = [(model.body("object").id, body) for body in bodies] + [left, right]
        self._allowed = {(a, b) for pair in pairs for a, b in (pair, pair[::-1])}
        self._pairs: list[list[int]] = []

    def _lay_object(self, pose: Numbers) -> None:
        """Call it from `_place`. It also opens the hands."""
        self.data.qpos[self._grasping.object_qpos] = pose
        self._grasping.reset()
        self.data.ctrl[self.grippers.ctrl_index] = self.grippers.open
        for side, opening in zip(SIDES, self.grippers.open):
            for finger in SIDES:
                self.data.joint(f"{side}/{finger}_finger").qpos = opening

    def _carry(self) -> None:
        self._grasping.carry(self.data, self.options.control_period)

    def _subject_pose(self) -> Numbers:
        return self.data.qpos[self._grasping.object_qpos].tolist()

    def _observe_task(self) -> Observation:
        """Called once after each step, when the contacts are fresh: the grasps change here."""
        self._pairs = self.model.geom_bodyid[self.data.contact.geom].tolist()
        self._grasping.update(self.model, self.data, self._pairs)
        return {
            "object_pose": self.data.qpos[self._grasping.object_qpos].copy(),
            "goal_pose": self._mocap_pose(self._goal),
            "grasped": np.array(self._grasping.held, float),
        }

    def _collisions(self) -> list[int]:
        return [i for i, pair in enumerate(self._pairs) if tuple(pair) not in self._allowed]

    def _succeeds(self, near: bool, observation: Observation) -> bool:
        return near and all(self._grasping.held)

    def _measure(self, observation: Observation) -> Info:
        grasping, held = self._grasping, observation["object_pose"][:3]
        gaps = np.linalg.norm(self.data.site_xpos[grasping.tools] - held, axis=1)
        loads = grasping.measure(self.model, self.data, all(grasping.held))
        return super()._measure(observation) | loads | {"reach_distance": float(gaps.mean())}

    def _dense_reward(self, info: Info) -> float:
        """It also draws the hands to the object, and pays for each that holds it."""
        empty = self._grasping.held.count(False)
        return super()._dense_reward(info) - float(empty * (0.25 + info["reach_distance"] / 2))

    def shortfall(self, info: Info) -> str:
        held = all(self._grasping.held)
        return super().shortfall(info) + ("" if held else ", and not in both hands")

    def _own_plots(self) -> list[Plot]:
        opening = Plot("Opening of the grippers", "", "gripper_opening", SIDES)
        return [opening, *self._grasping.plots()]

    def metrics(self, log: Log) -> dict[str, Any]:
        return super().metrics(log) | self._grasping.metrics(log)

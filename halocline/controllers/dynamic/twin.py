"""A copy of the nominal model, put in a state that a policy has observed."""

import copy
from typing import NamedTuple

import mujoco
import numpy as np

from halocline._native.compiled import Array
from halocline.controllers.plant import Plant
from halocline.errors import InputError
from halocline.scenes.placing import go_home, put
from halocline.spatial import compose, invert, normalize, rotate, unrotate


class Sighting(NamedTuple):
    """What a policy knows at one control step, from its observation and its own commands."""

    time: float  # s since the reset.
    observation: dict[str, Array]
    loads: dict[str, list[int]]  # For the body of each load, the links of the hands that hold it.
    grip: Array  # The grippers' entries of the action.
    thrusts: Array  # N, after the thrusters' lag.
    impulse: Array  # N·s of all the thrusters since the reset, along the world's axes.


class Twin:
    """The robot, its loads, and the obstacles and props that are observed. No others collide.

    Attributes:
        simulation: Its own copy of the plant's nominal model.
        scenery: The names of the observed bodies that move by themselves and can be hit.
    """

    def __init__(self, plant: Plant) -> None:
        self._plant, self.simulation = plant, copy.deepcopy(plant.nominal)
        model, robot, sizes = self.simulation.model, plant.robot, plant.observation_sizes
        movers = {shape.body for shape in robot.scenery if shape.observed}
        movers |= {load for load, _ in robot.welded()}
        roots = {model.body(model.body(name).rootid[0]).name for name in movers if name}
        self.scenery = sorted(
            name for name in roots if f"{name}_pose" in sizes and self._floats(name)
        )
        for load, _ in robot.welded():
            if f"{load}_pose" not in sizes:
                raise InputError(f"the robot holds {load!r}, but `{load}_pose` is not observed.")
        unseen = [s.geom for s in robot.scenery if s.observed and f"{s.body}_pose" not in sizes]
        model.geom_contype[unseen] = model.geom_conaffinity[unseen] = 0
        joints = (model.joint(index).name for index in range(model.njnt))
        self._prop_joints = [name for name in joints if f"{name}_position" in sizes]
        self._link_bodies: dict[int, int] = {}
        for body in range(model.nbody):
            if place := robot.locate(body):
                self._link_bodies.setdefault(place[0], body)

    def place(self, sighting: Sighting) -> None:
        """Set the whole state. A load moves with its first hand, and all else is at rest."""
        model, data, plant = self.simulation.model, self.simulation.data, self._plant
        robot, seen = plant.robot, sighting.observation
        mujoco.mj_resetData(model, data)
        go_home(model, data)
        if robot.floating:
            pose, twist = seen["vehicle_pose"], seen["vehicle_velocity"]
            turn = normalize(pose[3:])
            data.qpos[robot.base_qpos] = *pose[:3], *turn
            data.qvel[robot.base_qvel] = *rotate(turn, twist[:3]), *twist[3:]
        if robot.joints:
            data.qpos[robot.qpos_index] = seen["joint_position"]
            data.qvel[robot.qvel_index] = seen["joint_velocity"]
        for index, hand in enumerate(plant.grippers.hands):
            hand.pose(data, seen["gripper_opening"][index] if "gripper_opening" in seen else 1.0)
            hand.command(data, (1 + sighting.grip[index]) / 2)
        data.ctrl[plant.actuators.ctrl_index[: len(sighting.thrusts)]] = sighting.thrusts
        lagging = model.actuator_actadr >= 0
        data.act[model.actuator_actadr[lagging]] = data.ctrl[model.actuator_ctrladr[lagging]]
        for name in self.scenery:
            put(model, data, name, seen[f"{name}_pose"])
        for name in self._prop_joints:
            data.joint(name).qpos = seen[f"{name}_position"]
        if loads := self.free_loads(sighting):
            mujoco.mj_fwdKinematics(model, data)
            mujoco.mj_comVel(model, data)
        for load, links in loads.items():
            self._carry(load, links)

    def free_loads(self, sighting: Sighting) -> dict[int, list[int]]:
        """The hands' links, by the id of each load's top body."""
        model = self.simulation.model
        loads = {
            model.body(n).id: links for n, links in sighting.loads.items() if n in self.scenery
        }
        return {body: links for body, links in loads.items() if model.body_dofnum[body]}

    def pose(self, body: int) -> Array:
        data = self.simulation.data
        return np.concatenate((data.xpos[body], data.xquat[body]))

    def pose_in_hand(self, load: int, link: int) -> Array:
        return np.array(compose(invert(self.pose(self._link_bodies[link])), self.pose(load)))

    def _floats(self, name: str) -> bool:
        body = self.simulation.model.body(name)
        return bool(body.mocapid[0] >= 0 or body.dofnum[0] == 6)

    def _carry(self, load: int, links: list[int]) -> None:
        """Weld a load where it lies. In a scene with no welds, the fingers hold it by friction."""
        model, data = self.simulation.model, self.simulation.data
        linear, angular = np.zeros((2, 3, model.nv))
        mujoco.mj_jac(model, data, linear, angular, data.xpos[load], self._link_bodies[links[0]])
        dof, spin = model.body_dofadr[load], unrotate(data.xquat[load], angular @ data.qvel)
        data.qvel[dof : dof + 6] = *linear @ data.qvel, *spin
        grasps = (model.eq_type == int(mujoco.mjtEq.mjEQ_WELD)) & ~model.eq_active0.astype(bool)
        grasps &= model.eq_objtype == int(mujoco.mjtObj.mjOBJ_BODY)
        for weld in np.flatnonzero(grasps & (model.eq_obj2id == load)):
            palm = int(model.eq_obj1id[weld])
            if (place := self._plant.robot.locate(palm)) and place[0] in links:
                model.eq_data[weld, :10] = (
                    0,
                    0,
                    0,
                    *compose(invert(self.pose(palm)), self.pose(load)),
                )
                data.eq_active[weld] = True

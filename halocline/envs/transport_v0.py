"""A dual-arm vehicle carries an object to a goal pose, through a current."""

import math
from typing import Any, Self

import mujoco
import numpy as np
from pydantic import model_validator

from halocline.compiled import Array
from halocline.display import Log, Plot
from halocline.envs import scenes
from halocline.envs.rendering import View
from halocline.envs.robot_env import Info, Observation, Options, RobotEnv
from halocline.errors import InputError
from halocline.schema import NonNegative, Number, Placement, Positive, Vector3
from halocline.spatial import compose, cross, invert, limit_norm, norm, pose_error, subtract

SIDES = ("left", "right")

# The experiment of Simetti and Casalino (2015), §4, turned from NED to our frame.
CARRIED = (-0.4078, 0.0, -0.9125, 1.0, 0.0, 0.0, 0.0)  # The object, in the vehicle's frame.
GOAL = Placement(position=(3.0, -1.0, -4.0), rpy=(math.pi / 5, -math.pi / 5, -math.pi / 2))

# The left arm's joints with its tool 0.3 m from the object's centre. The right arm mirrors them.
_POSTURE = np.array([0.137, -0.17574, 0.0, -1.90245, 0.18859, 0.7805, 1.40034])
_MIRROR = np.array([-1, 1, -1, 1, -1, 1, -1])
_HANDLE_RADIUS = 0.03


class TransportOptions(Options):
    current: Vector3 = (0.2, 0.2, 0.0)
    start: Placement | None = None  # Of the vehicle. Random, if not given.
    goal: Placement | None = None  # Of the object. Random, if not given.
    seabed: Number = -5.4  # Its height, m.
    object_mass: Positive = 8.0  # kg
    position_tolerance: Positive = 0.01  # m
    orientation_tolerance: Positive = math.radians(1)
    hold_time: NonNegative = 3.0  # s within both tolerances that end the episode.

    @model_validator(mode="after")
    def _check_depths(self) -> Self:
        for name, placement, default in (("start", self.start, 0.0), ("goal", self.goal, -4.0)):
            height = placement.position[2] if placement else default
            if height <= self.seabed:
                raise InputError(
                    f"{name}: z = {height} is under the seabed. z points up, and `seabed` is "
                    f"{self.seabed}."
                )
        return self


class TransportEnv(RobotEnv[TransportOptions]):
    """Two arms hold a pipe spool, and the vehicle carries it to a goal pose in a current."""

    options_type = TransportOptions
    scenario = "transport"

    def _build_scene(self) -> mujoco.MjSpec:
        scene = scenes.underwater_scene("intervention", self.options.seabed)
        for side in SIDES:
            scenes.mount_arm(scene, "uvms", f"{side}_mount", f"{side}/", turn=math.pi)
        spool = _add_spool(scene, self.options.object_mass)
        scenes.add_goal_marker(scene, like=spool)
        _weld(scene, spool)
        scenes.trim(scene, _posture(), carried=("object",))
        return scene

    def _find_parts(self) -> None:
        start = self.model.joint("object").qposadr[0]
        self._object = slice(start, start + 7)
        self._tools = [self.model.site(f"{side}/tool").id for side in SIDES]
        self._hands = self.model.site_bodyid[self._tools].tolist()
        grasps = [self.model.site(f"{side}_grasp") for side in SIDES]
        self._holds = [invert(np.r_[grasp.pos, grasp.quat].tolist()) for grasp in grasps]

    def _place(self) -> None:
        uniform = self.np_random.uniform
        start = Placement(position=uniform(-0.5, 0.5, 3), rpy=(0, 0, uniform(-0.5, 0.5)))
        goal = Placement(
            position=GOAL.position + uniform(-1, 1, 3) * (1.0, 1.0, 0.3),
            rpy=GOAL.rpy + uniform(-1, 1, 3) * (0.1, 0.1, 0.5),
        )
        vehicle, target = (self.options.start or start).pose(), (self.options.goal or goal).pose()
        self.data.qpos[self.robot.base_qpos] = vehicle
        self.data.qpos[self._object] = compose(vehicle, CARRIED)
        self.data.mocap_pos[0], self.data.mocap_quat[0] = target[:3], target[3:]
        for joint, position in _posture().items():
            self.data.joint(joint).qpos = position
        for side in SIDES:
            self.data.actuator(f"{side}/gripper").ctrl = _HANDLE_RADIUS
        self._steps_at_goal = 0

    def _carry(self) -> None:
        self.data.qpos[self._object] = self._object_by(0)

    def _observe_task(self) -> Observation:
        return {
            "object_pose": self.data.qpos[self._object].copy(),
            "goal_pose": np.concatenate((self.data.mocap_pos[0], self.data.mocap_quat[0])),
        }

    def _measure(self, observation: Observation) -> Info:
        offset, turn = self._error()
        force, torque = self._internal_load()
        self._at_goal = (
            norm(offset) <= self.options.position_tolerance
            and norm(turn) <= self.options.orientation_tolerance
        )
        return {
            "is_success": self._at_goal,
            "position_error": norm(offset),
            "orientation_error": norm(turn),
            "pose_error": np.array(offset + turn),
            "internal_force": force,
            "internal_torque": torque,
            "grasp_drift": math.dist(self._object_by(0)[:3], self._object_by(1)[:3]),
        }

    def _dense_reward(self, info: Info) -> float:
        return float(-info["position_error"] - 0.5 * info["orientation_error"])

    def _is_over(self, info: Info) -> bool:
        self._steps_at_goal = self._steps_at_goal + 1 if self._at_goal else 0
        return self._steps_at_goal * self.options.control_period > self.options.hold_time

    def _error(self) -> tuple[Any, Any]:
        goal = self.data.mocap_pos[0].tolist() + self.data.mocap_quat[0].tolist()
        return pose_error(goal, self.data.qpos[self._object].tolist())

    def _object_by(self, side: int) -> tuple[float, ...]:
        """Where the object would be if this gripper alone placed it."""
        site = self._tools[side]
        tool = self.data.site_xpos[site].tolist() + self.data.site_xquat[site].tolist()
        return compose(tool, self._holds[side])

    def _internal_load(self) -> tuple[float, float]:
        """Half the difference between the two grips' forces, and between their torques.

        What both grips do alike moves the object; what they do against each other strains it.
        """
        if self.options.control == "kinematic":
            return 0.0, 0.0
        mujoco.mj_rnePostConstraint(self.model, self.data)
        center = self.data.subtree_com[self.robot.vehicle].tolist()
        forces, torques = [], []
        for hand, tool in zip(self._hands, self._tools):
            wrench = self.data.cfrc_ext[hand].tolist()  # (torque, force), about `center`.
            lever = subtract(self.data.site_xpos[tool].tolist(), center)
            forces.append(wrench[3:])
            torques.append(subtract(wrench, cross(lever, wrench[3:])))
        return math.dist(*forces) / 2, math.dist(*torques) / 2

    def view(self) -> View:
        held = self.data.qpos[self._object][:3]
        goal = held + limit_norm(self.data.mocap_pos[0] - held, 6.0)  # A far goal is left out.
        spheres = [(self.data.xpos[self.robot.vehicle], 0.8), (held, 0.6), (goal, 0.75)]
        return View.around(spheres, azimuth=-58, elevation=-10)

    def caption(self) -> str:
        offset, turn = self._error()
        return (
            f"to goal: {norm(offset):.3f} m, {math.degrees(norm(turn)):.1f} deg    "
            f"current: {norm(self.simulation.current):.2f} m/s"
        )

    def trail(self) -> Array:
        return np.array(self.data.qpos[self._object][:3])

    def shortfall(self, info: Info) -> str:
        degrees = math.degrees(info["orientation_error"])
        return f"the object ended {info['position_error']:.3f} m and {degrees:.1f}° from the goal"

    def plots(self) -> list[Plot]:
        axes, options = ("x", "y", "z"), self.options
        plots = [
            Plot("Object position error", "m", "pose_error", axes, range(3)),
            Plot("Object orientation error", "rad", "pose_error", axes, range(3, 6)),
            Plot(
                "Distance to the goal",
                "m",
                "position_error",
                limits=[options.position_tolerance],
                logarithmic=True,
                compare=True,
            ),
            Plot(
                "Angle to the goal",
                "rad",
                "orientation_error",
                limits=[options.orientation_tolerance],
                logarithmic=True,
                compare=True,
            ),
        ]
        if options.control != "kinematic":
            plots.append(Plot("Internal force on the object", "N", "internal_force", compare=True))
            plots.append(Plot("Internal torque on the object", "N·m", "internal_torque"))
        return [*plots, Plot("Drift between the two grips", "m", "grasp_drift"), *super().plots()]

    def metrics(self, log: Log) -> dict[str, Any]:
        return {
            "position_error": float(log["position_error"][-1]),
            "orientation_error": float(log["orientation_error"][-1]),
            "max_internal_force": float(log["internal_force"].max()),
            "max_internal_torque": float(log["internal_torque"].max()),
            "max_grasp_drift": float(log["grasp_drift"].max()),
        } | super().metrics(log)


def _posture() -> dict[str, float]:
    posture: dict[str, float] = {}
    for side, joints in zip(SIDES, (_POSTURE, _MIRROR * _POSTURE)):
        posture |= {f"{side}/joint{index}": q for index, q in enumerate(joints, 1)}
        posture |= {f"{side}/{finger}_finger": _HANDLE_RADIUS for finger in SIDES}
    return posture


def _add_spool(scene: mujoco.MjSpec, mass: float) -> mujoco.MjsBody:
    """A length of pipe along y, with a flange at each end and a valve on top."""
    spool = scene.worldbody.add_body(name="object", pos=CARRIED[:3])
    spool.add_freejoint(name="object")
    red, steel = (0.95, 0.16, 0.12, 1), (0.85, 0.87, 0.9, 1)
    parts = [  # From, to, radius, share of the mass, colour.
        ((0, -0.38, 0), (0, 0.38, 0), _HANDLE_RADIUS, 0.4, red),
        ((0, -0.11, 0), (0, 0.11, 0), 0.07, 0.35, red),
        ((0, 0.38, 0), (0, 0.4, 0), 0.06, 0.1, steel),
        ((0, -0.4, 0), (0, -0.38, 0), 0.06, 0.1, steel),
        ((0, 0, 0.07), (0, 0, 0.12), 0.016, 0.02, steel),
        ((0, 0, 0.12), (0, 0, 0.135), 0.06, 0.03, steel),
    ]
    for start, end, radius, share, rgba in parts:
        shape = {"type": mujoco.mjtGeom.mjGEOM_CYLINDER, "fromto": start + end}
        spool.add_geom(**shape, size=(radius, 0, 0), mass=share * mass, rgba=rgba)
    return spool


def _weld(scene: mujoco.MjSpec, spool: mujoco.MjsBody) -> None:
    """Join each tool to the object just where it holds it at the start."""
    model = scene.copy().compile()
    data = mujoco.MjData(model)
    for joint, position in _posture().items():
        data.joint(joint).qpos = position
    mujoco.mj_kinematics(model, data)
    for side in SIDES:
        tool = data.site(f"{side}/tool")
        grasp = compose(invert(CARRIED), np.r_[tool.xpos, data.site_xquat[tool.id]])
        spool.add_site(name=f"{side}_grasp", pos=grasp[:3], quat=grasp[3:], group=4)
        weld = scene.add_equality(name=f"{side}_grasp", type=mujoco.mjtEq.mjEQ_WELD)
        weld.objtype, weld.name1, weld.name2 = mujoco.mjtObj.mjOBJ_SITE, tool.name, f"{side}_grasp"
        weld.data[10], weld.solref, weld.solimp[:2] = 0.3, (0.01, 1), (0.99, 0.999)
        for finger in SIDES:  # The weld stands for their grip.
            scene.add_exclude(bodyname1=f"{side}/{finger}_finger", bodyname2="object")

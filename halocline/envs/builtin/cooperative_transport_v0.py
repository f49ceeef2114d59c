"""Two vehicles, each with one arm, carry a pipe that neither can carry alone, over a poor link."""

import math
from collections.abc import Sequence
from typing import Any, ClassVar, Self

import mujoco
import numpy as np
from pydantic import field_validator, model_validator

from halocline._native.compiled import Array
from halocline.display import Log
from halocline.envs.builtin._preset import AnyRobot, GoalOptions, Preset, fit_arms, uvms_arm
from halocline.objectives import Grasp
from halocline.objectives.objective import Objective, Setup
from halocline.rendering.renderer import View
from halocline.scenes import Prop, Robot, Scene
from halocline.scenes.grasping import GraspKind
from halocline.scenes.link import Link
from halocline.scenes.markers import add_marker
from halocline.scenes.obstacles import Obstacles
from halocline.scenes.placing import check_above, scatter
from halocline.schema import Number, Placement, Positive, Vector3
from halocline.sensors.gauges.empty_hands import EmptyHands
from halocline.sensors.gauges.strain import Strain
from halocline.sensors.settings import Sensors, Wrist
from halocline.spatial import compose, limit_norm

ENDS = ("front", "rear")  # Of the pipe, and the names of the vehicles that take them.
_TOOLS = [f"{end}/tool" for end in ENDS]
_POSTURE = (0.0, 0.0, 0.0, -1.1, 0.0, -0.47, 0.0)  # The tool points down, ahead of the bow.
_AXIS_HEIGHT = 0.07  # m, of a pipe that lies on its flanges.
_HALF_LENGTH = 1.5  # m
_ALOFT = 0.2  # m from the seabed to the pipe's axis, at its lower end.
_FRICTION_FIRMNESS = 200.0  # MuJoCo's `impratio`. With less, the soft coat creeps out of a grip.
# In the pipe's frame: each vehicle faces its end, from about a metre off.
_STARTS = (
    Placement(position=(3.6, 0.0, 1.5), rpy=(0.0, 0.0, math.pi)),
    Placement(position=(-3.6, 0.0, 1.5)),
)
_GOAL = Placement(position=(5.0, 1.0, 1.2), rpy=(0.0, 0.0, 0.3))  # From the seabed at the origin.
# How far the seed moves each either way: m along each axis, and rad of yaw.
_START_SCATTER, _PIPE_SCATTER = ((0.3, 0.5, 0.2), 0.3), ((0.3, 0.3, 0.0), 0.2)
_GOAL_SCATTER = (0.5, 1.0, 0.3), 0.3


class CooperativeTransportOptions(GoalOptions, AnyRobot):
    duration: Positive = 90.0
    current: Vector3 = (-0.5, 0.1, 0.0)
    max_thrust: Positive = 120.0  # N. A stronger thruster is held to it.
    sensors: Sensors = Sensors(wrist=Wrist())
    position_tolerance: Positive = 0.02  # m
    orientation_tolerance: Positive = math.radians(2)
    link: Link = Link()
    object: Placement | None = None  # Of the pipe. Random, if not given.
    goal: Placement | None = None  # Of the pipe. Random, if not given.
    object_mass: Positive = 20.0  # kg
    grasp: GraspKind = "friction"
    obstacles: Obstacles = ()
    seabed: Number = -4.0  # Its height, m.

    @field_validator("sensors")
    @classmethod
    def _fit_wrists(cls, sensors: Sensors) -> Sensors:
        return sensors.model_copy(update={"wrist": sensors.wrist or Wrist()})

    @model_validator(mode="after")
    def _check_depths(self) -> Self:
        for key, placement in (("object", self.object), ("goal", self.goal)):
            if placement:
                check_above(self.seabed, key, placement.position)
        return self


class CooperativeTransportEnv(Preset[CooperativeTransportOptions]):
    """Both vehicles are the same `vehicle`, with the same `arms`."""

    options_type = CooperativeTransportOptions
    scenario = "cooperative-transport"
    frames: ClassVar = ("object", "goal")
    uses_grippers: ClassVar = True
    penalties: ClassVar = {**Preset.penalties, "empty_hands": 1.0}

    def build(self) -> tuple[Scene, Sequence[Objective]]:
        options, lying = self.options, self._above_seabed((0.0, 0.0, _AXIS_HEIGHT))
        arms = fit_arms(options.arms, [uvms_arm(_POSTURE)])
        robots = [
            Robot(
                name=end,
                vehicle=options.vehicle,
                arms=arms,
                trim=True,
                start=start.model_copy(update={"position": self._above_seabed(start.position)}),
            )
            for end, start in zip(ENDS, _STARTS)
        ]
        scene = Scene(
            robots=tuple(robots),
            props=(
                Prop(name="object", model="pipeline", mass=options.object_mass, position=lying),
            ),
            **{key: getattr(options, key) for key in ("link", "grasp", "obstacles", "seabed")},
        )
        held = Grasp(prop="object", grippers=[f"{end}/gripper" for end in ENDS], hold_time=0.0)
        return scene, [options.reach("object", held)]

    def furnish(self, spec: mujoco.MjSpec) -> None:
        add_marker(spec, like=spec.body("object"))
        spec.option.impratio = _FRICTION_FIRMNESS
        most = self.options.max_thrust
        for actuator in spec.actuators:
            if actuator.trntype == mujoco.mjtTrn.mjTRN_SITE:
                actuator.ctrlrange = np.clip(actuator.ctrlrange, -most, most)

    def watch(self, setup: Setup) -> None:
        super().watch(setup)
        for robot in self.robots:
            robot.observe_grasps(setup.readings)
        setup.readings.add(Strain(setup.model, setup.readings, _TOOLS))
        setup.readings.add(EmptyHands(setup.model, setup.readings, _TOOLS))

    def place(self) -> None:
        random, options = self.np_random, self.options
        lying = scatter(self.scene.props[0].placement(), random, *_PIPE_SCATTER)
        usual = _GOAL.model_copy(update={"position": self._above_seabed(_GOAL.position)})
        goal = scatter(usual, random, *_GOAL_SCATTER)
        self.put("object", pipe := (options.object or lying).pose())
        self.put("goal", (options.goal or goal).pose())
        for robot, start in zip(self.robots, _STARTS):
            robot.place(random)
            pose = compose(pipe, scatter(start, random, *_START_SCATTER).pose())
            self.put(f"{robot.prefix}vehicle", pose)

    def _above_seabed(self, position: Sequence[float]) -> tuple[float, float, float]:
        return position[0], position[1], position[2] + self.options.seabed

    def view(self) -> View:
        pipe = self.position("object")
        goal = pipe + limit_norm(self.position("goal") - pipe, 6.0)  # A far goal is left out.
        hulls = [(self.position(f"{r.prefix}vehicle"), r.radius) for r in self.robots]
        return View.around([*hulls, (pipe, 1.0), (goal, 1.0)], azimuth=100, elevation=-20)

    def metrics(self, log: Log) -> dict[str, Any]:
        """The force aloft leaves out the seabed's, and all that follows the first fault."""
        poses, fault = log["object_pose"], self.readings.fault[0]
        slope = 2 * (poses[:, 4] * poses[:, 6] - poses[:, 3] * poses[:, 5])  # Of the pipe's x.
        lowest = poses[:, 2] - _HALF_LENGTH * abs(slope) - self.options.seabed
        sound = log["time"] < (fault["time"] if self.fault else math.inf)
        forces = log["internal_force"][(lowest > _ALOFT) & sound]
        peak = float(forces.max()) if len(forces) else math.nan
        return super().metrics(log) | {"max_internal_force_aloft": peak}

    def trail(self) -> Array:
        return self.position("object")

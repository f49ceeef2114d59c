"""A dual-arm vehicle carries an object to a goal pose, through a current."""

import math
from collections.abc import Sequence
from typing import Annotated, ClassVar, Self

import mujoco
import numpy as np
from pydantic import model_validator

from halocline.envs.builtin._carrying import TOOLS
from halocline.envs.builtin._preset import SIDES, AnyRobot, GoalOptions, Preset, fit_arms, uvms_arm
from halocline.models.paths import source_of
from halocline.objectives.objective import Objective, Setup
from halocline.rendering.renderer import View
from halocline.scenes import Prop, Scene
from halocline.scenes.assembly import warn_of_trim
from halocline.scenes.grasping import weld_for_good
from halocline.scenes.markers import add_marker
from halocline.scenes.obstacles import Obstacles
from halocline.scenes.placing import check_above, pose_at_home, site_pose
from halocline.scenes.trim import trim
from halocline.schema import Number, Placement, Positive, Vector3, added_key
from halocline.sensors.gauges.strain import Strain
from halocline.spatial import ZERO, compose, invert, limit_norm, norm

# The experiment of Simetti and Casalino (2015), §4, turned from NED to our frame.
GOAL = Placement(position=(3.0, -1.0, -4.0), rpy=(math.pi / 5, -math.pi / 5, -math.pi / 2))

# The left arm's joints with its tool 0.3 m from where the paper has the object. The right arm
# mirrors them.
_POSTURE = np.array([0.137, -0.17574, 0.0, -1.90245, 0.18859, 0.7805, 1.40034])
_MIRROR = np.array([-1, 1, -1, 1, -1, 1, -1])
_ON_THE_PIPE = {"left_finger": 0.03, "right_finger": 0.03}


class TransportOptions(GoalOptions, AnyRobot):
    current: Vector3 = (0.2, 0.2, 0.0)
    start: Placement | None = None  # Of the vehicle. Random, if not given.
    goal: Placement | None = None  # Of the object. Random, if not given.
    seabed: Number = -5.4  # Its height, m.
    object_model: Annotated[str, source_of("props")] = added_key("spool")
    object_mass: Positive = 8.0  # kg
    obstacles: Obstacles = added_key(())

    @model_validator(mode="after")
    def _check_depths(self) -> Self:
        check_above(self.seabed, "start", self.start.position if self.start else ZERO)
        check_above(self.seabed, "goal", (self.goal or GOAL).position)
        return self


class TransportEnv(Preset[TransportOptions]):
    """A pipe spool is welded midway between two tools, and must touch nothing on its way."""

    options_type = TransportOptions
    scenario = "transport"
    frames: ClassVar = ("object", "goal")

    def build(self) -> tuple[Scene, Sequence[Objective]]:
        options, own = self.options, []
        for side, posture in zip(SIDES, (_POSTURE, _MIRROR * _POSTURE)):
            arm = uvms_arm(posture, f"{side}_mount", name=side, rpy=(0, 0, math.pi))
            own.append(arm.model_copy(update={"home": arm.home | _ON_THE_PIPE}))
        scene = Scene(
            vehicle=options.vehicle,
            arms=fit_arms(options.arms, own),
            props=(
                Prop(
                    name="object", model=options.object_model, free=True, mass=options.object_mass
                ),
            ),
            obstacles=options.obstacles,
            seabed=options.seabed,
            start=options.start,
        )
        return scene, [options.reach("object")]

    def furnish(self, spec: mujoco.MjSpec) -> None:
        spool, tools = spec.body("object"), [pose_at_home(spec, tool) for tool in TOOLS]
        spool.pos = np.mean(tools, axis=0)[:3].round(4)
        self._carried = (*spool.pos, 1.0, 0.0, 0.0, 0.0)  # In the vehicle's frame.
        self._hold = compose(invert(tools[0]), self._carried)  # In the left tool's.
        for side, tool, pose in zip(SIDES, TOOLS, tools):
            weld_for_good(
                spec, f"{side}_grasp", tool, "object", compose(invert(self._carried), pose)
            )
        add_marker(spec, like=spool)
        trim(spec, carried=("object",))
        self.notes += warn_of_trim(self.options.vehicle)

    def watch(self, setup: Setup) -> None:
        super().watch(setup)
        setup.readings.add(Strain(setup.model, setup.readings, TOOLS, welded="object"))
        setup.rules.forbid(setup.rules.of_prop("object"), setup.rules.everything)

    def place(self) -> None:
        uniform = self.np_random.uniform
        start = Placement(position=uniform(-0.5, 0.5, 3), rpy=(0, 0, uniform(-0.5, 0.5)))
        goal = Placement(
            position=GOAL.position + uniform(-1, 1, 3) * (1.0, 1.0, 0.3),
            rpy=GOAL.rpy + uniform(-1, 1, 3) * (0.1, 0.1, 0.5),
        )
        self.put("vehicle", vehicle := (self.options.start or start).pose())
        self.put("object", compose(vehicle, self._carried))
        self.put("goal", (self.options.goal or goal).pose())

    def carry(self) -> None:
        self.put("object", compose(site_pose(self.data, TOOLS[0]), self._hold))

    def view(self) -> View:
        held = self.position("object")
        goal = held + limit_norm(self.position("goal") - held, 6.0)  # A far goal is left out.
        spheres = [(self.position("vehicle"), self.robots[0].radius), (held, 0.6), (goal, 0.75)]
        return View.around(spheres, azimuth=-58, elevation=-10)

    def caption(self) -> str:
        return f"{super().caption()}    current: {norm(self.simulation.current):.2f} m/s"

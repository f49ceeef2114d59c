"""Any robot reaches a pose among obstacles: a fixed arm, a vehicle, or a vehicle with arms."""

from collections.abc import Sequence
from typing import ClassVar, Self

import mujoco
import numpy as np
from pydantic import model_validator

from halocline.envs.builtin._reaching import ReachingOptions, ReachingPreset
from halocline.models.paths import is_model_file
from halocline.models.vehicle_table import Vehicle, follow
from halocline.objectives.objective import Objective
from halocline.rendering.renderer import View
from halocline.scenes import Scene
from halocline.scenes.markers import add_marker
from halocline.scenes.obstacles import Obstacles
from halocline.scenes.placing import check_above, draw_posture, scatter, site_pose
from halocline.scenes.scene import ORIGIN, Arms, Posture
from halocline.schema import Number, Placement, Positive, explained
from halocline.spatial import Pose, limit_norm

_TRIES = 200  # Of a random goal, for one that touches nothing.
_ROOM = 0.03  # m that a random goal leaves between the robot and the obstacles.


class ReachOptions(ReachingOptions):
    vehicle: Vehicle | None = None
    arms: Arms = ()  # A Panda, if there is no robot at all.
    start: Placement | None = None  # Of the vehicle. Random, if not given.
    posture: Posture | None = None  # Near home, if not given.
    obstacles: Obstacles = ()
    trim: bool = False  # Whether foam makes the vehicle neutral and level.
    seabed: Number = -4.0  # Its height, m.
    position_tolerance: Positive = 0.01  # m

    @model_validator(mode="after")
    def _check_scene(self) -> Self:
        with explained():
            if self.scene().wet and self.goal:
                check_above(self.seabed, "goal", self.goal.position)
        return self

    def scene(self) -> Scene:
        return Scene(**{key: value for key, value in self if key in Scene.model_fields})


class ReachEnv(ReachingPreset[ReachOptions]):
    """The site `subject` must come to the goal: the first arm's tool, or else the vehicle."""

    options_type = ReachOptions
    scenario = "reach"
    moves_fingers: ClassVar = False

    def build(self) -> tuple[Scene, Sequence[Objective]]:
        if self.options.vehicle:  # Its default mission also keeps it level.
            self.scenario = "reach-vehicle"
        options, frame = self.options, "tool"
        if options.arms:
            frame = options.arms[0].prefix + options.arms[0].tool_sites()[0]
        elif options.vehicle:  # Its MJCF may have an arm of its own.
            frame = "subject" if is_model_file(follow(options.vehicle).model) else "vehicle"
        return options.scene(), [options.reach(frame)]

    def furnish(self, spec: mujoco.MjSpec) -> None:
        arms = self.options.arms
        if tools := [site for site in spec.sites if site.name.rpartition("/")[2] == "tool"]:
            tool = spec.site(arms[0].prefix + arms[0].tool_sites()[0]) if arms else tools[0]
            tool.parent.add_site(name="subject", pos=tool.pos, quat=tool.quat, group=4)
        else:
            spec.body("vehicle").add_site(name="subject", group=4)
        add_marker(spec, length=0.3 if self.options.vehicle else 0.1)

    def place(self) -> None:
        self.put("goal", self.options.goal.pose() if self.options.goal else self._draw_goal())
        super().place()

    def _draw_goal(self) -> Pose:
        """Where a random configuration puts the subject, so that even a short arm can get there."""
        robot, random, origin = self.robot, self.np_random, self.options.start or ORIGIN
        for attempt in range(_TRIES):
            if robot.floating:
                self.put("vehicle", scatter(origin, random, (2.0, 2.0, 0.5), 1.0).pose())
            share = 0.15 * (1 - attempt / _TRIES)
            self.data.qpos[robot.qpos_index] = draw_posture(
                robot, self.robots[0].home, random, share
            )
            if not self.collisions.first(self.data) and self._has_room():
                break
        return site_pose(self.data, "subject")

    def _has_room(self) -> bool:
        """The first link of a fixed arm may stay near the floor, so only obstacles count."""
        model = self.model
        moves = model.body_dofnum[model.body_weldid[model.geom_bodyid]] > 0
        obstacles = [model.geom(f"obstacle{n + 1}").id for n in range(len(self.options.obstacles))]
        return all(
            mujoco.mj_geomDistance(model, self.data, geom, obstacle, _ROOM, None) >= _ROOM
            for geom in np.flatnonzero(moves & (model.geom_contype > 0))
            for obstacle in obstacles
        )

    def view(self) -> View:
        subject = self.position("subject")
        goal = subject + limit_norm(self.position("goal") - subject, 8.0)
        if self.robot.floating:
            here, radius = self.position("vehicle"), 1.6 * self.robots[0].radius
            spheres = [(here, radius), (subject, 0.3), (goal, max(0.5, radius / 2))]
            return View.around(spheres, azimuth=125, elevation=-18)
        joints = [(anchor, 0.2) for anchor in self.data.xanchor]
        return View.around([*joints, (subject, 0.2), (goal, 0.25)], azimuth=185, elevation=-24)

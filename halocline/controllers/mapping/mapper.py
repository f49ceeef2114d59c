"""The map of a mission's depth cameras, kept as one solid of the chain's geometry."""

import dataclasses
from typing import Any

import numpy as np

from halocline._native.compiled import Array
from halocline.controllers.mapping.cameras import DepthSource
from halocline.controllers.mapping.known import KnownShapes
from halocline.controllers.mapping.voxels import Voxels
from halocline.controllers.mission import Mission
from halocline.controllers.plant import Plant
from halocline.controllers.policy import Observation
from halocline.controllers.tasks.obstacle_distance import MAP, MAP_KEYS, ObstacleDistance
from halocline.controllers.tasks.task import Context
from halocline.display import Plot, Trace
from halocline.errors import InputError
from halocline.kinematics.geometry import grow_trees, prepared, unpack
from halocline.kinematics.shapes import hull_shape
from halocline.spatial import IDENTITY

_COLOR = (1.0, 0.45, 0.95, 0.55)  # In a video.


class Mapper:
    """Turns each new depth frame into voxels, and those into balls that the robot keeps clear of.

    Args:
        plant: What is controlled.
        tasks: By name, those that name cameras. They share the one map.

    Attributes:
        plant: The same, with room for the map in its robot's scenery. Make the chain from this
            one, and then `attach` it.
        voxels: The map.
    """

    def __init__(self, plant: Plant, tasks: dict[str, ObstacleDistance]) -> None:
        (first, settings), *others = tasks.items()
        for name, task in others:
            for key in (k for k in MAP_KEYS if getattr(task, k) != getattr(settings, k)):
                raise InputError(
                    f"policy.tasks.{name}.{key}: a mission has one map, and in {first} it is "
                    f"{getattr(settings, key)}."
                )
        self._given, self._tasks, self._padding = plant, tasks, settings.padding
        self.voxels = Voxels(settings.resolution, settings.max_voxels)
        room = hull_shape(MAP, IDENTITY, np.zeros((settings.max_voxels, 1, 3)), self.voxels.radius)
        self.plant = dataclasses.replace(plant, robot=plant.robot.among([room]))

    def attach(self, context: Context) -> None:
        self._chain, self._known = context.chain, KnownShapes(self._given, context)
        fields = {
            camera.removeprefix(context.robot.prefix): f"policy.tasks.{name}.cameras"
            for name, task in self._tasks.items()
            for camera in task.cameras
        }
        self._sources = [DepthSource(at, name, self._given, context) for name, at in fields.items()]
        shape = [each.body for each in context.robot.shapes_among(context.frames)].index(MAP)
        self._solid = unpack(self._chain.geometry).solids["start"].tolist().index(shape)
        unpack(self._chain.geometry).solids["facets"][self._solid] = 0
        prepared(self._chain)

    def reset(self) -> None:
        for source in self._sources:
            source.reset()
        self.voxels.reset()
        self._tell_geometry()

    def has_new_frames(self, observation: Observation) -> bool:
        """Call it once at each step, and if it is true, `update`."""
        self._fresh = [source for source in self._sources if source.has_new_frame(observation)]
        return bool(self._fresh)

    def update(self) -> None:
        """Take in the new frames, at the chain's present configuration."""
        changed = False
        for shot in map(DepthSource.shot, self._fresh):
            offsets = shot.lens.offsets(shot.depth, shot.pose, shot.range)
            points, distances = offsets + shot.pose[:3], np.linalg.norm(offsets, axis=1)
            tolerances = self._padding + shot.error + shot.angular_error * distances
            changed |= self.voxels.update(shot, points[~self._known.explain(points, tolerances)])
        if changed:
            self._tell_geometry()

    def _tell_geometry(self) -> None:
        """The shape's own box bounds its distance, so it follows the voxels."""
        geometry, centers = unpack(self._chain.geometry), self.voxels.centers()
        solid = geometry.solids[self._solid]
        shape, solid["facets"] = geometry.shapes[solid["start"]], len(centers)
        if len(centers):
            cloud = hull_shape(MAP, IDENTITY, centers)
            shape["pose"], shape["size"] = cloud.offset, cloud.size
            geometry.corners["at"][shape["start"] :][: len(centers)] = cloud.corners
        grow_trees(self._chain.geometry, self._solid, self._solid + 1)

    def channels(self) -> dict[str, Array]:
        return {"map_voxels": np.array(float(len(self.voxels.cells)))}

    def plots(self) -> list[Plot]:
        return [Plot("Voxels in the depth map", "", "map_voxels")]

    def metrics(self) -> dict[str, Any]:
        return {"map_voxels": len(self.voxels.cells), "forgotten_voxels": self.voxels.forgotten}

    def traces(self) -> list[Trace]:
        """Each voxel is a cross that spans it, so that a surface looks like a net."""
        arms = self.voxels.resolution / 2 * np.stack((-np.eye(3), np.eye(3)), axis=1)
        segments = (self.voxels.centers()[:, None, None] + arms).reshape(-1, 2, 3)
        return [Trace(segments, _COLOR, 1.0)]


def make_mapper(plant: Plant, mission: Mission) -> Mapper | None:
    """None, unless a task names a camera."""
    tasks = {
        name: task
        for name, task in mission.tasks.items()
        if isinstance(task, ObstacleDistance) and task.cameras
    }
    if tasks and mission.cooperation:
        raise InputError(f"policy.tasks.{min(tasks)}.cameras: agents that cooperate keep no map.")
    return Mapper(plant, tasks) if tasks else None

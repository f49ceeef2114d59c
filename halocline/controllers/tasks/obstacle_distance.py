"""Keep every link away from the obstacles."""

from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from halocline._native.compiled import Array
from halocline.controllers.tasks._clearance import Clearance, no_weights
from halocline.controllers.tasks.task import Context
from halocline.errors import InputError
from halocline.kinematics.shapes import Shape
from halocline.schema import AsList, Count, NonNegative, Positive, added_key

MAP = "depth map"  # What `ignore` and messages call the map. No prop can have this name.
MAP_KEYS = ("resolution", "max_voxels", "padding")


class ObstacleDistance(Clearance):
    """One row for each link: the distance of it and its load from all that is not the robot.

    The obstacles are the model's fixed collision shapes, and those of each body whose pose is
    observed. The speed of one that comes nearer is fed forward. With `cameras`, whatever else those
    have seen is an obstacle too, as a map of voxels (`controllers/mapping`).
    """

    kind: ClassVar = "obstacle_distance"

    cameras: Annotated[tuple[str, ...], AsList] = added_key(())  # Of `sensors.depth`.
    resolution: Annotated[Positive, Field(ge=0.001, le=10)] = added_key(0.05)  # m, a voxel's side.
    max_voxels: Annotated[Count, Field(ge=1, le=500_000)] = added_key(20_000)
    padding: NonNegative = added_key(0.01)  # m round what is known, beyond the sensors' noise.

    @model_validator(mode="after")
    def _check_map(self) -> Self:
        for key in () if self.cameras else MAP_KEYS:
            if getattr(self, key) != ObstacleDistance.model_fields[key].default:
                raise InputError(f"{key}: it is for the map, which needs `cameras`.")
        return self

    def weights(self, context: Context, shapes: list[Shape]) -> Array:
        weights = no_weights(shapes)
        weights[:, len(context.robot.shapes) :] = bool(self.labels(context))
        return weights

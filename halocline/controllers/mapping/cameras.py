"""A depth camera as a controller knows it: where it is mounted, when it shoots, how it errs."""

import math
from typing import NamedTuple

import numpy as np

from halocline._native.compiled import Array
from halocline.controllers.plant import Plant
from halocline.controllers.policy import Observation
from halocline.controllers.tasks.task import Context
from halocline.errors import InputError, check_name
from halocline.sensors.pinhole import Pinhole, read_frame
from halocline.sensors.settings import Navigation
from halocline.spatial import Pose, compose

_DEVIATIONS = 5.0  # Of noise. A camera gives 10⁵ points a second, and one stray makes an obstacle.


class Shot(NamedTuple):
    """One depth frame, and how to read it."""

    depth: Array
    lens: Pinhole
    pose: Pose
    range: float  # m, that a pixel with no return reads.
    error: float  # A point d metres away is out by less than `error` + d · `angular_error`.
    angular_error: float


class DepthSource:
    """Takes each frame of one camera once, at the step at which it was shot.

    Args:
        field: Names the setting in an error.
        name: Of the camera, without the robot's prefix.
    """

    def __init__(self, field: str, name: str, plant: Plant, context: Context) -> None:
        model, sensors, prefix = plant.nominal.model, plant.sensors, plant.robot.prefix
        names = {model.camera(index).name for index in range(model.ncam)}
        fitted = {key.removeprefix(prefix): key for key in sensors.depth if key in names}
        if not fitted:
            raise InputError(
                f"{field}: no depth camera is fitted. Add `sensors.depth.{prefix}{name} = {{}}` "
                "to the environment."
            )
        name = check_name(field, name.removeprefix(prefix), fitted)
        camera, settings = model.camera(fitted[name]), sensors.depth[fitted[name]]
        if (body := model.body(camera.bodyid[0]).name) not in context.frames:
            raise InputError(f"{field}: {name} is on {body}, whose pose is not observed.")
        self._key, self._context, self._frame = f"{name}_depth", context, context.frames[body]
        self._mounting = [*camera.pos.tolist(), *camera.quat.tolist()]
        self._shape, self._range = (settings.height, settings.width), np.float32(settings.range)
        self._lens = Pinhole.centered(self._shape, math.radians(camera.fovy[0]))
        self._longest_hold = math.ceil(1 / (settings.rate or math.inf) / plant.timestep - 1e-9)

        (along_axis,), _ = settings.errors(f"depth.{name}", 1, sensors.noisy)
        slant = math.hypot(1, math.hypot(*self._shape) / 2 / self._lens.focal_x)  # At a corner.
        navigation = np.zeros(12)
        if plant.robot.floating:
            gauge = sensors.navigation or Navigation()
            navigation, _ = gauge.errors("navigation", len(navigation), sensors.noisy)
        self._error = _DEVIATIONS * math.hypot(slant * along_axis, navigation[:3].max())
        self._angular_error = _DEVIATIONS * float(navigation[3:6].max())
        self.reset()

    def reset(self) -> None:
        self._last, self._age = np.zeros(0), 0

    def has_new_frame(self, observation: Observation) -> bool:
        """Call it at each step. Between two samples, and after a lost one, the last frame is held.

        The same frame counts as new once it has outlasted a sample, as it does along a flat wall.
        """
        if (given := observation.get(self._key)) is None or np.shape(given) != self._shape:
            raise InputError(f"observation[{self._key!r}]: expected a frame of {self._shape}.")
        self._age += 1
        if (valid := observation.get(f"{self._key}_valid")) is not None and not valid[0]:
            return False
        frame = np.asarray(given)
        if self._age < self._longest_hold and frame.tobytes() == self._last.tobytes():
            return False
        self._last, self._age = frame.copy(), 0
        return True

    def shot(self) -> Shot:
        """The last new frame, from where the chain now has the camera."""
        depth = read_frame(f"observation[{self._key!r}]", self._last)
        pose = compose(self._context.pose(self._frame), self._mounting)
        return Shot(depth, self._lens, pose, float(self._range), self._error, self._angular_error)

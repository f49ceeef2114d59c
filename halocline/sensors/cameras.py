"""A camera of the model, as a sensor."""

import math
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from halocline.errors import check_name
from halocline.physics.simulation import Simulation
from halocline.rendering.renderer import Renderer
from halocline.rendering.surface import Surface
from halocline.rendering.views import Picture
from halocline.sensors.settings import Camera, DepthCamera


class CameraFeed:
    """Gives the entry `NAME_rgb` or `NAME_depth`. Between two samples, it holds the last."""

    def __init__(
        self, simulation: Simulation, kind: str, name: str, settings: Camera, noisy: bool
    ) -> None:
        model = simulation.model
        names = [model.camera(index).name for index in range(model.ncam)]
        self._name, self._key = check_name(f"sensors.{kind}", name, names), f"{name}_{kind}"
        self._simulation, self._settings = simulation, settings
        shape = (settings.height, settings.width)
        self.spaces: dict[str, Any]
        if isinstance(settings, DepthCamera):
            self.spaces = {self._key: Box(0, settings.range, shape, np.float32)}
        else:
            self.spaces = {self._key: Box(0, 255, (*shape, 3), np.uint8)}
        if settings.dropout:
            self.spaces[f"{self._key}_valid"] = Box(0, 1, (1,), np.float64)
        self._noise, self._bias = settings.errors(
            f"{kind}.{name}", 3 if kind == "rgb" else 1, noisy
        )
        self._renderer: Renderer | None = None

    def reset(self, random: np.random.Generator) -> None:
        self._random, self._due = random, -1.0

    def read(self) -> dict[str, Any]:
        time, settings = self._simulation.data.time + 1e-7, self._settings
        if time >= self._due:
            self._valid = self._due < 0 or self._random.random() >= settings.dropout
            rate = settings.rate or 1e6
            self._due = (math.floor(time * rate) + 1) / rate
            if self._valid:
                self._image = self._shoot()
        return dict(zip(self.spaces, (self._image.copy(), np.array([float(self._valid)]))))

    def close(self) -> None:
        if self._renderer is not None:
            self._renderer.close()
            self._renderer = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_renderer": None}

    def _shoot(self) -> Any:
        simulation, settings, space = self._simulation, self._settings, self.spaces[self._key]
        if self._renderer is None:
            picture = Picture(width=settings.width, height=settings.height)
            self._renderer = Renderer(simulation.model, picture)
        if isinstance(settings, DepthCamera):
            image = self._renderer.measure_depth(simulation.data, self._name) + self._bias
        else:
            water = simulation.stepper.water
            scene = simulation.data, self._name, water.density > 0, Surface.of(water)
            image = self._renderer.photograph(*scene) + self._bias
        if self._noise.any():
            image += self._noise * self._random.standard_normal(image.shape)
        image = image.round() if space.dtype == np.uint8 else image
        return image.clip(space.low, space.high).astype(space.dtype)

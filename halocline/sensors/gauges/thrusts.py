"""What a vehicle's thrusters are told to give, as its own electronics report it."""

from typing import ClassVar

import numpy as np

from halocline._native.compiled import Array, Indices, lean_kernel
from halocline.sensors.readings import Gauge, observed
from halocline.sensors.state import State


@lean_kernel
def read(controls: Indices, state: State, values: Array) -> None:
    for index in range(len(values)):
        values[index] = state.ctrl[controls[index]]


class Thrusts(Gauge):
    """Observes `thrusts`, in N. `controls` are their places in `data.ctrl`."""

    kernel: ClassVar = read

    def __init__(self, prefix: str, controls: Indices) -> None:
        super().__init__(controls.astype(np.int64), [observed(f"{prefix}thrusts", len(controls))])

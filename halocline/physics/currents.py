"""How the current varies with depth and time. Each part adds to the uniform current.

A body feels the water's velocity u at its origin, and the water's own acceleration there,
Du/Dt = ∂u/∂t + (u · ∇) u, through both its displaced and its added mass.
"""

import math
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from halocline._native.compiled import Array, Table, fields, inline, table
from halocline.errors import InputError, check_array
from halocline.physics.noise import Stream, new_stream, normal, seed_stream
from halocline.physics.waves import Waves
from halocline.schema import NonNegative, Number, Positive, Schema, Vector3, added_key, numbers
from halocline.spatial import ZERO, Vector, add, first, scale, subtract


class Layer(Schema):
    depth: Number  # m under the surface.
    velocity: Vector3  # m/s


class GaussMarkov(Schema):
    """A random current: a first-order process, smoothed so that its acceleration is finite."""

    deviation: Annotated[tuple[NonNegative, NonNegative, NonNegative], numbers(3)] = (0.05, 0.05, 0)
    correlation_time: Positive = 60.0  # s
    smoothing_time: Positive = 2.0  # s


class Tide(Schema):
    """amplitude · sin(2π t / period + phase)."""

    amplitude: Vector3  # m/s
    period: Positive = 44_714.0  # s. The principal lunar tide's.
    phase: Number = 0.0


class Flow(Schema):
    layers: tuple[Layer, ...] = ()  # From the top down; linear between two, constant beyond.
    gauss_markov: GaussMarkov | None = None
    tide: Tide | None = None
    waves: Waves | None = added_key(None)
    function: Callable[[Array, float], Any] | None = Field(None, exclude=True)  # u(position, t)

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        for index in range(1, len(self.layers)):
            if self.layers[index].depth <= self.layers[index - 1].depth:
                raise InputError(f"layers[{index}].depth: must be deeper than the layer before.")
        return self


_DIFFERENCE_STEP = 1e-4  # s, of the finite difference that gives a user's current its rate.

_LAYER = fields(height=float, velocity=(float, 3))
_STATE = fields(
    varies=bool,  # False if the current is uniform and steady.
    amplitude=(float, 3),  # The tide's, as are the next two.
    frequency=float,  # rad/s
    phase=float,
    deviation=(float, 3),  # The standard deviation of `target`.
    correlation_time=float,
    smoothing_time=float,  # 0 where there is no random part.
    target=(float, 3),  # The first-order process, which `gust` follows.
    gust=(float, 3),  # The random part of the current: `target` through a first-order lag.
    sampled_at=float,  # When the user's function was last called.
)


class Currents(NamedTuple):
    """A `Flow` and its random state, as the tables that the kernels read."""

    state: Table  # One record.
    layers: Table
    stream: Stream


def build_currents(flow: Flow, surface: float) -> Currents:
    if flow.layers and not math.isfinite(surface):
        raise InputError("flow.layers: the model has no water:surface to measure depth from.")
    state: dict[str, Any] = {"varies": flow != Flow()}
    if tide := flow.tide:
        frequency = 2 * math.pi / tide.period
        state |= {"amplitude": tide.amplitude, "frequency": frequency, "phase": tide.phase}
    if gusts := flow.gauss_markov:
        lag_correction = math.sqrt(1 + gusts.smoothing_time / gusts.correlation_time)
        state |= gusts.plain() | {"deviation": np.multiply(gusts.deviation, lag_correction)}
    layers = [{"height": surface - each.depth, "velocity": each.velocity} for each in flow.layers]
    return Currents(table(_STATE, [state]), table(_LAYER, layers), new_stream())


def restart_currents(currents: Currents, random: np.random.Generator) -> None:
    """Draw the random part from its stationary distribution."""
    state = currents.state[0]
    if state["smoothing_time"]:
        seed_stream(currents.stream, random)
        shared = 1 / (1 + state["smoothing_time"] / state["correlation_time"])
        target, own = state["deviation"] * random.standard_normal((2, 3))
        state["target"] = target
        state["gust"] = shared * target + math.sqrt(shared * (1 - shared)) * own


def sample_function(function: Any, position: Array, time: float) -> tuple[Array, Array]:
    """A user's current, and its acceleration by a difference along the water's own path."""
    step = _DIFFERENCE_STEP
    velocity = check_array("flow.function", function(position.copy(), time), (3,))
    later = check_array("flow.function", function(position + step * velocity, time + step), (3,))
    return velocity, (later - velocity) / step


@inline
def advance_gusts(currents: Currents, timestep: float) -> None:
    """Take one step of the Gauss-Markov process, and of the lag that smooths it."""
    state = currents.state[0]
    if state.smoothing_time > 0:
        decay = math.exp(-timestep / state.correlation_time)
        for k in range(3):
            lag = max(state.smoothing_time, timestep)
            state.gust[k] += timestep * (state.target[k] - state.gust[k]) / lag
            kick = state.deviation[k] * math.sqrt(1 - decay * decay) * normal(currents.stream)
            state.target[k] = decay * state.target[k] + kick


@inline
def unsteady_part(currents: Currents, time: float, timestep: float) -> tuple[Vector, Vector]:
    """The velocity and the acceleration of the tide and the random part together."""
    state = currents.state[0]
    angle = state.frequency * time + state.phase
    velocity = add(scale(math.sin(angle), state.amplitude), state.gust)
    lag = max(state.smoothing_time, timestep)
    rate = scale(state.frequency * math.cos(angle), state.amplitude)
    return velocity, add(rate, scale(1 / lag, subtract(state.target, state.gust)))


@inline
def layered_part(currents: Currents, height: float) -> tuple[Vector, Vector]:
    """The velocity of the layers at a height, and its derivative by the height."""
    layers = currents.layers
    if len(layers) == 0:
        return ZERO, ZERO
    if height >= layers[0].height:
        return first(layers[0].velocity), ZERO
    for index in range(1, len(layers)):
        upper, lower = layers[index - 1], layers[index]
        if height >= lower.height:
            change = subtract(upper.velocity, lower.velocity)
            shear = scale(1 / (upper.height - lower.height), change)
            return add(lower.velocity, scale(height - lower.height, shear)), shear
    return first(layers[len(layers) - 1].velocity), ZERO

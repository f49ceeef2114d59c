"""What a user says of a tether: the cable, its two ends, and its winch."""

import math
from itertools import pairwise
from typing import Self

from pydantic import Field, model_validator

from halocline.errors import InputError
from halocline.schema import NonNegative, Position, Positive, Schema, Vector3

MODULUS = 2e9  # Pa, over the whole section: a jacketed cable with a fibre strength member.

_USUAL_SEGMENT = 1.0  # m
_FEWEST_SEGMENTS = 20  # By default. With so many, a catenary's tension is right to 0.2 %.
_MOST_SEGMENTS = 10_000
_SHORTEST_SEGMENT = 1e-3  # m
_FASTEST_SOUND = 2e4  # m/s, of a wave along it: √(EA / m). In diamond it is less.


class AnchorFix(Schema):
    time: Positive  # s
    position: Position


class Sway(Schema):
    """amplitude · sin(2π t / period), which grows from nothing over the first period."""

    amplitude: Vector3  # m
    period: Positive  # s


class WinchOrder(Schema):
    time: NonNegative  # s, from which the winch runs to
    length: Positive  # this length, m.


class Winch(Schema):
    speed: Positive = 0.5  # m/s, at most.
    min_length: Positive | None = None  # m. By default, one segment.
    max_length: Positive | None = None  # m. By default, the longest that is named.
    schedule: tuple[WinchOrder, ...] = Field((), max_length=100_000)
    tension: Positive | None = None  # N. It pays out above this, and hauls in below.

    @model_validator(mode="after")
    def _check_orders(self) -> Self:
        if self.schedule and self.tension:
            raise InputError("tension: a winch holds a tension or follows a `schedule`, not both.")
        _check_times("schedule", self.schedule)
        return self


class TetherModel(Schema):
    anchor: Position  # In the world.
    attachment: Vector3 = (0.0, 0.0, 0.0)  # In the frame of `body`.
    body: str | None = None  # By default, the first vehicle.
    length: Positive  # m, unstretched.
    diameter: Positive = Field(0.0076, ge=1e-4, le=10)  # m
    mass_per_length: Positive = Field(0.043, ge=1e-6)  # kg/m, in air.
    axial_stiffness: float | None = Field(None, strict=True, ge=1, le=1e11)  # EA, N.
    damping_time: NonNegative = Field(0.002, le=1)  # s: tension = EA (strain + this · its rate).
    breaking_load: float | None = Field(None, strict=True, gt=0)  # N. By default it never breaks.
    drag_across: NonNegative = 1.2  # On diameter × length.
    drag_along: NonNegative = 0.01  # On the wetted area.
    added_mass: NonNegative = 1.0  # Across it, as a share of the water that it displaces.
    friction: NonNegative = 0.5  # On the seabed.
    segment_length: Positive | None = None  # m, at most.
    anchor_velocity: Vector3 = (0.0, 0.0, 0.0)  # m/s. The anchor's three motions add up.
    anchor_path: tuple[AnchorFix, ...] = Field((), max_length=100_000)
    anchor_sway: Sway | None = None
    winch: Winch | None = None

    @model_validator(mode="after")
    def _check_stiffness(self) -> Self:
        if self.stiffness() > (most := self.mass_per_length * _FASTEST_SOUND**2):
            text = f"no cable of {self.mass_per_length:g} kg/m is as stiff as"
            if self.axial_stiffness:
                raise InputError(
                    f"axial_stiffness: {text} {self.stiffness():.3g} N. Keep it under {most:.3g} N."
                )
            raise InputError(
                f"diameter: {text} one {self.diameter:g} m thick is taken to be. Give it in "
                "metres, or give an `axial_stiffness`."
            )
        return self

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        _check_times("anchor_path", self.anchor_path)
        segment, (shortest, longest) = self.segment(), self.length_range()
        key = "segment_length" if self.segment_length else "length"
        if segment < _SHORTEST_SEGMENT:
            raise InputError(f"{key}: its segments would be under {_SHORTEST_SEGMENT} m long.")
        if longest / segment > _MOST_SEGMENTS + 0.5:
            raise InputError(
                f"segment_length: {longest:g} m in segments of {segment:.3g} m makes more than "
                f"{_MOST_SEGMENTS} of them. Give a longer one."
            )
        if shortest < segment:
            raise InputError(
                f"winch.min_length: {shortest:g} m is less than one segment, of {segment:.3g} m. "
                "Give a shorter `segment_length`."
            )
        orders = enumerate(self.winch.schedule if self.winch else ())
        check_length("length", self.length, shortest, longest)
        for index, order in orders:
            check_length(f"winch.schedule[{index}].length", order.length, shortest, longest)
        return self

    def area(self) -> float:
        return math.pi * self.diameter**2 / 4

    def stiffness(self) -> float:
        """EA in newtons, as given or as estimated from the diameter."""
        return self.axial_stiffness or MODULUS * self.area()

    def segment(self) -> float:
        """The length of cable that a node stands for. A whole number of them make `length`."""
        if not self.segment_length:
            return self.length / max(_FEWEST_SEGMENTS, math.ceil(self.length / _USUAL_SEGMENT))
        wanted = max(self.segment_length, _SHORTEST_SEGMENT / 2)
        return self.length / max(1, math.ceil(self.length / wanted - 1e-9))

    def length_range(self) -> tuple[float, float]:
        if not (winch := self.winch):
            return self.length, self.length
        named = [self.length, *(order.length for order in winch.schedule)]
        return winch.min_length or self.segment(), winch.max_length or max(named)


def check_length(field: str, length: float, shortest: float, longest: float) -> None:
    if not shortest <= length <= longest:
        raise InputError(
            f"{field}: the winch goes from {shortest:.4g} to {longest:.4g} m, not {length:g}. "
            "Set its `min_length` or `max_length`."
        )


def _check_times(field: str, entries: tuple[AnchorFix, ...] | tuple[WinchOrder, ...]) -> None:
    for index, (before, after) in enumerate(pairwise(entry.time for entry in entries), 1):
        if after <= before:
            raise InputError(f"{field}[{index}].time: must be later than the one before.")

"""The link over which two robots exchange messages: how often, how late, and how many are lost."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from halocline.errors import InputError
from halocline.schema import NonNegative, Positive, Schema

MESSAGE_SIZE = 27
"""The numbers in a message, each within ±1: room for a twist and half a symmetric 6 × 6 matrix."""

_ROUNDING = 1e-6  # Of a control period.
_LONGEST = 60.0  # s, of a delay or between two messages. Both ends keep a record that long.


class Outage(Schema):
    """Every message that is sent during it is lost."""

    start: NonNegative  # s
    end: Positive | None = None  # s. By default it never ends.
    sender: str | None = None  # The robot whose messages are lost. By default, both.

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.end is not None and self.end <= self.start:
            raise InputError(f"end: expected later than the start, {self.start:g} s.")
        return self


class Link(Schema):
    """Both robots send at the same instants, and each message is lost or not by itself."""

    rate: Annotated[Positive, Field(ge=1 / _LONGEST)] = 10.0  # Messages a second, each way.
    latency: Annotated[NonNegative, Field(le=_LONGEST)] = 0.1  # s
    loss: Annotated[NonNegative, Field(le=1)] = 0.0  # The chance that a message is lost.
    outages: Annotated[tuple[Outage, ...], Field(max_length=1000)] = ()

    def interval(self, period: float) -> float:
        """The control steps from one message to the next, which need not be a whole number."""
        if self.rate * period > 1 + _ROUNDING:
            raise InputError(
                f"link.rate: a robot sends at most once a control step, which is {1 / period:g} "
                f"times a second; got {self.rate:g}."
            )
        return max(1.0, 1 / (self.rate * period))

    def delay(self, period: float) -> int:
        """The control steps from the action that sends a message to the observation that has it."""
        return max(1, math.ceil(self.latency / period - _ROUNDING))

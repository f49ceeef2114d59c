"""What an environment or a policy asks to have shown, with no word on how it is drawn."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from halocline._native.compiled import Array

Log = Mapping[str, Array]
"""A run's channels by name, each with one row per control step."""


class Plot(NamedTuple):
    """One panel of the report: some columns of a channel, against time."""

    title: str
    unit: str
    channel: str
    labels: Sequence[str] = ()
    columns: Sequence[int] | None = None  # All of them, if None.
    limits: Sequence[float] = ()  # Drawn as dashed lines.
    logarithmic: bool = False
    compare: bool = False  # Whether to draw it also for a scenario's comparisons, overlaid.


class Trace(NamedTuple):
    """A line through points of the world, drawn in the video."""

    points: Array  # N × 3. Or N × 2 × 3, for the ends of separate segments.
    rgba: tuple[float, float, float, float]
    width: float = 2.0  # Pixels.

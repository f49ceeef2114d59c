"""The aids that a pilot can switch on, and the cues by which a pilot acts."""

import math
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field, StrictBool, ValidationInfo, field_validator

from halocline.controllers.tasks.coordinates import AXES, Axis
from halocline.errors import InputError, check_array, check_name
from halocline.schema import NonNegative, Schema, numbers

CommandFrame = Literal["world", "body", "yaw"]

MAX_PITCH = 1.4  # rad. Roll and yaw lose their meaning at π/2.


class Quantity(NamedTuple):
    """One number of a set-point."""

    name: str
    unit: str
    lowest: float
    highest: float


class Aid(NamedTuple):
    """Two aids that would take the same coordinate from the stick exclude each other."""

    set_point: tuple[Quantity, ...]
    takes: tuple[Axis, ...] = ()  # A safety task takes none.
    default: float | None = None  # A safety task's limit.


_POINT = tuple(Quantity(axis, "m", -1e4, 1e4) for axis in AXES[:3])
_ROLL = Quantity("roll", "rad", -math.pi, math.pi)
_PITCH = Quantity("pitch", "rad", -MAX_PITCH, MAX_PITCH)
_YAW = Quantity("yaw", "rad", -2 * math.pi, 2 * math.pi)

AIDS = {  # In order of priority.
    "obstacle_avoidance": Aid((Quantity("distance", "m", 1.2, 5.0),), default=2.0),
    "minimum_altitude": Aid((Quantity("altitude", "m", 1.0, 20.0),), default=1.5),
    "roll_limit": Aid((Quantity("angle", "rad", 0.1, MAX_PITCH),), default=math.pi / 4),
    "pitch_limit": Aid((Quantity("angle", "rad", 0.1, MAX_PITCH),), default=math.pi / 4),
    "yaw_limit": Aid((Quantity("angle", "rad", 0.1, 200 * math.pi),), default=4 * math.pi),
    "depth": Aid((Quantity("depth", "m", 0.0, 1e4),), ("z",)),
    "altitude": Aid((Quantity("altitude", "m", 0.6, 40.0),), ("z",)),
    "position": Aid(_POINT, AXES[:3]),
    "pose": Aid((*_POINT, _ROLL, _PITCH, _YAW), AXES),
    "orientation": Aid((_ROLL, _PITCH, _YAW), AXES[3:]),
    "attitude": Aid((_ROLL, _PITCH), ("roll", "pitch")),
    "heading": Aid((_PITCH, _YAW), ("pitch", "yaw")),
    "field_of_view": Aid(_POINT, ("pitch", "yaw")),
}
SAFETY = [name for name, aid in AIDS.items() if not aid.takes]
EXCLUDES = {
    name: [other for other in AIDS if other != name and set(aid.takes) & set(AIDS[other].takes)]
    for name, aid in AIDS.items()
}


class Cue(Schema):
    """What a pilot changes at one moment. Whatever it leaves out stays as it was."""

    time: NonNegative = 0.0  # s
    stick: Annotated[tuple[float, ...], numbers(6)] | None = None  # A twist, each entry in ±1.
    frame: CommandFrame | None = None  # The one that the stick's twist is in.
    aids: dict[str, Any] = Field(default_factory=dict)  # False, true or a set-point, by name.
    hold_station: StrictBool | None = None  # Sets aside the stick and all but the safety tasks.

    @field_validator("stick")
    @classmethod
    def _check_stick(cls, stick: tuple[float, ...] | None, info: ValidationInfo) -> Any:
        if stick is not None and max(map(abs, stick)) > 1:
            raise InputError(f": expected numbers from -1 to 1, got {list(stick)}.")
        return stick and tuple(_from_ned(axis, value, info) for axis, value in zip(AXES, stick))

    @field_validator("aids")
    @classmethod
    def _check_aids(cls, aids: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        checked = {name: _setting(name, value, info) for name, value in aids.items()}
        on = [name for name, value in checked.items() if value is not False]
        for name in on:
            for other in set(EXCLUDES[name]).intersection(on):
                raise InputError(f"{name}: it excludes {other}, so one cue cannot switch on both.")
        return checked

    def changes(self) -> dict[str, Any]:
        """The cue as a script lists it."""
        return {key: value for key, value in self.plain().items() if value != {}}


def _setting(name: str, value: Any, info: ValidationInfo) -> bool | float | list[float]:
    quantities = AIDS[check_name("", name, AIDS)].set_point
    if isinstance(value, bool):
        return value
    single = len(quantities) == 1
    given = check_array(name, value, () if single else (len(quantities),)).ravel().tolist()
    for number, (label, unit, lowest, highest) in zip(given, quantities):
        if not lowest <= number <= highest:
            raise InputError(
                f"{name}: expected its {label} from {lowest:.4g} to {highest:.4g} {unit}, "
                f"got {number:.4g}."
            )
    given = [_from_ned(quantity.name, number, info) for quantity, number in zip(quantities, given)]
    return given[0] if single else given


def _from_ned(name: str, value: float, info: ValidationInfo) -> float:
    ned = (info.context or {}).get("frame") == "ned"
    return 0.0 - value if ned and name in ("y", "z", "pitch", "yaw") else value

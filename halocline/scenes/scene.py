"""What is there: robots, props and obstacles, over a seabed or in a laboratory."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from halocline.errors import InputError, check_name
from halocline.models.arms import Arm, Name
from halocline.models.paths import is_file
from halocline.models.props import PropModel
from halocline.models.vehicle_table import Vehicle
from halocline.physics.coefficients import HYDRODYNAMIC_KEYS
from halocline.scenes.grasping import GraspKind
from halocline.scenes.link import Link
from halocline.scenes.obstacles import Obstacles
from halocline.scenes.placing import check_above
from halocline.schema import (
    NonNegative,
    Number,
    Placement,
    Position,
    Schema,
    Vector3,
    added_key,
    numbers,
)
from halocline.spatial import ZERO

MOST_ROBOTS, MOST_ARMS, MOST_PROPS = 32, 8, 200

Posture = Annotated[tuple[Number, ...], numbers(None)]


class MountedArm(Arm):
    """An arm of a robot, from a built-in name or a file.

    Its `position` and `rpy` are in the frame of `mount`, or of the vehicle, or of the world.
    """

    name: Name | None = None  # "left" makes `left/tool`.
    mount: str | None = None  # A site of the vehicle.

    @property
    def prefix(self) -> str:
        return f"{self.name}/" if self.name else ""


Arms = Annotated[tuple[MountedArm, ...], Field(max_length=MOST_ARMS)]


class Scatter(Schema):
    """How far the seed may move a prop, either way."""

    position: Annotated[tuple[NonNegative, NonNegative, NonNegative], numbers(3)] = ZERO  # m
    yaw: NonNegative = 0.0  # rad


class Prop(PropModel):
    """Something to work on. Its root is the frame `name`, and its parts are `name/PART`."""

    name: Name
    position: Position = ZERO
    rpy: Vector3 = ZERO
    scatter: Scatter | None = None
    may_touch: tuple[str, ...] = ()  # Bodies of robots, beyond the fingers. `*` is any text.
    known: bool = added_key(True)  # If not, only sensors reveal it.

    def placement(self) -> Placement:
        return Placement(position=self.position, rpy=self.rpy)


class _Hardware(Schema):
    vehicle: Vehicle | None = None
    arms: Arms = ()
    trim: bool = False  # Whether foam makes the vehicle neutral and level.
    start: Placement | None = None  # Of the vehicle. Near the origin, if not given.
    posture: Posture | None = None  # Of the arms' joints. Near home, if not given.

    @model_validator(mode="after")
    def _check_vehicle(self) -> Self:
        if self.vehicle is None and (self.start or self.trim):
            key = "start" if self.start else "trim"
            raise InputError(f"{key}: it needs a `vehicle`. An arm's joints start at `posture`.")
        return self


class Robot(_Hardware):
    """A vehicle with any arms, or arms on a fixed base. Its name prefixes all of its own."""

    name: Name | None = None

    @property
    def prefix(self) -> str:
        return f"{self.name}/" if self.name else ""


class Scene(_Hardware):
    """Robots, and what they work among. It is under water if any robot has a vehicle.

    `vehicle`, `arms`, `trim`, `start` and `posture` are the short form for one robot. With no
    robot at all there is a Panda.
    """

    robots: Annotated[tuple[Robot, ...], Field(max_length=MOST_ROBOTS)] = ()
    props: Annotated[tuple[Prop, ...], Field(max_length=MOST_PROPS)] = ()
    obstacles: Obstacles = ()
    seabed: Number = -4.0  # Its height, m.
    grasp: GraspKind = "friction"
    link: Link | None = added_key(None)  # With one, two robots no longer share their observations.

    @model_validator(mode="after")
    def _check_scene(self) -> Self:
        for key, field in _Hardware.model_fields.items():
            if self.robots and getattr(self, key) != field.default:
                raise InputError(f"{key}: with `robots`, give it in each robot's own table.")
        for index, robot in enumerate(self.robots):
            if robot.name is None and len(self.robots) > 1:
                raise InputError(f"robots[{index}].name: each of several robots needs one.")
            if not (robot.vehicle or robot.arms):
                raise InputError(f"robots[{index}]: it needs a `vehicle`, or `arms`, or both.")
            if robot.vehicle and robot.start is None and len(self.robots) > 1:
                raise InputError(f"robots[{index}].start: each of several vehicles needs one.")
        names: list[str | None] = []
        for kind in ("robots", "props"):
            for index, part in enumerate(getattr(self, kind)):
                if part.name in names:
                    raise InputError(f"{kind}[{index}].name: {part.name!r} is taken.")
                names.append(part.name)
        for where, robot in self.listed_robots().items():
            if robot.vehicle:
                check_above(self.seabed, f"{where}start", (robot.start or ORIGIN).position)
        for index, prop in enumerate(self.props if self.wet else ()):
            if (prop.free or not is_file(prop.model)) and prop.position[2] < self.seabed:
                check_above(self.seabed, f"props[{index}].position", prop.position)
        return self

    @model_validator(mode="after")
    def _check_link(self) -> Self:
        if self.link and len(self.robots) != 2:
            count = len(self.listed_robots())
            raise InputError(f"link: it joins two `robots`, and this scene has {count}.")
        for index, outage in enumerate(self.link.outages if self.link else ()):
            if outage.sender is not None:
                names = [str(robot.name) for robot in self.robots]
                check_name(f"link.outages[{index}].sender", outage.sender, names)
        return self

    @property
    def wet(self) -> bool:
        return any(robot.vehicle for robot in self.listed_robots().values())

    def keys_that_need_water(self) -> list[str]:
        """Those that are given, and that a dry scene has no use for."""
        keys = ["seabed"] * (self.seabed != Scene.model_fields["seabed"].default)
        displacing = [index for index, prop in enumerate(self.props) if prop.volume is not None]
        keys += [f"props[{index}].volume" for index in displacing]
        parts: dict[str, Arm | Prop] = {f"props[{n}]": prop for n, prop in enumerate(self.props)}
        for where, robot in self.listed_robots().items():
            parts |= {f"{where}arms[{index}]": arm for index, arm in enumerate(robot.arms)}
        return keys + [
            f"{where}.bodies.{name}.{key}"
            for where, part in parts.items()
            for name, body in part.bodies.items()
            for key in body.stated()
            if key in HYDRODYNAMIC_KEYS
        ]

    def listed_robots(self) -> dict[str, Robot]:
        """Every robot, under the path of its keys in a file: "robots[0]." or, for one, nothing."""
        if self.robots:
            return {f"robots[{index}].": robot for index, robot in enumerate(self.robots)}
        keys = {key: getattr(self, key) for key in _Hardware.model_fields}
        if not (self.vehicle or self.arms):
            keys["arms"] = (MountedArm(model="panda"),)
        return {"": Robot.model_construct(**keys)}


ORIGIN = Placement(position=ZERO)

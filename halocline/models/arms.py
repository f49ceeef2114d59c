"""An arm as a scenario or a problem names it, and its model."""

import functools
import os
from pathlib import Path
from typing import Annotated, Any, Self
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import mujoco
import numpy as np
from pydantic import Field, model_validator

from halocline._native.compiled import Array
from halocline.errors import InputError, check_name, list_choices
from halocline.mjcf import ASSETS
from halocline.models import joints
from halocline.models.body_overrides import Bodies, override_bodies
from halocline.models.couplings import joints_to
from halocline.models.fingers import guess_fingers, joints_beyond, named_fingers
from halocline.models.grippers import Gripper, Hand, load_gripper, try_hand, write_hand
from halocline.models.omissions import describe_fixed, describe_unwritten, left_out
from halocline.models.paths import file_of, is_file, source_of
from halocline.models.reading import convert_source, read_source
from halocline.models.source import Source, listing
from halocline.models.srdf import Srdf, read_srdf
from halocline.models.tools import Tool, add_sites, find_tool, join_trees, order_branches, tool_site
from halocline.models.urdf.macros import Argument
from halocline.models.writing import (
    Loaded,
    Writer,
    add,
    joint_name,
    place,
    set_numeric_element,
    text,
)
from halocline.schema import (
    AsList,
    NonNegative,
    Number,
    Position,
    Positive,
    Schema,
    Triple,
    Vector3,
    added_key,
)
from halocline.spatial import IDENTITY, ZERO, compose, from_rpy, make_pose

MOST_TOOLS = 8
_PLACING_KEYS = {"model", "position", "rpy", "home"}  # They leave an arm itself as it is.

Name = Annotated[str, Field(pattern=r"^[\w-]+$", max_length=100)]


class Offset(Schema):
    """In the frame of a body or a site, whatever the frame of the scenario."""

    position: Triple = ZERO
    rpy: Triple = ZERO


class _Placed(Schema):
    """A base class of its own, so that these keys are written first."""

    model: Annotated[str, source_of("arms")]
    arguments: dict[str, Argument] = added_key({})  # Of a xacro file.
    position: Position = ZERO  # Of the file's origin.
    rpy: Vector3 = ZERO


class ArmSettings(Schema):
    """Those that hold wherever the arm is, even within a vehicle's file."""

    tool: str | None = None  # A site or a body. By default `tool`, or else the end of the chain.
    tool_offset: Offset = Offset()
    keyframe: str | None = None  # By default `home`, or else the first.
    home: dict[str, Number] = Field(default_factory=dict)
    locked: tuple[str, ...] = ()  # Joints that stay at their home.
    max_speed: Annotated[tuple[Positive, ...], AsList] | None = None  # For all, or for each.
    max_torque: Annotated[tuple[Positive, ...], AsList] | None = None
    armature: Annotated[tuple[NonNegative, ...], AsList] | None = None
    exclude: tuple[tuple[str, str], ...] = ()  # Pairs of bodies that may overlap.
    gripper: Gripper | None = None  # By default, the fingers that its own file has.
    bodies: Bodies = added_key({})  # Masses and coefficients, in place of the file's.


class Arm(ArmSettings, _Placed):
    """A name or a path alone stands for a table with that `model`."""

    srdf: Annotated[str, file_of(".srdf", ".xacro", ".xml")] | None = added_key(None)
    tools: tuple[str, ...] = added_key((), max_length=MOST_TOOLS)  # Each makes a site `NAME/tool`.

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, data: Any) -> Any:
        return {"model": data} if isinstance(data, str | os.PathLike) else data

    @model_validator(mode="after")
    def _check_tools(self) -> Self:
        if self.tools and self.tool is not None:
            raise InputError("tools: give either these or one `tool`.")
        if self.tools and self.gripper is not None and self.gripper.joints != ():
            raise InputError("gripper: it needs one `tool`. With `tools`, the fingers are fixed.")
        if "" in self.tools or len(set(self.tool_sites())) < len(self.tools):
            raise InputError(f"tools: expected names, each once, got {list(self.tools)!r:.200}.")
        return self

    def tool_sites(self) -> list[str]:
        return [tool_site(name) for name in self.tools] or ["tool"]


def load_arm(arm: Arm, fingers: bool = False) -> Loaded:
    """The arm at its `position`, with a site `tool` and a motor on each joint that leads to it.

    With `fingers`, its gripper moves, behind an actuator `gripper`. Without, it is fixed.
    """
    path = Path(arm.model) if is_file(arm.model) else ASSETS / "arms" / f"{arm.model}.xml"
    return convert_arm(read_source(path, arm.arguments), arm, fingers)


def convert_arm(source: Source, arm: Arm, fingers: bool) -> Loaded:
    """As `load_arm`, from a model that has been read."""
    keys = Arm.model_fields.keys() - {"bodies"}
    settings = arm.model_dump_json(include=keys, exclude_none=True)
    try:
        srdf = None if arm.srdf is None else read_srdf(Path(arm.srdf), arm.arguments)
    except InputError as error:
        raise InputError(f"srdf: {error}") from None
    loaded = _load(source, settings, fingers, srdf)
    if arm.gripper is not None and arm.gripper.model is not None:
        gripper = load_gripper(arm.gripper, fingers)
        xml = _mount(loaded.xml, gripper.xml)
        assumed = [note for note in loaded.assumed if note[0] != "tool"]  # It is now the gripper's.
        loaded = Loaded(xml, (*assumed, *gripper.assumed), loaded.warnings + gripper.warnings)
    return override_bodies(loaded, arm.bodies)


@functools.lru_cache(8)
def _load(source: Source, settings: str, fingers: bool, srdf: Srdf | None) -> Loaded:
    arm = Arm.model_validate_json(settings)
    changed = arm.model_dump(exclude_defaults=True).keys() - _PLACING_KEYS
    if fingers and not is_file(arm.model) and not changed:
        return convert_source(source, lambda model: _place_built_in(model, source, arm))
    return convert_source(source, lambda model: _convert(model, arm, fingers, srdf))


def _place_built_in(model: mujoco.MjModel, source: Source, arm: Arm) -> Loaded:
    """It is already as a scene needs it, and keeps its materials."""
    root, moving = (
        ElementTree.fromstring(source.text),
        joints_to(model, model.site("tool").bodyid[0]),
    )
    home = joints.home_posture(model, moving, arm.home, None)
    for name in {*(joint_name(model, joint) for joint in moving), *arm.home}:
        set_numeric_element(root, f"{name}:home", home[model.joint(name).qposadr])
    (base,) = root.findall("worldbody/body")
    base.attrib |= {"pos": text(model.body_pos[1]), "quat": text(model.body_quat[1])}
    place(base, make_pose(arm.position, from_rpy(arm.rpy)))
    return Loaded(ElementTree.tostring(root, "unicode"))


def _convert(model: mujoco.MjModel, arm: Arm, grips: bool, srdf: Srdf | None) -> Loaded:
    gripper = arm.gripper or Gripper()
    names = [joint_name(model, joint) for joint in range(model.njnt)]
    asked = [name for name in arm.locked if name not in joints.locked_by_file(model)]
    locked = [names.index(check_name("locked", name, names)) for name in asked]
    named = named_fingers(model, gripper.joints) if gripper.joints and not gripper.model else []
    tools = [find_tool(model, name, [], "tools") for name in arm.tools]
    tools = tools or [find_tool(model, arm.tool, named or guess_fingers(model))]
    tool, body, pose = tools[0]
    moving = _moving_joints(model, tools, locked)
    joints.check_joints(model, moving)
    home = joints.home_posture(model, moving, arm.home, arm.keyframe)
    hand, warnings = None, tuple[str, ...]()
    has_own_fingers = gripper.model is None and gripper.joints != () and not arm.tools
    if has_own_fingers and (grips or pose is None):
        fingers = [joint for joint in named or joints_beyond(model, body) if joint not in locked]
        hand, warnings = _find_hand(model, fingers, body, home, arm.gripper)
    where = (
        "where the fingertips meet" if hand and pose is None else f"at {tool}, the end of the chain"
    )
    if pose is None:
        pose = make_pose(hand.grasp_point(), IDENTITY[3:]) if hand else IDENTITY
        tools = [Tool(tool, body, pose)]
    moving_hand = hand if grips else None
    fingers = moving_hand.joints if moving_hand else []
    writer = _write_trees(model, arm, tools, moving + fingers, home, wrists=grips)
    if (armature := _per_joint(arm, "armature", len(moving))) is not None:
        elements = {e.attrib["name"]: e for e in writer.sections["worldbody"].iter("joint")}
        for joint, value in zip(moving, armature):
            elements[names[joint]].set("armature", text(value))

    given = {key: _per_joint(arm, key, len(moving)) for key in ("max_speed", "max_torque")}
    assumed = describe_guesses(joints.add_motors(writer, model, moving, home, given))
    if arm.tool is None and not arm.tools and tool != "tool":
        assumed["tool"] = where
    assumed |= joints.describe_homes(model, moving, home, arm.home)
    if moving_hand:
        write_hand(writer, model, moving_hand, gripper)
        assumed |= moving_hand.assumed
    if always := joints.exclude_contacts(writer, model, moving, home, srdf):
        assumed["always touching, so ignored"] = "; ".join(" and ".join(pair) for pair in always)
    bodies = {element.attrib["name"]: index for index, element in writer.bodies.items()}
    for pair in arm.exclude:
        writer.exclude(*(bodies[check_name("exclude", name, bodies)] for name in pair))
    if srdf is not None:
        assumed |= dict(srdf.assumed)
        warnings += srdf.warnings + srdf.unknown_links({*bodies, "world"})
    assumed |= describe_fixed(writer, model, home)
    if is_file(arm.model):
        assumed |= describe_unwritten(writer, model)
        warnings += tuple(left_out(writer, model))
    return Loaded(ElementTree.tostring(writer.root, "unicode"), tuple(assumed.items()), warnings)


def _moving_joints(model: mujoco.MjModel, tools: list[Tool], locked: list[int]) -> list[int]:
    """Tool by tool, from the base out. A joint that several share comes with the first."""
    moving = []
    for tool in tools:
        if not (own := [joint for joint in joints_to(model, tool.body) if joint not in locked]):
            fixed = listing(joints.locked_by_file(model))
            cause = f" These are fixed by limits that are equal: {fixed}." * bool(fixed)
            raise InputError(f"tool: no joint moves {tool.name!r}.{cause}")
        moving += own
    return list(dict.fromkeys(moving))


def _write_trees(
    model: mujoco.MjModel, arm: Arm, tools: list[Tool], moving: list[int], home: Array, wrists: bool
) -> Writer:
    """Those that carry the tools, under one top body at the arm's `position`."""
    top, *beside = dict.fromkeys(int(model.body_rootid[tool.body]) for tool in tools)
    writer = Writer(model, top, moving, home, beside=beside)
    offset = make_pose(arm.tool_offset.position, from_rpy(arm.tool_offset.rpy))
    places = [(tool.body, compose(tool.pose, offset)) for tool in tools]
    add_sites(writer, dict(zip(arm.tool_sites(), places)), wrists)
    if len(tools) > 1:
        order_branches(writer, model, tools)
    if beside:
        join_trees(writer)
    place(writer.sections["worldbody"][0], make_pose(arm.position, from_rpy(arm.rpy)))
    return writer


def _find_hand(
    model: mujoco.MjModel, fingers: list[int], tool: int, home: Array, gripper: Gripper | None
) -> tuple[Hand | None, tuple[str, ...]]:
    """Joints beyond the tool that make no gripper stay fixed, unless a gripper was asked for."""
    if not fingers and gripper is None:
        return None, ()
    beyond = joints_beyond(model, tool)
    if not fingers or not set(fingers).issubset(beyond):
        choices = list_choices("", [joint_name(model, joint) for joint in beyond])
        raise InputError(f"gripper: its joints must hang from the tool's own body. {choices}")
    try:
        return try_hand(model, fingers, home, gripper or Gripper()), ()
    except InputError as error:
        if gripper is not None:
            raise
        return None, (f"The joints beyond the tool are fixed, since they make no {error}",)


def _mount(arm_xml: str, gripper_xml: str) -> str:
    """Fix a gripper at an arm's tool, which then moves to the gripper's grasp point."""
    arm, gripper = ElementTree.fromstring(arm_xml), ElementTree.fromstring(gripper_xml)
    (flange,), (world,) = arm.findall(".//site[@name='tool']/.."), gripper.findall("worldbody")
    (tool,), (point,) = (
        flange.findall("site[@name='tool']"),
        world.findall(".//site[@name='grasp_point']"),
    )
    place(world[0], [float(x) for key in ("pos", "quat") for x in tool.attrib[key].split()])
    flange.remove(tool)
    point.set("name", "tool")
    for link in _last_link(arm, flange):  # They are bolted together, and may well overlap.
        for part in world.iter("body"):
            names = {"body1": link.attrib["name"], "body2": part.attrib["name"]}
            add(gripper.findall("contact")[0], "exclude", **names)
    flange.append(world[0])
    gripper.remove(world)
    arm.extend(gripper)
    return ElementTree.tostring(arm, "unicode")


def _last_link(arm: Element, flange: Element) -> list[Element]:
    """The bodies that the arm's last joint moves."""
    links = [
        b for b in arm.iter("body") if b.find("joint") is not None and flange in b.iter("body")
    ]
    return list(links[-1].iter("body"))


def describe_guesses(guessed: dict[str, list[str]]) -> dict[str, str]:
    how = {"max_speed": f"{joints.DEFAULT_SPEED}", "max_torque": "twice the largest load"}
    return {key: f"{how[key]}, for {', '.join(names)}" for key, names in guessed.items()}


def _per_joint(arm: Arm, key: str, count: int) -> Array | None:
    if (values := getattr(arm, key)) is not None and len(values) not in (1, count):
        raise InputError(f"{key}: expected 1 number or {count}, one a joint, got {len(values)}.")
    return None if values is None else np.resize(values, count)

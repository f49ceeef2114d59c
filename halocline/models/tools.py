"""Where in an arm's file its tools are, and the order that several of them give to its joints."""

import contextlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import mujoco

from halocline.errors import InputError, check_name, list_choices
from halocline.models.couplings import joints_to
from halocline.models.fingers import palm_of
from halocline.models.writing import Writer, add, joint_name
from halocline.spatial import IDENTITY


class Tool(NamedTuple):
    name: str  # In the file.
    body: int
    pose: Any  # In that body. None where it is to be between the fingers.


def tool_site(name: str) -> str:
    """The site that stands for one of an arm's `tools`."""
    return name if name.rpartition("/")[2] == "tool" else f"{name}/tool"


def find_tool(
    model: mujoco.MjModel, name: str | None, fingers: list[int], key: str = "tool"
) -> Tool:
    places: dict[str, tuple[int, Any]] = {
        model.body(body).name or f"body{body}": (body, IDENTITY) for body in range(1, model.nbody)
    }
    for site in map(model.site, range(model.nsite)):
        if site.name:
            places[site.name] = int(site.bodyid[0]), (*site.pos.tolist(), *site.quat.tolist())
    if name is None and "tool" not in places:
        with contextlib.suppress(InputError):  # The fingers may be those of two hands.
            if fingers and joints_to(model, palm := palm_of(model, fingers)):
                return Tool(model.body(palm).name, palm, None)
        ends = [end for end, (body, _) in places.items() if body not in model.body_parentid]
        if len({places[end][0] for end in ends}) != 1:
            raise InputError(
                "tool: there is no site of that name, and the chain has several ends. Name a site "
                f"or a body as `tool`, or several as `tools`. {list_choices('', places)}"
            )
        name = ends[-1] if len(ends) == 2 else ends[0]  # The last body's site, if it has just one.
    name = check_name(key, name or "tool", places)
    return Tool(name, *places[name])


def add_sites(writer: Writer, places: dict[str, tuple[int, Any]], wrist: bool) -> None:
    """The tools' sites, each from its name to its body and pose, and no other site `tool`.

    With `wrist`, each also gets one for a force sensor, if the file has none.
    """
    sites = [(e, site) for e in writer.bodies.values() for site in e.findall("site")]
    kinds = [site.attrib["name"].rpartition("/")[2] for _, site in sites]
    for (element, site), kind in zip(sites, kinds):
        if kind == "tool":
            element.remove(site)
    for name, (body, pose) in places.items():
        add(writer.bodies[body], "site", name=name, pos=pose[:3], quat=pose[3:], group=4)
        if wrist and "wrist" not in kinds:
            sensor = f"{name.removesuffix('tool')}wrist"
            add(writer.bodies[body], "site", name=sensor, quat=pose[3:], group=4)


def order_branches(writer: Writer, model: mujoco.MjModel, tools: Sequence[Tool]) -> None:
    """Write the branches so that MuJoCo numbers joints and tools in the order of `tools`."""
    (world,), ends = writer.root.findall("worldbody"), [writer.bodies[tool.body] for tool in tools]
    parents = {child: parent for parent in world.iter() for child in parent}
    for element in reversed(ends):
        while element is not world:
            parent = parents[element]
            parent.remove(element)
            parent.insert(0, element)
            element = parent
    bodies = list(world.iter("body"))
    names = [joint.attrib["name"] for body in bodies for joint in body.findall("joint")]
    possible = sorted(tools, key=lambda tool: bodies.index(writer.bodies[tool.body]))
    if possible != list(tools) or names != [joint_name(model, joint) for joint in writer.moving]:
        raise InputError(
            "tools: those that share a branch must follow one another, from the base out. "
            f"List them as {', '.join(tool.name for tool in possible)}."
        )


def join_trees(writer: Writer) -> None:
    """Put several top bodies under one, by which the whole is placed."""
    world = writer.sections["worldbody"]
    trees, world[:] = list(world), []
    add(world, "body", name="common_base", pos=IDENTITY[:3], quat=IDENTITY[3:]).extend(trees)

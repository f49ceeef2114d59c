"""Putting a scene together from the models in `assets`."""

from collections.abc import Mapping
from typing import Any
from xml.etree import ElementTree

import mujoco
import numpy as np
from numpy.typing import ArrayLike

from halocline.errors import InputError
from halocline.mjcf import asset_text, load_asset, set_numeric
from halocline.models.vehicles import load_vehicle
from halocline.physics.coefficients import read_body, read_water
from halocline.schema import Placement
from halocline.spatial import Numbers, Pose, from_rotation_vector, transform, unrotate

GOAL_RGBA = (0.2, 1.0, 0.35, 0.4)
GHOST: dict[str, Any] = {"contype": 0, "conaffinity": 0, "mass": 0, "group": 2}
"""The attributes of a geom that is only drawn."""
SIDES = ("left", "right")


def underwater_scene(vehicle: str, seabed: float, bow_arm: str | None = None) -> mujoco.MjSpec:
    """A vehicle at the origin, in its own water, over a seabed at the height `seabed`.

    `bow_arm` is an arm for its `bow_mount`, with no prefix on its names.
    """
    root = underwater_xml(vehicle, seabed)
    if bow_arm:
        _merge_arm(root, bow_arm, "bow_mount")
    return mujoco.MjSpec.from_string(ElementTree.tostring(root, "unicode"))


def underwater_xml(vehicle: str, seabed: float) -> ElementTree.Element:
    """`vehicle` is a name or a file. Merged as text: `attach` would prefix every name, or warn."""
    root = ElementTree.fromstring(asset_text("scenes", "seabed"))
    for custom in root.iter("custom"):
        for density in custom.findall("numeric[@name='water:density']"):
            custom.remove(density)
    root.findall(".//body[@name='seabed']")[0].set("pos", f"0 0 {float(seabed)!r}")
    root.extend(ElementTree.fromstring(load_vehicle(vehicle).xml))
    return root


def _merge_arm(root: ElementTree.Element, arm: str, site: str) -> None:
    model = ElementTree.fromstring(asset_text("arms", arm))
    (world,), (base,) = model.findall("worldbody"), model.findall("worldbody/body")
    (vehicle,) = root.findall(".//body[@name='vehicle']")
    (mount,) = vehicle.findall(f"site[@name='{site}']")
    base.attrib |= {k: v for k, v in mount.attrib.items() if k in ("pos", "quat", "xyaxes")}
    vehicle.append(base)
    model.remove(world)
    root.extend(model)


def mount_arm(scene: mujoco.MjSpec, arm: str, site: str, prefix: str, turn: float = 0.0) -> None:
    """Attach an arm at a site, turned by `turn` about the site's z axis."""
    model = load_asset("arms", arm)
    model.body("base").quat = from_rotation_vector((0.0, 0.0, turn))
    scene.attach(model, site=site, prefix=prefix)


def add_goal_marker(
    scene: mujoco.MjSpec, like: mujoco.MjsBody | None = None, length: float = 0.2
) -> None:
    """Add the mocap body `goal`: three axes, and a translucent copy of the body `like`."""
    goal = scene.worldbody.add_body(name="goal", mocap=True)
    for geom in like.geoms if like else ():
        if geom.group < 3:
            shape = {key: getattr(geom, key) for key in ("type", "pos", "quat", "fromto")}
            goal.add_geom(**shape, size=geom.size * 1.15, rgba=GOAL_RGBA, **GHOST)
    for axis in np.eye(3):
        line = {"type": mujoco.mjtGeom.mjGEOM_CAPSULE, "fromto": [0, 0, 0, *(length * axis)]}
        goal.add_geom(**line, size=[length / 40, 0, 0], rgba=[*(0.15 + 0.85 * axis), 1], **GHOST)


def add_weld(scene: mujoco.MjSpec, name: str, kind: Any, one: str, other: str) -> Any:
    """A stiff joint between two bodies or two sites, which stands for a grip."""
    weld = scene.add_equality(name=name, type=mujoco.mjtEq.mjEQ_WELD)
    weld.objtype, weld.name1, weld.name2 = kind, one, other
    weld.data[10], weld.solref, weld.solimp[:2] = 0.3, (0.01, 1), (0.99, 0.999)
    return weld


def site_pose(data: mujoco.MjData, site: int) -> Pose:
    return (*data.site_xpos[site].tolist(), *data.site_xquat[site].tolist())


def scatter(
    placement: Placement, random: np.random.Generator, position: Numbers, yaw: float
) -> Placement:
    """A placement moved and turned at random, by up to so much either way."""
    return Placement(
        position=placement.position + random.uniform(-1, 1, 3) * position,
        rpy=np.add(placement.rpy, (0, 0, random.uniform(-yaw, yaw))),
    )


def check_above(seabed: float, field: str, position: Numbers) -> None:
    if position[2] <= seabed:
        raise InputError(
            f"{field}: z = {position[2]} is under the seabed. z points up, and `seabed` is "
            f"{seabed}."
        )


def trim(
    scene: mujoco.MjSpec, posture: Mapping[str, ArrayLike], carried: tuple[str, ...] = ()
) -> None:
    """Add foam to the vehicle, as a crew would, until it hangs level and neutral.

    Args:
        scene: Its `vehicle:volume` and the x and y of its `vehicle:buoyancy_center` are changed.
        posture: Joint positions by name.
        carried: Free bodies whose wet weight the vehicle bears.
    """
    model = scene.copy().compile()
    data = mujoco.MjData(model)
    for joint, position in posture.items():
        data.joint(joint).qpos = position
    mujoco.mj_kinematics(model, data)
    density, vehicle = read_water(model)[0], model.body("vehicle").id
    roots = [vehicle, *(model.body(name).id for name in carried)]

    volume, moment = 0.0, np.zeros(3)  # What the hull must displace, and its first moment.
    for body in np.flatnonzero(np.isin(model.body_rootid, roots)).tolist():
        volume += model.body_mass[body] / density
        moment += model.body_mass[body] / density * data.xipos[body]
        if body != vehicle:
            part = read_body(model, body, density)
            center = transform(np.r_[data.xpos[body], data.xquat[body]], part.buoyancy_center)
            volume -= part.volume
            moment -= part.volume * np.array(center)
    x, y, _ = unrotate(data.xquat[vehicle], moment / volume - data.xpos[vehicle])
    height = read_body(model, vehicle, density).buoyancy_center[2]
    set_numeric(scene, "vehicle:volume", [volume])
    set_numeric(scene, "vehicle:buoyancy_center", [x, y, height])

"""Putting a scene together from the models in `assets`."""

from collections.abc import Mapping
from xml.etree import ElementTree

import mujoco
import numpy as np
from numpy.typing import ArrayLike

from halocline.mjcf import asset_text, load_asset, set_numeric
from halocline.physics.coefficients import read_body, read_water
from halocline.spatial import from_rotation_vector, transform, unrotate

GOAL_RGBA = (0.2, 1.0, 0.35, 0.4)


def underwater_scene(vehicle: str, seabed: float) -> mujoco.MjSpec:
    """A vehicle at the origin, in its own water, over a seabed at the height `seabed`."""
    # Merged as text: `attach` would put a prefix on every name, or warn.
    root = ElementTree.fromstring(asset_text("scenes", "seabed"))
    for custom in root.iter("custom"):
        for density in custom.findall("numeric[@name='water:density']"):
            custom.remove(density)
    root.extend(ElementTree.fromstring(asset_text("vehicles", vehicle)))
    scene = mujoco.MjSpec.from_string(ElementTree.tostring(root, "unicode"))
    scene.body("seabed").pos[2] = seabed
    return scene


def mount_arm(scene: mujoco.MjSpec, arm: str, site: str, prefix: str, turn: float = 0.0) -> None:
    """Attach an arm at a site, turned by `turn` about the site's z axis."""
    model = load_asset("arms", arm)
    model.body("base").quat = from_rotation_vector((0.0, 0.0, turn))
    scene.attach(model, site=site, prefix=prefix)


def add_goal_marker(scene: mujoco.MjSpec, like: mujoco.MjsBody | None = None) -> None:
    """Add the mocap body `goal`: three axes, and a translucent copy of the body `like`."""
    goal = scene.worldbody.add_body(name="goal", mocap=True)
    ghost = {"contype": 0, "conaffinity": 0, "mass": 0, "group": 2}
    for geom in like.geoms if like else ():
        if geom.group < 3:
            shape = {key: getattr(geom, key) for key in ("type", "pos", "quat", "fromto")}
            goal.add_geom(**shape, size=geom.size * 1.15, rgba=GOAL_RGBA, **ghost)
    for axis in np.eye(3):
        line = {"type": mujoco.mjtGeom.mjGEOM_CAPSULE, "fromto": [0, 0, 0, *(0.2 * axis)]}
        goal.add_geom(**line, size=[0.005, 0, 0], rgba=[*(0.15 + 0.85 * axis), 1], **ghost)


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

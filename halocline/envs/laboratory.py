"""Putting a dry scene together."""

from xml.etree import ElementTree

import mujoco

from halocline.mjcf import asset_text, numeric


def laboratory_scene(arm: str) -> mujoco.MjSpec:
    """An arm on the laboratory's floor, at the origin, with no prefix on its names."""
    root = ElementTree.fromstring(asset_text("scenes", "laboratory"))
    root.extend(ElementTree.fromstring(asset_text("arms", arm)))
    return mujoco.MjSpec.from_string(ElementTree.tostring(root, "unicode"))


def go_home(model: mujoco.MjModel, data: mujoco.MjData) -> None:
    """Put each joint that has a `home` there, and hold the grippers open."""
    for joint in map(model.joint, range(model.njnt)):
        if (home := numeric(model, f"{joint.name}:home", 1)) is not None:
            data.qpos[joint.qposadr] = home
    for actuator in map(model.actuator, range(model.nactuator)):
        if actuator.name.rpartition("/")[2] == "gripper":
            data.actuator(actuator.name).ctrl = actuator.ctrlrange[-1]

"""Putting a user's robot together: arms on a vehicle at sea, or on the laboratory's floor."""

from collections.abc import Sequence
from typing import Annotated, Any
from xml.etree import ElementTree

import mujoco
from pydantic import Field

from halocline.envs.scenes import site_pose, underwater_xml
from halocline.errors import InputError, check_name
from halocline.mjcf import asset_text
from halocline.models.arms import Arm, add_prefix, load_arm, place
from halocline.models.vehicles import load_vehicle

_RESERVED = {"goal", "subject", "vehicle", "water"}  # Names that a scene gains later, or reads.


class MountedArm(Arm):
    """Its `position` and `rpy` are in the frame of `mount`, or of the vehicle, or of the world."""

    name: Annotated[str, Field(pattern=r"^\w+$")] | None = None  # "left" makes `left/tool`.
    mount: str | None = None  # A site of the vehicle.

    @property
    def prefix(self) -> str:
        return f"{self.name}/" if self.name else ""


def assemble(vehicle: str | None, arms: Sequence[MountedArm], seabed: float) -> mujoco.MjSpec:
    if vehicle is None:
        root = ElementTree.fromstring(asset_text("scenes", "laboratory"))
        carrier = root.findall("worldbody")[0]
    else:
        root = underwater_xml(vehicle, seabed)
        carrier = root.findall(".//body[@name='vehicle']")[0]
    for index, arm in enumerate(arms):
        if carrier.findall(f".//site[@name='{arm.prefix}tool']"):
            raise InputError(f"arms[{index}].name: each arm needs a name of its own, such as left.")
        try:
            model = ElementTree.fromstring(load_arm(arm).xml)
        except InputError as error:
            raise InputError(f"arms[{index}]: {error}") from None
        add_prefix(model, arm.prefix, _RESERVED | {one.get("name", "") for one in root.iter()})
        (world,) = model.findall("worldbody")
        if arm.mount is not None:
            place(world[0], _mount_pose(f"arms[{index}].mount", vehicle, arm.mount))
        carrier.append(world[0])
        model.remove(world)
        root.extend(model)
    try:
        scene = mujoco.MjSpec.from_string(ElementTree.tostring(root, "unicode"))
        scene.copy().compile()
    except ValueError as error:
        raise InputError(
            f"The robot does not fit its scene: {' '.join(str(error).split())}"
        ) from None
    return scene


def _mount_pose(field: str, vehicle: str | None, site: str) -> Any:
    if vehicle is None:
        raise InputError(f"{field}: it names a site of the vehicle, and there is no vehicle.")
    model = mujoco.MjModel.from_xml_string(load_vehicle(vehicle).xml)
    data = mujoco.MjData(model)
    data.joint("vehicle").qpos = (0, 0, 0, 1, 0, 0, 0)
    mujoco.mj_kinematics(model, data)
    check_name(field, site, [model.site(index).name for index in range(model.nsite)])
    return site_pose(data, model.site(site).id)

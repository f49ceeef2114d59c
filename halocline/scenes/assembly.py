"""From a scene's settings to one MuJoCo model.

The parts are merged as text, since `MjSpec.attach` would prefix every name, or warn.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import mujoco

from halocline.errors import InputError, check_name
from halocline.mjcf import asset_text, mark_prop
from halocline.models.arms import load_arm
from halocline.models.body_overrides import OVERRIDDEN
from halocline.models.paths import is_file
from halocline.models.props import load_prop
from halocline.models.vehicle_table import Vehicle, follow, model_of
from halocline.models.vehicles import load_vehicle
from halocline.models.writing import Loaded, add, add_prefix, names_in, place, text
from halocline.physics.assumptions import (
    Assumption,
    moving_bodies,
    needs_water,
    shape_assumptions,
    warn_of,
)
from halocline.physics.coefficients import HYDRODYNAMIC_KEYS
from halocline.physics.sea import sea_assumptions
from halocline.physics.simulation import Simulation
from halocline.physics.thrusters import ThrusterModel
from halocline.scenes.fittings import fit_out
from halocline.scenes.obstacles import add_obstacles
from halocline.scenes.placing import site_pose
from halocline.scenes.scene import Prop, Robot, Scene
from halocline.scenes.shoulders import add_shoulder_contacts

_RESERVED = {"goal", "subject", "vehicle", "water", "world"}  # Names that a scene gains, or reads.


class Note(NamedTuple):
    """What was assumed of a user's file or, as a warning, left out of it."""

    source: str
    subject: str
    text: str
    warning: bool = False


def notes_on(source: str, loaded: Loaded) -> list[Note]:
    name = Path(source).name
    notes = [Note(name, subject, how) for subject, how in loaded.assumed]
    return notes + [Note(name, "caution", warning, True) for warning in loaded.warnings]


def notes_on_shapes(source: str, model: mujoco.MjModel, bodies: list[int]) -> list[Note]:
    """How the water reads the shapes of these bodies, which came from `source`."""
    found = shape_assumptions(model, bodies) if is_file(source) else []
    return [Note(Path(source).name, *assumption) for assumption in found]


def note_on_dry_scene(key: str) -> Note:
    return Note("environment", *needs_water(key))


def notes_on_sea(simulation: Simulation) -> list[Note]:
    """Warn of what the waves' theory does not cover, and return all that it assumes as notes."""
    stepper = simulation.stepper
    found = sea_assumptions(simulation.model, stepper.water, stepper.waves)
    warn_of(found)
    return [Note("environment", *each) for each in found]


def warn_of_trim(vehicle: Vehicle) -> list[Note]:
    """Warn if trimming replaces what the vehicle's tables state, and return that as notes."""
    chain = follow(vehicle)
    center = chain.latest("buoyancy_center")
    keys = ["volume"] * (chain.latest("volume") is not None)
    keys += ["x and y of buoyancy_center"] * bool(center and any(center[:2]))
    how = f"The vehicle is trimmed, which replaces the given {', and '.join(keys)}."
    undone = [Assumption("trim", how, warning=True)] if keys else []
    warn_of(undone)
    return [Note(Path(model_of(vehicle)).name, *each) for each in undone]


class Assembly:
    """A scene, put together.

    Args:
        fingers: Whether grippers move. Without, each is fixed at its home.
        thrusters: The environment's settings, whose limit a vehicle's file may need.

    Attributes:
        spec: Its model, with every vehicle at the origin and every prop in its place.
        notes: On the files that went into it.
    """

    def __init__(
        self, scene: Scene, fingers: bool = True, thrusters: ThrusterModel | None = None
    ) -> None:
        self.notes: list[Note] = []
        self._fingers, self._thrusters, self._density = fingers, thrusters, ""
        self._bodies: dict[str, list[Element]] = {}  # By the file that they came from.
        self._root = ElementTree.fromstring(
            asset_text("scenes", "seabed" if scene.wet else "laboratory")
        )
        for seabed in self._root.findall(".//body[@name='seabed']"):
            seabed.set("pos", text((0, 0, float(scene.seabed))))
        for where, robot in scene.listed_robots().items():
            self._add_robot(where, robot)
        for index, prop in enumerate(scene.props):
            self._add_prop(f"props[{index}]", prop)
        try:
            self.spec = mujoco.MjSpec.from_string(ElementTree.tostring(self._root, "unicode"))
            add_obstacles(self.spec, scene.obstacles)
            for prop in scene.props:
                mark_prop(self.spec, prop.name)
            model = self.spec.copy().compile()
        except ValueError as error:
            cause = " ".join(str(error).split())
            raise InputError(f"The robot does not fit its scene: {cause}") from None
        for robot in scene.listed_robots().values():
            if robot.vehicle is not None:
                add_shoulder_contacts(self.spec, model, model.body(f"{robot.prefix}vehicle").id)
        if scene.wet:
            self._note_shapes(model)
        else:
            self._note_dryness(scene)
        self.notes = list(dict.fromkeys(self.notes))

    def _note_shapes(self, model: mujoco.MjModel) -> None:
        moving = {model.body(body).name: body for body in moving_bodies(model)}
        for source, elements in self._bodies.items():
            names = [element.get("name") for element in elements]
            self.notes += notes_on_shapes(source, model, [moving[n] for n in names if n in moving])

    def _note_dryness(self, scene: Scene) -> None:
        keys = scene.keys_that_need_water()
        self.notes += map(note_on_dry_scene, keys)
        warn_of(map(needs_water, keys))

    def _load(self, where: str, source: str, prefix: str, load: Callable[[], Loaded]) -> Element:
        try:
            loaded = load()
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
        for note in notes_on(source, loaded):  # Parts that share a file have their own overrides.
            own = note.text.startswith(OVERRIDDEN)
            self.notes.append(note._replace(subject=prefix + note.subject) if own else note)
        loaded.warn(source)
        model = ElementTree.fromstring(loaded.xml)
        self._bodies.setdefault(source, []).extend(model.iter("body"))
        return model

    def _add_robot(self, where: str, robot: Robot) -> None:
        if robot.vehicle is None:
            model, derived = Element("mujoco"), dict[str, str]()
            carrier = add(model, "worldbody")
        else:
            source = model_of(robot.vehicle)
            load = partial(load_vehicle, robot.vehicle, self._thrusters, fingers=self._fingers)
            model = self._load(f"{where}vehicle", source, robot.prefix, load)
            (carrier,), derived = model.findall(".//body[@name='vehicle']"), fit_out(model)
            self._take_water(source, model)
            if robot.trim:
                self.notes += warn_of_trim(robot.vehicle)
        hull = ElementTree.tostring(model, "unicode")
        for index, arm in enumerate(robot.arms):
            field = f"{where}arms[{index}]"
            if carrier.findall(f".//site[@name='{arm.prefix}tool']"):
                raise InputError(f"{field}.name: each arm needs a name of its own, such as left.")
            load = partial(load_arm, arm, self._fingers)
            part = self._load(field, arm.model, robot.prefix + arm.prefix, load)
            add_prefix(part, arm.prefix, _RESERVED | names_in(self._root) | names_in(model))
            (world,) = part.findall("worldbody")
            if arm.mount is not None:
                place(world[0], _mount_pose(f"{field}.mount", robot, hull, arm.mount))
            if arm.mount in derived:
                self.notes.append(Note(Path(source).name, arm.mount, derived[arm.mount]))
            carrier.append(world[0])
            part.remove(world)
            model.extend(part)
        if robot.prefix:
            add_prefix(model, robot.prefix)
        self._root.extend(model)

    def _take_water(self, source: str, model: Element) -> None:
        """A scene has one water: that of its first vehicle."""
        for custom in model.findall("custom"):
            for stated in custom.findall("numeric[@name='water:density']"):
                custom.remove(stated)
                self._density = self._density or stated.attrib["data"]
                if float(stated.attrib["data"]) != float(self._density):
                    how = f"{float(self._density):g} kg/m³, as the first vehicle has it"
                    self.notes.append(Note(Path(source).name, "water:density", how))
        self._root.findall("custom/numeric[@name='water:density']")[0].set("data", self._density)

    def _add_prop(self, where: str, prop: Prop) -> None:
        bodies = self._root.findall(".//body") + self._root.findall(".//site")
        taken = {element.get("name", "").partition("/")[0] for element in bodies} | _RESERVED
        if prop.name in taken or prop.name.rstrip("0123456789") == "obstacle":
            raise InputError(f"{where}.name: the scene has a frame {prop.name!r}. Choose another.")
        load = partial(load_prop, prop)
        model = self._load(f"{where} ({prop.name})", prop.model, f"{prop.name}/", load)
        add_prefix(model, f"{prop.name}/")
        (root,) = model.findall("worldbody/body")
        _rename_root(model, root, prop.name)
        place(root, prop.placement().pose())
        self._root.extend(model)


def _rename_root(model: Element, root: Element, name: str) -> None:
    """Give a prop's top body the prop's name. The name that its file gave it stays, as a site."""
    old = root.attrib["name"]
    for element in model.iter():
        for key in ("body1", "body2"):
            if element.get(key) == old:
                element.set(key, name)
        owner, _, key = element.get("name", "").rpartition(":")
        if element.tag == "numeric" and owner == old and key in HYDRODYNAMIC_KEYS:
            element.set("name", f"{name}:{key}")
    for element in (root, *root.findall("freejoint")):
        element.set("name", name)
    if old not in [site.get("name") for site in model.iter("site")]:
        add(root, "site", name=old, group=4)


def _mount_pose(field: str, robot: Robot, hull: str, site: str) -> Any:
    if robot.vehicle is None:
        raise InputError(f"{field}: it names a site of the vehicle, and there is no vehicle.")
    model = mujoco.MjModel.from_xml_string(hull)
    data = mujoco.MjData(model)
    mujoco.mj_kinematics(model, data)
    check_name(field, site, [model.site(index).name for index in range(model.nsite)])
    return site_pose(data, site)

"""One robot of a compiled model, written as plain MJCF that needs no other file.

Compiling has already settled defaults, units and inertias, so none of them can clash with a scene.
"""

from collections.abc import Collection, Container
from pathlib import Path
from typing import Any, NamedTuple
from warnings import warn
from xml.etree.ElementTree import Element, SubElement

import mujoco
import numpy as np

from halocline._native.compiled import Array
from halocline.errors import InputError
from halocline.physics.assumptions import ModelWarning
from halocline.physics.coefficients import HYDRODYNAMIC_KEYS, read_weld
from halocline.spatial import compose, invert

_GEOMS = {
    int(getattr(mujoco.mjtGeom, f"mjGEOM_{name.upper()}")): name
    for name in ("sphere", "capsule", "ellipsoid", "cylinder", "box", "mesh")
}
_MOST_FACES = 12_000  # Of one mesh. A larger one is simplified.
_NAMING_KEYS = {  # The attributes that give a name, or use one.
    *("name", "class", "childclass", "material", "texture", "mesh", "geom", "sidesite"),
    *(kind + end for kind in ("body", "joint", "site", "tendon") for end in ("", "1", "2")),
}


class Loaded(NamedTuple):
    xml: str  # It needs no other file.
    assumed: tuple[tuple[str, str], ...] = ()  # What the file left out, and what stands for it.
    warnings: tuple[str, ...] = ()

    def warn(self, source: str) -> None:
        """Give its warnings as Python's, under the name of the file that it came from."""
        for warning in self.warnings:
            warn(f"{Path(source).name}: {warning}", ModelWarning, stacklevel=2)


def text(value: Any) -> str:
    return value if isinstance(value, str) else " ".join(map(repr, np.ravel(value).tolist()))


def add(parent: Element, tag: str, **attributes: Any) -> Element:
    """A new child, with numbers in full. An attribute that is None is left out."""
    return SubElement(parent, tag, {k: text(v) for k, v in attributes.items() if v is not None})


def new_model(name: str) -> tuple[Element, dict[str, Element]]:
    """An empty model, and its sections."""
    root = Element("mujoco", model=name)
    add(root, "compiler", angle="radian")
    tags = ("custom", "asset", "worldbody", "contact", "tendon", "equality", "actuator")
    return root, {tag: add(root, tag) for tag in tags}


class Writer:
    """Writes the tree under the body `top`. Joints that are not `moving` are fixed at `qpos`.

    With `top` 0, the file's world becomes a body, and all of the file is written under it.
    The trees under the top bodies `beside` are written too.

    Attributes:
        root, sections: The new model.
        moving: The joints that are written.
        bodies: The element of each body, by its index in `model`.
        solid: Whether each geom collides. If none of the robot's does, all do.
        geoms: The element of each geom that is written, by its index.
        reshaped: The bodies in which a mesh collides as other shapes. They state what it displaces.
    """

    def __init__(
        self,
        model: mujoco.MjModel,
        top: int,
        moving: Collection[int],
        qpos: Array,
        geoms: bool = True,
        beside: Collection[int] = (),
    ) -> None:
        self._model, self.moving, self._meshes = model, moving, set[str]()
        self.top, self.solid, self._with_geoms = top, solid_geoms(model, top), geoms
        for other in beside:
            self.solid = self.solid | solid_geoms(model, other)
        self.root, self.sections = new_model("robot")
        self.bodies: dict[int, Element] = {}
        self.geoms: dict[int, Element] = {}
        self.reshaped: set[int] = set()
        self._excluded: set[frozenset[int]] = set()
        self._data = mujoco.MjData(model)
        self._data.qpos[:] = qpos
        for joint in moving:
            self._data.joint(joint).qpos = model.joint(joint).qpos0
        mujoco.mj_kinematics(model, self._data)
        for body in np.flatnonzero(
            np.isin(model.body_rootid, [top, *beside]) | (top == 0)
        ).tolist():
            self._write_body(body)
        for geom in filter(self._collides_as_hull, self.geoms):
            self._keep_displacement(int(model.geom_bodyid[geom]))

    def pose(self, body: int) -> Array:
        return np.asarray(np.r_[self._data.xpos[body], self._data.xquat[body]])

    def add_numeric(self, name: str, values: Any) -> None:
        set_numeric_element(self.root, name, values)

    def exclude(self, one: int, other: int) -> tuple[str, str]:
        """Let two bodies pass through each other, and return their names."""
        names = self.bodies[one].attrib["name"], self.bodies[other].attrib["name"]
        if (pair := frozenset((one, other))) not in self._excluded:
            self._excluded.add(pair)
            add(self.sections["contact"], "exclude", body1=names[0], body2=names[1])
        return names

    def collide_as(self, geom: int, parts: list[Array]) -> None:
        """Leave a mesh to be drawn, and let convex parts, given by their corners, collide."""
        whole, mesh = self.geoms[geom], int(self._model.geom_dataid[geom])
        body = self.bodies[int(self._model.geom_bodyid[geom])]
        for number, corners in enumerate(parts, 1):
            name = f"{whole.attrib['name']}_part{number}"
            add(self.sections["asset"], "mesh", name=name, vertex=_numbers(corners))
            add(body, "geom", **whole.attrib | {"name": name, "mesh": name, "group": 3})
        whole.attrib |= {"contype": "0", "conaffinity": "0", "mesh": self._write_mesh(mesh, False)}
        self._keep_displacement(int(self._model.geom_bodyid[geom]))

    def _collides_as_hull(self, geom: int) -> bool:
        model = self._model
        is_mesh = model.geom_type[geom] == int(mujoco.mjtGeom.mjGEOM_MESH)
        large = is_mesh and model.mesh_facenum[model.geom_dataid[geom]] > _MOST_FACES
        return bool(large and self.solid[geom])

    def _keep_displacement(self, body: int) -> None:
        """State the water that the file's own shapes displace, as convex ones would take more."""
        if body in self.reshaped:
            return
        for index, wet in read_weld(self._model, body, 1.0).items():
            if self._model.body_geomnum[index]:
                self.reshaped.add(index)
                for key in (key for key in ("volume", "buoyancy_center") if key in wet.estimated):
                    self.add_numeric(f"{self.bodies[index].get('name')}:{key}", getattr(wet, key))

    def _write_body(self, index: int) -> None:
        model, body = self._model, self._model.body(index)
        above, name = int(model.body_parentid[index]), body.name or f"body{index}"
        pose = compose(invert(self.pose(above)), self.pose(index))
        parent = self.bodies.get(above, self.sections["worldbody"])
        element = self.bodies[index] = add(parent, "body", name=name, pos=pose[:3], quat=pose[3:])
        inertia = {"pos": body.ipos, "quat": body.iquat, "diaginertia": body.inertia}
        add(element, "inertial", mass=body.mass, **inertia)
        for joint in np.flatnonzero(model.jnt_bodyid == index).tolist():
            if joint in self.moving:
                self._write_joint(element, joint)
        for geom in np.flatnonzero(model.geom_bodyid == index).tolist():
            if self._with_geoms or _is_wrapped(model, geom):
                self._write_geom(element, geom, name)
        for site in map(model.site, np.flatnonzero(model.site_bodyid == index).tolist()):
            place = {"pos": site.pos, "quat": site.quat}
            add(element, "site", name=site_name(model, site.id), group=4, **place)
        for view in map(model.camera, np.flatnonzero(model.cam_bodyid == index).tolist()):
            if view.name:
                add(element, "camera", name=view.name, pos=view.pos, quat=view.quat, fovy=view.fovy)
        for key in HYDRODYNAMIC_KEYS:
            stated = mujoco.mj_name2id(model, mujoco.mjtObj.mjOBJ_NUMERIC, f"{name}:{key}")
            if stated >= 0:
                self.add_numeric(f"{name}:{key}", model.numeric(stated).data)

    def _write_joint(self, body: Element, index: int) -> None:
        model, joint = self._model, self._model.joint(index)
        kind, dof = mujoco.mjtJoint(int(joint.type[0])), joint.dofadr[0]
        rests = (
            {"ref": joint.qpos0, "springref": joint.qpos_spring} if len(joint.qpos0) == 1 else {}
        )
        add(
            body,
            "joint",
            name=joint_name(model, index),
            type=kind.name.removeprefix("mjJNT_").lower(),
            range=joint.range if joint.limited[0] else None,
            solreflimit=model.jnt_solref[index],
            solimplimit=model.jnt_solimp[index],
            solreffriction=model.dof_solref[dof],
            solimpfriction=model.dof_solimp[dof],
            **rests,
            **{key: getattr(joint, key) for key in ("pos", "axis", "stiffness")},
            **{key: getattr(joint, key)[0] for key in ("armature", "damping", "frictionloss")},
        )

    def _write_geom(self, body: Element, index: int, owner: str) -> None:
        model, geom, solid = self._model, self._model.geom(index), bool(self.solid[index])
        kind, shown = _GEOMS.get(int(geom.type[0])), geom.group[0] < 3
        if kind is None and solid:
            raise InputError(f"body {owner!r}: a geom that collides must be a primitive or a mesh.")
        named = solid or geom.name or _is_wrapped(model, index)
        if kind is None or not (solid or shown or _is_wrapped(model, index)):
            return
        plain = geom.matid[0] < 0 or (geom.rgba != (0.5, 0.5, 0.5, 1)).any()
        touch = {
            k: getattr(geom, k) for k in ("friction", "condim", "priority", "solref", "solimp")
        }
        self.geoms[index] = add(
            body,
            "geom",
            name=geom_name(model, index) if named else None,
            type=kind,
            pos=geom.pos,
            quat=geom.quat,
            size=None if kind == "mesh" else geom.size,
            mesh=self._write_mesh(int(geom.dataid[0]), solid) if kind == "mesh" else None,
            rgba=geom.rgba if plain else model.mat_rgba[geom.matid[0]],
            group=1 if shown else 3,
            mass=0,
            **(touch if solid else {"contype": 0, "conaffinity": 0}),
        )

    def _write_mesh(self, index: int, solid: bool) -> str:
        model, name = self._model, f"{'solid' if solid else 'drawn'}{index}"
        if name not in self._meshes:
            self._meshes.add(name)
            vertices, faces = mesh_of(model, index)
            if len(faces) > _MOST_FACES:
                vertices, faces = _hull(vertices) if solid else _simplify(vertices, faces)
            inertia = "convex" if solid else "shell"
            shape = {"vertex": _numbers(vertices), "face": faces, "inertia": inertia}
            add(self.sections["asset"], "mesh", name=name, **shape)
        return name


def solid_geoms(model: mujoco.MjModel, top: int) -> Any:
    """Whether each geom is under `top` and collides. If none does, all do. No floor counts."""
    ours = (model.body_rootid[model.geom_bodyid] == top) | (top == 0)
    ours &= (model.geom_type != int(mujoco.mjtGeom.mjGEOM_PLANE)) | (model.geom_bodyid != 0)
    solid = ours & (model.geom_contype | model.geom_conaffinity != 0)
    return solid if solid.any() else ours


def mesh_of(model: mujoco.MjModel, mesh: int) -> tuple[Array, Any]:
    """Its vertices and its faces."""
    vertices = model.mesh_vert[model.mesh_vertadr[mesh] :][: model.mesh_vertnum[mesh]]
    return vertices, model.mesh_face[model.mesh_faceadr[mesh] :][: model.mesh_facenum[mesh]]


def joint_name(model: mujoco.MjModel, joint: int) -> str:
    return str(model.joint(joint).name or f"unnamed_joint{joint}")


def site_name(model: mujoco.MjModel, site: int) -> str:
    return str(model.site(site).name or f"unnamed_site{site}")


def geom_name(model: mujoco.MjModel, geom: int) -> str:
    body = int(model.geom_bodyid[geom])
    return str(model.geom(geom).name or f"{model.body(body).name or f'body{body}'}_geom{geom}")


def set_numeric_element(root: Element, name: str, values: Any) -> None:
    """Add a custom numeric to a written model, or replace it."""
    old = [numeric for numeric in root.iter("numeric") if numeric.get("name") == name]
    for numeric in old:
        numeric.set("data", text(values))
    if not old:
        custom = root.find("custom")
        add(add(root, "custom") if custom is None else custom, "numeric", name=name, data=values)


def pose_of(element: Element) -> list[float]:
    """Of a written body, geom or site."""
    return [float(x) for key in ("pos", "quat") for x in element.attrib[key].split()]


def place(body: Element, frame: Any) -> None:
    """Take a written body's pose as one in `frame`."""
    pose = compose(frame, pose_of(body))
    body.attrib |= {"pos": text(pose[:3]), "quat": text(pose[3:])}


def names_in(root: Element, tag: str | None = None) -> set[str]:
    named = (element for element in root.iter(tag) if element.tag != "numeric")
    return {element.get("class" if element.tag == "default" else "name", "") for element in named}


def add_prefix(
    root: Element, prefix: str, taken: Container[str] = (), kept: Collection[str] = ()
) -> None:
    """Put `prefix` on every name but those `kept`. One that is `taken` even so gets "arm/" too."""
    names = names_in(root) - {"", *kept}
    rename(root, {name: "arm/" * (prefix + name in taken) + prefix + name for name in names})


def rename(root: Element, names: dict[str, str]) -> None:
    """Change names, wherever they are given or used."""
    for element in root.iter():
        if element.tag == "numeric":
            owner, _, key = element.attrib["name"].rpartition(":")
            element.set("name", f"{names.get(owner, owner)}:{key}")
            continue
        for key in element.attrib.keys() & _NAMING_KEYS:
            element.set(key, names.get(element.attrib[key], element.attrib[key]))


def _is_wrapped(model: mujoco.MjModel, geom: int) -> bool:
    """Whether a tendon runs round it."""
    round_kinds = int(mujoco.mjtWrap.mjWRAP_SPHERE), int(mujoco.mjtWrap.mjWRAP_CYLINDER)
    return geom in model.wrap_objid[np.isin(model.wrap_type, round_kinds)]


def _numbers(values: Array) -> str:
    return " ".join(f"{number:.9g}" for number in values.ravel().tolist())


def _hull(vertices: Array) -> tuple[Array, Any]:
    from scipy.spatial import ConvexHull

    hull = ConvexHull(vertices)
    a, b, c = vertices[hull.simplices].transpose(1, 0, 2)
    outward = (np.cross(b - a, c - a) * hull.equations[:, :3]).sum(axis=1) > 0
    faces = np.where(outward[:, None], hull.simplices, hull.simplices[:, ::-1])
    used, faces = np.unique(faces, return_inverse=True)
    return vertices[used], faces


def _simplify(vertices: Array, faces: Any) -> tuple[Array, Any]:
    """Merge the vertices in each cell of a grid, which coarsens until few enough faces are left."""
    cell = np.ptp(vertices, axis=0).max() / 200
    while len(faces) > _MOST_FACES:
        cells = np.floor((vertices - vertices.min(axis=0)) / cell).astype(int) @ (1, 256, 256**2)
        _, kept, merged = np.unique(cells, return_index=True, return_inverse=True)
        vertices, faces, cell = vertices[kept], merged[faces], 1.3 * cell
        faces = faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
    return vertices, faces

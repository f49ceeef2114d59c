"""The meshes, clouds and robots that generated planning problems name. All are made here."""

import math
from pathlib import Path
from xml.etree import ElementTree

import mujoco
import numpy as np
import trimesh

from halocline.mjcf import asset_text
from halocline.models.writing import add, add_prefix

HOLLOW = ("bowl.stl", "ring.obj", "crate.ply", "tube.stl", "dome.obj")  # Each opens towards -z.
MESHES = (*HOLLOW, "sheet.obj", "cross.stl")
CLOUDS = ("bowl.npy", "ring.ply", "crate.xyz", "sheet.csv")
_CLOUD_SIZE = 1000


def write_files(folder: Path) -> None:
    """Meshes and clouds are about 2 across, to be scaled. Loads are in metres."""
    folder.mkdir(parents=True, exist_ok=True)
    meshes = _meshes()
    for name, mesh in meshes.items():
        mesh.export(folder / name)
    for name in CLOUDS:
        (mesh,) = (mesh for key, mesh in meshes.items() if Path(key).stem == Path(name).stem)
        _write_cloud(folder / name, trimesh.sample.sample_surface(mesh, _CLOUD_SIZE, seed=0)[0])
    _write_cloud(folder / "globe.npy", trimesh.creation.icosphere(4).vertices)
    robots = {"two-pandas": _two_pandas(), "hulls": _hull_panda(), "rail": _rail_panda()}
    for name, robot in robots.items():
        (folder / f"{name}.xml").write_text(ElementTree.tostring(robot, "unicode"))


def _meshes():
    arc = np.linspace(0, math.pi / 2, 6)
    rim = np.c_[np.sin(arc), np.cos(arc)]
    wall = 0.995  # At the scale of a hand, the crate's walls are 1 mm thick.
    crate = [[0, 1], [1.4, 1], [1.4, -1], [1.4 * wall, -1], [1.4 * wall, wall], [0, wall]]
    bars = [trimesh.creation.box(size) for size in 0.1 + 1.9 * np.eye(3)]
    globe = trimesh.creation.icosphere(2)
    hollow = trimesh.Trimesh(wall * globe.vertices, globe.faces[:, ::-1])
    hook = [[0, 0.03], [0.07, 0.03], [0.07, 0.1], [0.055, 0.1], [0.055, 0.045], [0, 0.045]]
    return {
        "bowl.stl": trimesh.creation.revolve(np.r_[rim, 0.9 * rim[::-1]], sections=14),
        "ring.obj": trimesh.creation.torus(0.9, 0.1, major_sections=16, minor_sections=6),
        "crate.ply": trimesh.creation.revolve(crate, sections=4),
        "tube.stl": trimesh.creation.revolve([[1, -0.6], [1, 0.6]], sections=16),  # No thickness.
        "dome.obj": trimesh.creation.revolve(rim, sections=14),  # Nor has this.
        "sheet.obj": _wavy_sheet(),
        "cross.stl": trimesh.util.concatenate(bars),  # Three solids that overlap.
        "globe.stl": globe,
        "shell.stl": trimesh.util.concatenate([globe, hollow]),
        "cup.stl": trimesh.creation.revolve(hook, sections=4),
        "wedge.stl": trimesh.creation.cone(0.06, 0.2, sections=5),
    }


def _wavy_sheet(count=8):
    x, y = np.mgrid[-1 : 1 : count * 1j, -1 : 1 : count * 1j].reshape(2, -1)
    cells = [count * row + column for row, column in np.ndindex(count - 1, count - 1)]
    faces = [[(c, c + 1, c + count), (c + 1, c + count + 1, c + count)] for c in cells]
    heights = 0.25 * np.sin(3 * x) * np.cos(2 * y)
    return trimesh.Trimesh(np.c_[x, y, heights], np.reshape(faces, (-1, 3)))


def _write_cloud(path, points):
    if path.suffix == ".npy":
        np.save(path, points)
    elif path.suffix == ".ply":
        trimesh.PointCloud(points).export(path)
    elif path.suffix == ".csv":
        np.savetxt(path, points, "%.5f", ",", header="x,y,z", comments="")
    else:
        np.savetxt(path, points, "%.5f")


def _panda():
    """The built-in one, less the shapes that are only drawn."""
    root = ElementTree.fromstring(asset_text("arms", "panda"))
    for body in root.iter("body"):
        for geom in body.findall("geom"):
            if geom.get("class") not in ("collision", "pad"):
                body.remove(geom)
    root.find("asset").clear()
    return root


def _two_pandas():
    """Face to face, as in `Bimanual-v0`."""
    left, right = _panda(), _panda()
    add_prefix(left, "left/")
    add_prefix(right, "right/")
    right.find("worldbody/body").attrib |= {"pos": "1.05 0 0", "quat": "0 0 0 1"}
    left.extend(right)
    return left


def _hull_panda():
    """Each link is one mesh: the hull of its capsules."""
    root = _panda()
    model = mujoco.MjModel.from_xml_string(ElementTree.tostring(root, "unicode"))
    ball = trimesh.creation.icosphere(1).vertices
    for body in root.iter("body"):
        corners = []
        for element in body.findall("geom[@class='collision']"):
            geom = model.geom(element.get("name"))
            mujoco.mju_rotVecQuat(axis := np.zeros(3), np.array([0, 0, geom.size[1]]), geom.quat)
            corners += [geom.pos + end * axis + geom.size[0] * ball for end in (-1, 1)]
            body.remove(element)
        name = f"{body.get('name')}_hull"
        hull = trimesh.convex.convex_hull(np.concatenate(corners))
        add(root.find("asset"), "mesh", name=name, vertex=hull.vertices.round(5))
        add(body, "geom", name=name, type="mesh", mesh=name).set("class", "collision")
    return root


def _rail_panda():
    root = _panda()
    add(root.find("worldbody/body"), "joint", name="rail", type="slide", axis="0 1 0", range="-1 1")
    return root

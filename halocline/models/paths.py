"""Where a model comes from: a built-in name, a file, or a file in an installed package."""

import importlib.util
import os
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from pydantic import BeforeValidator

from halocline.errors import InputError, list_choices
from halocline.mjcf import asset_names
from halocline.models.formats import describe_foreign, foreign_format
from halocline.models.source import Reading

MESH_SUFFIXES = (".stl", ".obj", ".ply", ".dae")
_MODEL_SUFFIXES = (".xml", ".mjcf", ".urdf", ".xacro", ".sdf", ".world")
_SUFFIXES = {
    "arms": _MODEL_SUFFIXES,
    "grippers": _MODEL_SUFFIXES,
    "props": _MODEL_SUFFIXES + MESH_SUFFIXES,
    "vehicles": (".toml", *_MODEL_SUFFIXES),
}
_GAZEBO_PATHS = "GZ_SIM_RESOURCE_PATH", "IGN_GAZEBO_RESOURCE_PATH", "GAZEBO_MODEL_PATH", "SDF_PATH"
PACKAGE = "package://"
FILE_KEYS = ("vehicle", "arms", "robots", "props", "model", "gripper", "srdf")
"""The keys, in an environment's table and in those under it, that lead to a model's file."""


class MissingFileError(InputError):
    """A model names a file that is nowhere to be found."""


def is_file(source: str) -> bool:
    return bool(Path(source).suffix)


def is_model_file(source: str) -> bool:
    """Whether a word that may also be a joint's name, dots and all, names a file."""
    return Path(source).suffix.lower() in _MODEL_SUFFIXES


def check_source(folder: str, source: Any) -> str:
    """A name among the built-in models of a kind, or else the absolute path of a file."""
    source = os.fspath(source) if isinstance(source, os.PathLike) else source
    names, suffixes = asset_names(folder), _SUFFIXES[folder]
    if isinstance(source, str) and Path(source).suffix.lower() in suffixes:
        return _existing(source)
    if isinstance(source, str) and (foreign := foreign_format(Path(source))):
        raise InputError(f": {source:.200}: {describe_foreign(foreign)}")
    if source not in names:
        raise InputError(
            f": unknown name {source!r:.200}. {list_choices(source, names)} "
            f"A file's name must end in {', '.join(suffixes)}."
        )
    return str(source)


def _existing(source: str) -> str:
    if not Path(path := _absolute(Path(), source)).is_file():
        advice = " Is its package installed?" * source.startswith(PACKAGE)
        raise InputError(f": there is no file {path}.{advice}")
    return path


def file_of(*suffixes: str) -> BeforeValidator:
    """Accept a file whose name ends in one of these, and give its absolute path."""

    def check(source: Any) -> str:
        source = os.fspath(source) if isinstance(source, os.PathLike) else source
        if not isinstance(source, str) or Path(source).suffix.lower() not in suffixes:
            ends = ", ".join(suffixes)
            raise InputError(f": expected a file whose name ends in {ends}, got {source!r:.200}.")
        return _existing(source)

    return BeforeValidator(check)


def places_of(name: str, folder: Path) -> list[Path]:
    """Where a file may be that is named from `folder`, the likeliest first."""
    name = _plain_address(name)
    if name.startswith("file://"):
        name = name.removeprefix("file://localhost").removeprefix("file://")
        return [folder / name, folder / unquote(name)]
    if not name.startswith(PACKAGE):
        return [folder / name]
    package, _, rest = name.removeprefix(PACKAGE).partition("/")
    roots = [*_package_folders(package, folder), folder, *folder.parents]
    return [root / rest.lstrip("/") for root in roots]


def _plain_address(name: str) -> str:
    """Gazebo's `model://` is a package, and so is what `file://$(find NAME)` expands to."""
    name = name.replace("\\", "/").replace("model://", PACKAGE)
    return name.replace(f"file://{PACKAGE}", PACKAGE)


def _package_folders(package: str, folder: Path) -> list[Path]:
    """In or above `folder`, in its workspace, on ROS's or Gazebo's paths, or on Python's."""

    def listed(variable: str) -> list[Path]:
        return [Path(part) for part in os.environ.get(variable, "").split(os.pathsep) if part]

    above, on_path = [folder, *folder.parents], listed("ROS_PACKAGE_PATH")
    holders = above + on_path + [root.parent for root in on_path if root.name == package]
    for workspace in [root for root in above if root.name == "src"] + on_path:
        holders += sorted(workspace.glob("*/"))  # Its repositories, each with several packages.
    holders += [prefix / "share" for prefix in listed("AMENT_PREFIX_PATH")]
    holders += [root / "models" for root in above]  # Beside a Gazebo project's `worlds`.
    holders += [root for variable in _GAZEBO_PATHS for root in listed(variable)]
    spec = importlib.util.find_spec(package) if package.isidentifier() else None  # No import.
    installed = [Path(root) for root in (spec and spec.submodule_search_locations) or ()]
    return [holder / package for holder in holders] + installed


def find_file(name: str, reading: Reading, meshdir: str | None = None) -> Path:
    """A file that a URDF names. A guess at where it is gets a note.

    A mesh, which comes with a `meshdir`, is also sought there by the last part of its name, and
    by its relative path from the folder above.
    """
    name, folder = _plain_address(name), reading.path.parent
    places = places_of(name, folder)
    nearby = [folder / (meshdir or "") / places[0].name, folder.parent / name]
    found = next(filter(os.path.isfile, places + nearby * (meshdir is not None)), None)
    package, _, rest = name.partition(PACKAGE)[2].partition("/")
    if found is None:
        advice = f" Is its package {package} on ROS_PACKAGE_PATH?" if package else ""
        raise MissingFileError(f"there is no file {name if package else places[0]}.{advice}")
    if found not in places:
        reading.assume("meshes not at their paths", f"taken from the folder {found.parent.name}")
    elif package and package not in found.parts:
        root = found.parents[len(Path(rest.lstrip("/")).parts) - 1]
        reading.assume("package", f"{package} is the folder {root.name}")
    return found


def _absolute(folder: Path, name: str) -> str:
    try:
        if name.startswith(PACKAGE):
            return str(next(filter(Path.is_file, places_of(name, folder.resolve())), name))
        path = folder / Path(name).expanduser()
        return str(path.parent.resolve() / path.name)
    except (OSError, RuntimeError, ValueError):  # No such path can exist, as its reader will say.
        return name


def source_of(folder: str) -> BeforeValidator:
    return BeforeValidator(lambda source: check_source(folder, source))


def anchor(value: Any, folder: Path, key: str = "model") -> Any:
    """What one of the `FILE_KEYS` holds, with the files in it taken from `folder`."""
    if isinstance(value, list):
        return [anchor(item, folder, key) for item in value]
    if isinstance(value, dict):
        return value | {k: anchor(value[k], folder, k) for k in value.keys() & FILE_KEYS}
    if isinstance(value, str) and (is_model_file(value) if key == "gripper" else is_file(value)):
        return _absolute(folder, value)
    return value


def anchor_scenario(table: Any, folder: Path) -> None:
    """Take the models that a scenario file and its comparisons name from the file's folder."""
    if not isinstance(table, dict):
        return
    if "environment" in table:
        table["environment"] = anchor(table["environment"], folder, "environment")
    if isinstance(table.get("compare"), dict):
        for changes in table["compare"].values():
            anchor_scenario(changes, folder)

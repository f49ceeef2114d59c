"""Where a robot comes from: a built-in name, or a file."""

import os
from pathlib import Path
from typing import Any

from pydantic import BeforeValidator

from halocline.errors import InputError, list_choices
from halocline.mjcf import asset_names

_SUFFIXES = {"arms": (".xml", ".mjcf", ".urdf"), "vehicles": (".toml", ".xml", ".mjcf")}


def is_file(source: str) -> bool:
    return bool(Path(source).suffix)


def check_source(folder: str, source: Any) -> str:
    """A name among the built-in `arms` or `vehicles`, or else the absolute path of a file."""
    source = os.fspath(source) if isinstance(source, os.PathLike) else source
    names, suffixes = asset_names(folder), _SUFFIXES[folder]
    if isinstance(source, str) and Path(source).suffix.lower() in suffixes:
        if not Path(path := _absolute(Path(), source)).is_file():
            raise InputError(f": there is no file {path}.")
        return path
    if source not in names:
        expand = " Expand a xacro file into URDF first." if "xacro" in str(source) else ""
        raise InputError(
            f": unknown name {source!r:.200}. {list_choices(source, names)} "
            f"A file's name must end in {', '.join(suffixes)}.{expand}"
        )
    return str(source)


def _absolute(folder: Path, name: str) -> str:
    try:
        path = folder / Path(name).expanduser()
        return str(path.parent.resolve() / path.name)
    except (OSError, RuntimeError, ValueError):  # No such path can exist, as its reader will say.
        return name


def source_of(folder: str) -> BeforeValidator:
    return BeforeValidator(lambda source: check_source(folder, source))


def anchor(value: Any, folder: Path) -> Any:
    """A robot, a table with its `model`, or a list of them, with files taken from `folder`."""
    if isinstance(value, list):
        return [anchor(item, folder) for item in value]
    if isinstance(value, dict) and "model" in value:
        return value | {"model": anchor(value["model"], folder)}
    if isinstance(value, str) and is_file(value):
        return _absolute(folder, value)
    return value


def anchor_scenario(table: Any, folder: Path) -> None:
    """Take the robots that a scenario file and its comparisons name from the file's folder."""
    if not isinstance(table, dict):
        return
    if isinstance(environment := table.get("environment"), dict):
        for key in environment.keys() & {"vehicle", "arms"}:
            environment[key] = anchor(environment[key], folder)
    if isinstance(table.get("compare"), dict):
        for changes in table["compare"].values():
            anchor_scenario(changes, folder)

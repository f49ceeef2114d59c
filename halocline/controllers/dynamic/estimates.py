"""The estimates that a controller starts from: a JSON file, or the nominal model."""

import contextlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from halocline._native.compiled import Array
from halocline.controllers.dynamic.regressors import FORCE, PARTS, RIGHTING
from halocline.errors import InputError, check_array
from halocline.kinematics.chain import BASE
from halocline.kinematics.robot import Robot
from halocline.physics.simulation import Simulation
from halocline.spatial import transform
from halocline.textfiles import parse_json, read_text

FORMAT = 1
FILE_NAME = "estimates.json"


def nominal_estimates(nominal: Simulation, robot: Robot, count: int) -> Array:
    """The wet weight and the righting moment of the vehicle, and of the next `count` − 1 links."""
    model, water = nominal.model, nominal.stepper.water
    gravity, estimates = np.linalg.norm(water.gravity), np.zeros((count, 3, 3))
    for index, body in enumerate(water.bodies):
        if (place := robot.locate(index)) and BASE <= place[0] < BASE + count:
            weights = gravity * np.array([model.body_mass[index], -water.density * body["volume"]])
            centers = (model.body_ipos[index], body["buoyancy_center"])
            estimates[place[0] - BASE, RIGHTING] += weights @ [
                transform(place[1], c) for c in centers
            ]
            estimates[place[0] - BASE, FORCE, 2] += weights.sum()
    return estimates


def save_estimates(path: Path, form: str, bodies: list[str], estimates: Array) -> None:
    rows = {body: dict(zip(PARTS, row.tolist())) for body, row in zip(bodies, estimates)}
    write_estimates(path, form, {"bodies": rows})


def load_estimates(path: Path, form: str, bodies: list[str]) -> Array:
    """Bodies × parts × 3, from a file that the same form of controller wrote for these bodies."""
    with read_estimates(path, form) as content:
        if set(content["bodies"]) != set(bodies):
            raise InputError(f"expected the bodies {', '.join(bodies)}.")
        rows = [(body, content["bodies"][body]) for body in bodies]
        return np.array(
            [[check_array(f"{body}.{key}", row[key], (3,)) for key in PARTS] for body, row in rows]
        )


def write_estimates(path: Path, form: str, tables: dict[str, Any]) -> None:
    """Write the file `path` or, if that is a folder, `estimates.json` in it."""
    path = path / FILE_NAME if path.is_dir() else path
    partial = path.with_name(f"{path.name}.partial")  # An older file stays whole until the end.
    text = json.dumps({"format": FORMAT, "form": form} | tables, indent=2)
    partial.write_text(text + "\n", "utf-8")
    partial.replace(path)


@contextlib.contextmanager
def read_estimates(path: Path, form: str) -> Iterator[Any]:
    """The content of a file of this form. An error in using it is reported as the file's."""
    try:
        path = path / FILE_NAME if path.is_dir() else path
        text = read_text(path)
    except (OSError, ValueError) as error:
        raise InputError(f"estimates: cannot read {error}") from None
    content = parse_json(text, f"estimates: {path} is not a file of saved estimates")
    try:
        if content["format"] != FORMAT:
            raise InputError(f"this release reads format {FORMAT}, got {content['format']!r:.20}.")
        if content["form"] != form:
            raise InputError(f"it is of the form {content['form']!r:.20}, not {form!r}.")
        yield content
    except InputError as error:
        raise InputError(f"estimates: {path}: {error}") from None
    except (ValueError, LookupError, TypeError):
        raise InputError(f"estimates: {path} is not a file of saved estimates.") from None

"""A planning problem, and the files that hold one."""

import functools
import json
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field

from halocline.errors import InputError
from halocline.kinematics.obstacles import Obstacle, UnitQuaternion
from halocline.kinematics.robot import Robot
from halocline.mjcf import load_asset
from halocline.schema import Number, Schema, Vector3, numbers
from halocline.textfiles import parse_toml, read_text


@functools.cache
def load_robot(name: str) -> Robot:
    robot = Robot(load_asset("arms", name).compile())
    robot.usual_distances  # noqa: B018  Measured once, for every copy.
    return robot


class Goal(Schema):
    """A pose of the tool. With no `quaternion`, its position alone."""

    position: Vector3
    quaternion: UnitQuaternion | None = None


class Problem(Schema):
    """An arm with its fingers open, its joints at `start`, and nothing around but `obstacles`."""

    format: Literal[1] = 1
    name: str | None = None
    robot: Literal["jaco", "panda"]
    start: Annotated[tuple[Number, ...], numbers(7)]  # rad
    goal: Goal
    obstacles: tuple[Obstacle, ...] = Field((), max_length=10_000)

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """Read the one problem of a JSON or TOML file."""
        problems = cls.load_all(path)
        if len(problems) != 1:
            raise InputError(f"{path}: it holds {len(problems)} problems. Use Problem.load_all.")
        return problems[0]

    @classmethod
    def load_all(cls, path: str | Path) -> list[Self]:
        """Read a TOML file, or any number of JSON objects one after another, as in JSON Lines."""
        path = Path(path)
        text, suffix = read_text(path), path.suffix.lower()
        is_json = suffix in (".json", ".jsonl") or text.lstrip().startswith("{")
        tables = _parse_json(text, path) if is_json else {1: parse_toml(text, path)}
        if not tables:
            raise InputError(f"{path}: it holds no problem.")
        problems = []
        for line, table in tables.items():
            try:
                problems.append(cls.parse(table))
            except InputError as error:
                where = f"{path}, line {line}" if len(tables) > 1 else path
                raise InputError(f"{where}: {error}") from None
        return problems


def _parse_json(text: str, path: Path) -> dict[int, Any]:
    """Each value in the text, by the line on which it starts."""
    decoder = json.JSONDecoder(object_pairs_hook=_refuse_repeats)
    values: dict[int, Any] = {}
    line, start, end = 1, 0, 0
    while (following := json.decoder.WHITESPACE.match(text, end).end()) < len(text):  # type: ignore[attr-defined]
        line, start = line + text.count("\n", start, following), following
        try:
            if line in values:
                raise InputError("expected one problem on a line.")
            values[line], end = decoder.raw_decode(text, start)
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
        except ValueError as error:
            raise InputError(f"{path}: not valid JSON: {error}.") from None
        except RecursionError:
            raise InputError(f"{path}: its objects or arrays are nested too deeply.") from None
    return values


def _refuse_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in pairs:
        if key in result:
            raise InputError(f"{key}: this key is given twice.")
        result[key] = value
    return result

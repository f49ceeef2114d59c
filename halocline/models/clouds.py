"""Reading a point cloud from a file."""

import io
import re
from pathlib import Path
from warnings import warn

import numpy as np

from halocline._native.compiled import Array
from halocline.errors import InputError
from halocline.models.meshes import read_asset
from halocline.physics.assumptions import ModelWarning
from halocline.schema import LARGEST
from halocline.textfiles import read_text

CLOUD_SUFFIXES = (".npy", ".ply", ".xyz", ".csv")
MOST_POINTS = 500_000  # A depth image of 800 × 600 fits.
_MOST_COMMENTS = 1000  # Lines. A text with more than these and `MOST_POINTS` is refused unread.
# Excel's `sep=` line is a comment too. Its errors, such as #N/A and #REF!, are not.
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|//|sep=.$)")


def load_cloud(path: Path) -> Array:
    """N × 3. A point that is not finite, as a depth camera marks a missing return, is left out."""
    is_text = path.suffix.lower() in (".xyz", ".csv")
    points = _read_table(path) if is_text else _read_binary(path)
    if points.ndim not in (2, 3) or points.shape[-1] != 3 or points.dtype.kind not in "fiu":
        found = f"{points.dtype} of shape {points.shape}"
        raise InputError(f"{path}: expected numbers, N × 3 or height × width × 3, got {found}.")
    if points.size > 3 * MOST_POINTS:
        raise _too_many(path)
    points = points.reshape(-1, 3).astype(float)
    finite = np.isfinite(points).all(axis=1)
    if not finite.any():
        raise InputError(f"{path}: it holds no point.")
    if abs(points[finite]).max() > LARGEST:
        raise InputError(f"{path}: a point is beyond the limit of {LARGEST:g} m.")
    if missing := np.count_nonzero(~finite):
        note = f"{path.name}: Left out are {missing} point(s) that are not finite."
        warn(note, ModelWarning, stacklevel=2)
    return np.asarray(points[finite])


def _too_many(path: Path) -> InputError:
    return InputError(f"{path}: more points than the limit of {MOST_POINTS:,}.")


def _read_binary(path: Path) -> Array:
    from trimesh.exchange.ply import load_ply

    content = io.BytesIO(read_asset(path))
    try:
        if path.suffix.lower() == ".npy":
            return np.asarray(np.lib.format.read_array(content, allow_pickle=False))
        return np.asarray(load_ply(content, skip_materials=True).get("vertices", np.zeros((0, 3))))
    except Exception as error:  # These readers raise whatever a damaged file leads them to.
        raise InputError(f"{path}: not a point cloud that can be read ({error!r:.100}).") from None


def _read_table(path: Path) -> Array:
    """The columns that a header calls x, y and z, or else the first three."""
    lines = read_text(path).split("\n")
    if len(lines) - lines.count("") > MOST_POINTS + _MOST_COMMENTS:
        raise _too_many(path)
    points: list[list[float]] = []
    columns, width = [0, 1, 2], None
    for number, line in enumerate(lines, 1):
        if not any(cells := _cells(line)):
            continue
        if not points and {"x", "y", "z"} <= set(names := [_column_name(c) for c in cells]):
            columns, width = [names.index(axis) for axis in "xyz"], len(cells)
        elif not _COMMENT.match(line):
            if width not in (None, len(cells)):
                raise InputError(
                    f"{path}, line {number}: expected {width} columns, got {len(cells)}."
                )
            try:
                points.append([float(cells[column]) for column in columns])
            except (ValueError, IndexError):
                advice = " A header must name the columns x, y and z." * (width is None)
                cause = f"expected numbers for x, y and z, got {line!r:.60}.{advice}"
                raise InputError(f"{path}, line {number}: {cause}") from None
            width = len(cells)
    return np.array(points).reshape(-1, 3)


def _cells(line: str) -> list[str]:
    """Split at semicolons or tabs, between which a comma is decimal; or at commas; or at spaces."""
    line = line.replace('"', "")
    for separator in ";\t":
        if separator in line:
            return [cell.strip(" ,").replace(",", ".") for cell in line.split(separator)]
    return [cell.strip() for cell in line.split(",")] if "," in line else line.split()


def _column_name(cell: str) -> str:
    return cell.lower().strip("#/ ").removesuffix("(m)").removesuffix("[m]").strip()

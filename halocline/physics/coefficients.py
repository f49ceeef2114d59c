"""The hydrodynamic coefficients of a model: read from its numerics, or else estimated."""

import math
from dataclasses import dataclass

import mujoco
import numpy as np

from halocline._native.compiled import Array
from halocline.errors import InputError, check_name
from halocline.mjcf import numeric
from halocline.physics import estimates
from halocline.physics.overlaps import centroid
from halocline.physics.shapes import Solid
from halocline.physics.welds import displacing_geoms, uncovered_solids, welded_bodies

_USUAL_KEYS = ("volume", "buoyancy_center", "added_mass", "linear_drag", "quadratic_drag")
HYDRODYNAMIC_KEYS = (*_USUAL_KEYS, "forward_drag")
# The numerics of a joint or a gripper, which may have the same name as a body.
_CONTROL_KEYS = ("max_speed", "home", "travel", "command", "pad_force")


@dataclass
class Coefficients:
    """What the water does to one body, in the body's frame and about its origin."""

    volume: float  # m³
    buoyancy_center: Array  # m
    added_mass: Array  # 6×6
    linear_drag: Array  # 6×6
    quadratic_drag: Array | None  # 6×6, or None where each solid has drag of its own.
    forward_drag: Array  # 6×6: linear drag, for each m/s of surge.
    solids: list[Solid]
    estimated: tuple[str, ...]  # The usual keys that the model left out.

    def quadratic_matrix(self, density: float) -> Array:
        """The stated quadratic drag, or the diagonal that has its solids' along each axis."""
        if self.quadratic_drag is not None:
            return self.quadratic_drag
        diagonal = np.zeros(6)
        for solid in self.solids:
            along, about = estimates.quadratic_drag(solid, density).reshape(2, 3)
            swept = np.cross(np.eye(3), solid.center) @ solid.axes  # Its velocity at a unit rate.
            diagonal[:3] += solid.axes**2 @ along
            diagonal[3:] += solid.axes**2 @ about + np.linalg.norm(swept, axis=1) * (
                swept**2 @ along
            )
        return np.diag(diagonal)


def read_water(model: mujoco.MjModel) -> tuple[float, float]:
    """The water's density, 0 if the scene is dry, and the height of its surface."""
    _check_keys(model)
    density, surface = numeric(model, "water:density", 1), numeric(model, "water:surface", 1)
    if density is not None and density[0] <= 0:
        raise InputError(
            f"water:density: expected a positive number, got {density[0]}. "
            "Leave it out for a dry scene."
        )
    return 0.0 if density is None else density[0], math.inf if surface is None else surface[0]


def read_body(model: mujoco.MjModel, body: int, density: float) -> Coefficients:
    """One body's coefficients: those that the model states, and estimates for the others."""
    return read_weld(model, body, density)[body]


def read_weld(model: mujoco.MjModel, body: int, density: float) -> dict[int, Coefficients]:
    """The coefficients of a body and of all that are welded to it, which share their water.

    A stated volume says that a body's geoms are only its outline, such as a box around an open
    frame. So a body that states its volume and one that does not take no water from each other.
    """
    bodies = welded_bodies(model, body)
    geoms = displacing_geoms(model, bodies)
    stating = [each for each in bodies if states_volume(model, each)]
    outlines = np.isin(model.geom_bodyid[geoms], stating)
    solids = uncovered_solids(model, geoms[outlines]) | uncovered_solids(model, geoms[~outlines])
    return {each: _read(model, each, density, solids.get(each, [])) for each in bodies}


def states_volume(model: mujoco.MjModel, body: int) -> bool:
    return numeric(model, f"{model.body(body).name}:volume", 1) is not None


def _read(model: mujoco.MjModel, body: int, density: float, solids: list[Solid]) -> Coefficients:
    name = model.body(body).name
    volume = numeric(model, f"{name}:volume", 1)
    if volume is not None and volume[0] < 0:
        raise InputError(f"{name}:volume: expected 0 or more, got {volume[0]}.")
    center = numeric(model, f"{name}:buoyancy_center", 3)
    added_mass = _added_mass(model, f"{name}:added_mass")
    linear_drag = _drag(model, f"{name}:linear_drag")
    quadratic_drag = _drag(model, f"{name}:quadratic_drag")
    forward_drag = _drag(model, f"{name}:forward_drag")
    stated = (volume, center, added_mass, linear_drag, quadratic_drag)

    if center is None and volume is not None:  # What covers its geoms does not move its centre.
        center = centroid(uncovered_solids(model, displacing_geoms(model, [body])).get(body, []))
    elif center is None:
        center = centroid(solids)
    if added_mass is None:
        added_mass = sum((estimates.added_mass(s, density) for s in solids), np.zeros((6, 6)))
    return Coefficients(
        volume=sum(s.share * s.volume for s in solids) if volume is None else volume[0],
        buoyancy_center=_center_of_mass(model, body) if center is None else center,
        added_mass=added_mass,
        linear_drag=np.zeros((6, 6)) if linear_drag is None else linear_drag,
        quadratic_drag=quadratic_drag,
        forward_drag=np.zeros((6, 6)) if forward_drag is None else forward_drag,
        solids=solids,
        estimated=tuple(key for key, value in zip(_USUAL_KEYS, stated) if value is None),
    )


def _center_of_mass(model: mujoco.MjModel, body: int) -> Array:
    """A body with no inertia and no geom has its origin. MuJoCo copies its `pos` into `ipos`."""
    copied = not model.body_mass[body] and (model.body_ipos[body] == model.body_pos[body]).all()
    return np.zeros(3) if copied else np.asarray(model.body_ipos[body])


def _check_keys(model: mujoco.MjModel) -> None:
    """A misspelt numeric would silently give way to an estimate, so refuse it."""
    bodies = [name for index in range(model.nbody) if (name := model.body(index).name)]
    for index in range(model.nnumeric):
        name = model.numeric(index).name
        owner, colon, key = name.rpartition(":")
        if colon and owner == "water":
            check_name(name, key, ("density", "surface"))
        elif colon and owner in bodies:
            check_name(name, key, HYDRODYNAMIC_KEYS + _CONTROL_KEYS)
        elif colon and key in HYDRODYNAMIC_KEYS:
            check_name(f"the body of {name}", owner, bodies)


def _matrix(model: mujoco.MjModel, name: str) -> Array | None:
    values = numeric(model, name, 6, 36)
    if values is None:
        return None
    return np.diag(values) if len(values) == 6 else values.reshape(6, 6)


def _added_mass(model: mujoco.MjModel, name: str) -> Array | None:
    matrix = _matrix(model, name)
    return None if matrix is None else check_added_mass(name, matrix)


def check_added_mass(name: str, matrix: Array) -> Array:
    """Refuse one that no body has, and return it exactly symmetric."""
    asymmetry = abs(matrix - matrix.T)
    if asymmetry.max() > 1e-3 * abs(matrix).max():
        i, j = np.unravel_index(asymmetry.argmax(), (6, 6))
        raise InputError(
            f"{name}: must be symmetric, but [{i}, {j}] is {matrix[i, j]:g} "
            f"and [{j}, {i}] is {matrix[j, i]:g}."
        )
    _check_semi_definite(name, matrix)
    return (matrix + matrix.T) / 2


def _drag(model: mujoco.MjModel, name: str) -> Array | None:
    matrix = _matrix(model, name)
    return None if matrix is None else check_drag(name, matrix)


def check_drag(name: str, matrix: Array) -> Array:
    """Refuse one that would add energy. `name` says whether it is linear or quadratic."""
    # Off its diagonal, quadratic drag weighs |ν| ν, not ν: definiteness says nothing there.
    _check_semi_definite(name, matrix * np.eye(6) if "quadratic" in name else matrix)
    return matrix


def _check_semi_definite(name: str, matrix: Array) -> None:
    smallest = np.linalg.eigvalsh(matrix + matrix.T)[0] / 2
    if smallest < -1e-9 * abs(matrix).max():
        raise InputError(
            f"{name}: must be positive semi-definite, but has the eigenvalue {smallest:g}. "
            "Give coefficients with a positive sign."
        )

"""Waves on a model's water: how deep it is, and what their theory leaves out there."""

import math

import mujoco
import numpy as np

from halocline._native.compiled import Record
from halocline.errors import InputError
from halocline.physics.assumptions import Assumption, body_name
from halocline.physics.orbits import Sea, calm_sea
from halocline.physics.water import Water
from halocline.physics.waves import Waves, build_sea, name_depth, peak_wavelength
from halocline.spatial import norm

_LEVEL = 0.999  # The least cosine of a seabed's tilt.
_SMALL = 0.2  # Wavelengths. Morison's equation holds for a body that is no longer.


def fit_sea(model: mujoco.MjModel, water: Water, waves: Waves | None) -> Sea:
    if waves is None:
        return calm_sea()
    if math.isinf(water.surface):
        raise InputError("flow.waves: the model has no water:surface for them to travel on.")
    if not (gravity := norm(water.gravity)):
        raise InputError("flow.waves: the model has no gravity, and waves need it.")
    return build_sea(waves, waves.depth or _seabed_depth(model, water.surface), gravity)


def sea_assumptions(model: mujoco.MjModel, water: Water, waves: Waves | None) -> list[Assumption]:
    """What was taken for the keys that have defaults, and where the theory does not hold."""
    if waves is None:
        return []
    depth, seabed = water.sea.depth, _seabed_depth(model, water.surface)
    length = peak_wavelength(waves, depth, norm(water.gravity))
    text = f"Linear waves, {length:.3g} m long in {name_depth(depth)}"
    if waves.spectrum != "regular":
        text += (
            f" at the peak of a JONSWAP spectrum: {waves.components} of them, with a spread of "
            f"{waves.spread:g} rad and a peak enhancement of {waves.peak_enhancement:g}"
        )
    found = [Assumption("waves", text)]
    if seabed < math.inf and not math.isclose(depth, seabed):
        text = f"flow.waves.depth: it is {depth:g} m, but the seabed is {seabed:g} m down. "
        if depth < seabed:
            text += f"The water between them moves as it does at {depth:g} m."
        else:
            text += "The waves pass through it."
        found.append(Assumption("depth of the waves", text, depth < seabed))
    wet = np.flatnonzero(water.bodies["wet"]).tolist()
    sizes = {index: _length(water, water.bodies[index]) for index in wet}
    if large := [index for index, size in sizes.items() if size > _SMALL * length]:
        largest = max(large, key=sizes.__getitem__)
        others = f" {len(large)} bodies are that large." * (len(large) > 1)
        name = body_name(model, largest)
        text = (
            f"{name}: at {sizes[largest]:.3g} m it is over a fifth of a wavelength, yet it feels "
            f"the waves at one point. Divide a slender body into shorter ones, which need no "
            f"joints.{others}"
        )
        found.append(Assumption("large in the waves", text, True))
    return found


def _length(water: Water, body: Record) -> float:
    """Roughly, the greatest extent of a body's solids."""
    solids = water.solids[body["first_solid"] :][: body["solids"]]
    half_sizes = abs(solids["axes"].reshape(-1, 3, 3)) @ solids["half_size"][..., None]
    corners = [solids["center"] + sign * half_sizes[..., 0] for sign in (-1, 1)]
    return float(np.ptp(np.concatenate(corners), axis=0).max())


def _seabed_depth(model: mujoco.MjModel, surface: float) -> float:
    """That of the highest level plane under the surface. With none, it is infinite."""
    data = mujoco.MjData(model)
    mujoco.mj_kinematics(model, data)
    planes = model.geom_type == int(mujoco.mjtGeom.mjGEOM_PLANE)
    depths = surface - data.geom_xpos[planes & (data.geom_xmat[:, 8] > _LEVEL), 2]
    return float(np.min(depths[depths > 0], initial=math.inf))

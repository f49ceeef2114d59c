"""K_s, K_I and Γ, from the settings and the nominal inertia. Every law gets the same loop gain."""

import copy
from typing import TYPE_CHECKING

import numpy as np

from halocline._native.compiled import Array
from halocline.controllers.dynamic.gains import ServoGains
from halocline.controllers.dynamic.regressors import FORCE, MOMENT, RIGHTING
from halocline.kinematics.chain import BASE, Chain

if TYPE_CHECKING:
    from halocline.controllers.plant import Plant


def feedback_gains(plant: "Plant", settings: ServoGains) -> tuple[Array, Array]:
    """The diagonals of K_s and K_I. The default K_I is the same for any heading."""
    nominal = copy.deepcopy(plant.nominal)
    nominal.forward()
    diagonal = nominal.model.M_rowadr + nominal.model.M_rownnz - 1
    inertia = nominal.data.M[diagonal[plant.robot.base_qvel]]
    bandwidth = min(settings.bandwidth, 0.4 / plant.timestep)  # A sampled loop rings above this.
    proportional = np.array(settings.proportional_gain or bandwidth * inertia)
    integral = settings.integral_rate * bandwidth / settings.bandwidth * proportional
    integral[:2], integral[3:5] = integral[:2].min(), integral[3:5].min()
    return proportional, np.array(settings.integral_gain or integral)


def adaptation_gains(
    form: str, integral: Array, tilt_gain: float, chain: Chain, links: int
) -> Array:
    """Γ. Parameters that act on the same axis share its K_I, so that no form has more gain."""
    gains, tilting = np.zeros((1 + links, 3, 3)), integral[3:5].min()
    gains[0, FORCE], gains[0, MOMENT] = integral[:3], integral[3:] * (form != "reduced")
    if form in ("pid", "indirect"):
        return gains
    if links:  # They take most of the gain on roll and pitch, where their motion shows.
        places = chain.links["pose"][BASE:, :3] - chain.links["pose"][BASE, :3]
        gains[1:, RIGHTING] = 0.85 * tilting / links
        gains[1:, FORCE] = 0.05 * integral[3:].min() / max(np.square(places).sum(), 1e-2)
        gains[0, FORCE] = np.maximum(0, gains[0, FORCE] - gains[1:, FORCE].sum(axis=0))
        gains[0, MOMENT] -= 0.9 * tilting, 0.9 * tilting, 0.05 * integral[3:].min()
        tilting *= 0.1
    if form != "reduced":
        tilting /= 2
        gains[0, MOMENT, :2] -= tilting
    gains[0, RIGHTING] = tilting, tilting, tilting * tilt_gain
    return gains

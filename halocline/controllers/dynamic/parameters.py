"""The indirect law's parameters by name, and as a file."""

from pathlib import Path
from typing import Any

import numpy as np

from halocline._native.compiled import Array, Table
from halocline.controllers.dynamic.estimates import read_estimates, write_estimates
from halocline.controllers.dynamic.estimator import CURRENT, LAG
from halocline.controllers.dynamic.motion_regressor import (
    LINEAR_DRAG,
    QUADRATIC_DRAG,
    RIGHTING_MOMENT,
    WET_WEIGHT,
    inertia_index,
)
from halocline.errors import InputError, check_array

FORM = "indirect"

_PLACES = {
    "inertia": np.array([[inertia_index(i, j) for j in range(6)] for i in range(6)]),
    "linear_drag": np.arange(LINEAR_DRAG, QUADRATIC_DRAG),
    "quadratic_drag": np.arange(QUADRATIC_DRAG, RIGHTING_MOMENT),
    "righting_moment": np.arange(RIGHTING_MOMENT, WET_WEIGHT),
    "wet_weight": np.array(WET_WEIGHT),
    "extra_lag": np.array(LAG),
}
"""Where each of the vehicle's parameters is in the estimator's state."""


def name_parameters(state: Array) -> dict[str, Array]:
    """A copy of each of the vehicle's parameters, from the estimator's state or its deviations."""
    return {name: np.array(state[place]) for name, place in _PLACES.items()}


def save_parameters(path: Path, state: Array, deviation: Array) -> None:
    """The current and the push are left out: they belong to the dive, not to the vehicle."""
    tables = {
        key: {name: value.tolist() for name, value in name_parameters(values).items()}
        for key, values in (("vehicle", state), ("deviations", deviation))
    }
    write_estimates(path, FORM, tables)


def load_parameters(path: Path, beliefs: Table) -> tuple[Array, Array]:
    """The vehicle's part of the state, and its deviations."""
    lower, upper = beliefs["lower"], beliefs["upper"]
    with read_estimates(path, FORM) as content:
        return (
            _read_table(content, "vehicle", lower, upper),
            _read_table(content, "deviations", np.zeros_like(upper), upper),
        )


def _read_table(content: Any, key: str, lower: Array, upper: Array) -> Array:
    if not isinstance(content.get(key), dict) or content[key].keys() != _PLACES.keys():
        raise InputError(f"{key}: expected a table of {', '.join(_PLACES)}.")
    values = np.zeros(CURRENT)
    for name, place in _PLACES.items():
        values[place] = given = check_array(f"{key}.{name}", content[key][name], place.shape)
        if (values[place] != given).any():
            raise InputError(f"{key}.{name}: expected a symmetric matrix.")
        for k in place.ravel():
            if not lower[k] <= values[k] <= upper[k]:
                raise InputError(
                    f"{key}.{name}: this vehicle allows {lower[k]:.4g} to {upper[k]:.4g}, got "
                    f"{values[k]:.4g}. Was it learned on another?"
                )
    return values

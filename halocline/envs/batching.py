"""From the results of many environments to one batch, laid out as Gymnasium lays it out."""

from collections.abc import Sequence
from typing import Any

import numpy as np


def batch_observations(observations: Sequence[dict[str, Any]], keys: Any) -> dict[str, Any]:
    return {key: np.array([observation[key] for observation in observations]) for key in keys}


def batch_infos(infos: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """An array for each key, and under `_key` which environments have it.

    This is what `VectorEnv._add_info` builds one entry at a time, in ten times as long.
    """
    batch: dict[str, Any] = {}
    for key in dict.fromkeys([key for keys in dict.fromkeys(map(tuple, infos)) for key in keys]):
        values = [info[key] for info in infos if key in info]
        present = np.ones(len(infos), bool)
        if len(values) < len(infos):
            present[:] = [key in info for info in infos]
        if isinstance(values[0], dict) and key != "final_obs":
            batch[key] = batch_infos([info.get(key, {}) for info in infos])
        else:
            batch[key] = _column(values, present)
        batch[f"_{key}"] = present
    return batch


def _column(values: list[Any], present: Any) -> Any:
    """The first value decides the type. An environment with no value has zero, or None."""
    first = values[0]
    if type(first) in (int, float, bool) or isinstance(first, np.number | np.ndarray):
        given = np.array(values, getattr(first, "dtype", type(first)))
        if len(given) == len(present):
            return given
        column = np.zeros((len(present), *given.shape[1:]), given.dtype)
        column[present] = given
        return column
    column = np.full(len(present), None, object)
    for index, value in zip(np.flatnonzero(present), values):
        column[index] = value
    return column

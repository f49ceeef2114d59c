"""A first guess at a cable's shape at rest, from which the step's kernel lets it settle."""

import numpy as np

from halocline._native.compiled import Array, Record

_SAMPLES_PER_NODE = 4
_BISECTIONS = 24
_DEEPEST = 20.0  # Times its length. Clipped by the ground, a deeper parabola is hardly longer.
_ALONG_CHORD = 0.05  # The sine of the angle within which a load would fold the cable on itself.


def steady_load(material: Record, chord: Array, flow: Array, gravity: Array) -> Array:
    """Roughly the force on a metre of a straight cable at rest: its weight in water, and drag."""
    across = _across(flow, chord)
    drag = material["drag_across"] * np.linalg.norm(across) * across
    drag += material["drag_along"] * np.linalg.norm(flow) * flow
    return np.asarray(drag + (material["mass"] - material["displaced_mass"]) * gravity)


def guess_shape(
    ends: tuple[Array, Array], rests: Array, load: Array, lowest: float, highest: float
) -> Array:
    """The nodes, on a parabola that sags along `load` and is as long as the links `rests` are.

    It is cut off at the heights `lowest` and `highest`. Cable that is left over lies in a bight to
    one side.
    """
    chord, length = ends[1] - ends[0], rests.sum()
    sag = _unit(load, otherwise=(0, 0, -1))
    aside = _unit(np.cross(chord, (0, 0, 1)), otherwise=(-1, 0, 0))
    if np.linalg.norm(_across(sag, chord)) < _ALONG_CHORD:
        sag = _unit(sag + aside / 2, otherwise=aside)
    along = np.linspace(0, 1, _SAMPLES_PER_NODE * len(rests) + 1)[:, None]
    straight, bulge = along * chord, 4 * along * (1 - along)
    floor = np.minimum(lowest - ends[0][2], straight[:, 2])
    ceiling = np.maximum(highest - ends[0][2], straight[:, 2])

    def curve(offset: Array) -> tuple[Array, Array]:
        """Its points, from the first end, and the distance along it to each."""
        points = straight + bulge * offset
        points[:, 2] = np.minimum(ceiling, np.maximum(floor, points[:, 2]))
        steps = np.linalg.norm(points[1:] - points[:-1], axis=1)
        return points, np.concatenate([[0], steps.cumsum()])

    short, long = np.zeros(3), length * sag
    if curve(long)[1][-1] < length:
        long = _DEEPEST * length * sag
    if curve(long)[1][-1] < length:
        short = length * sag
        long = short + length * aside
    for _ in range(_BISECTIONS):
        middle = (short + long) / 2
        short, long = (middle, long) if curve(middle)[1][-1] < length else (short, middle)
    points, distances = curve(short)
    places = np.concatenate([[0], rests.cumsum()]) * distances[-1] / length
    return np.asarray(ends[0] + np.transpose([np.interp(places, distances, x) for x in points.T]))


def _across(vector: Array, chord: Array) -> Array:
    tangent = _unit(chord, otherwise=(0, 0, 0))
    return np.asarray(vector - tangent * (tangent @ vector))


def _unit(vector: Array, otherwise: Array | tuple[float, float, float]) -> Array:
    size = np.linalg.norm(vector)
    return np.asarray(vector / size if size > 1e-9 else otherwise, float)

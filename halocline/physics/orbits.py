"""Linear (Airy) waves, summed at a point: the surface, the orbital flow and the pressure.

A wave of amplitude a that travels along the unit vector d has the phase θ = k d·x − ω t + φ. At a
height z over the mean surface of water of depth h, with C = cosh k(z + h) and S = sinh k(z + h):

    η = a cos θ      (u, v) = a ω d cos θ C / sinh kh      w = a ω sin θ S / sinh kh

The theory ends at z = 0, so a crest carries the flow of that level. Each body asks for these sums
at each substep. They use polynomials, which vectorise, in place of the library's sine and
exponential, which do not.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from halocline._native.compiled import Array, inline, kernel
from halocline.spatial import ZERO, Vector, add, dot, first, scale, store

# The rows of `Sea.waves`. `ORBITAL_SPEED` is a ω / (1 − exp(−2 k h)).
ROWS = NORTH, WEST, WAVENUMBER, FREQUENCY, PHASE, AMPLITUDE, ORBITAL_SPEED = range(7)

_HALVINGS = 5  # Of an exponent, which is taken as no less than −2⁵.

# As `inline`, but the terms of a sum may be added in any order, and so several at once.
_vectorised = register_jitable(error_model="numpy", fastmath={"contract", "reassoc"})


class Sea(NamedTuple):
    """The waves on the water. Calm water has none."""

    waves: Array  # A column for each wave, and `ROWS`.
    depth: float  # m. It may be infinite.
    reach: float  # m. No crest or trough is further from the mean surface.
    ramp_time: float  # s over which they grow from nothing.


def calm_sea() -> Sea:
    return Sea(np.zeros((len(ROWS), 0)), math.inf, 0.0, 0.0)


@inline
def has_waves(sea: Sea) -> bool:
    return sea.reach > 0


@_vectorised
def elevation(sea: Sea, x: float, y: float, time: float) -> Vector:
    """The height of the surface over its mean level, and its slopes along x and y."""
    waves, height, slope_x, slope_y = sea.waves, 0.0, 0.0, 0.0
    for i in range(waves.shape[1]):
        cos, sin = _cos_sin(_phase(waves, i, x, y, time))
        height += waves[AMPLITUDE, i] * cos
        slope = -waves[AMPLITUDE, i] * waves[WAVENUMBER, i] * sin
        slope_x += slope * waves[NORTH, i]
        slope_y += slope * waves[WEST, i]
    return scale(_ramp(sea, time)[0], (height, slope_x, slope_y))


@kernel
def surface_shape(sea: Sea, points: Array, time: float) -> Array:
    """A row of `elevation` for each point."""
    shape = np.empty((len(points), 3))
    for index in range(len(points)):
        store(shape[index], elevation(sea, points[index, 0], points[index, 1], time))
    return shape


@_vectorised
def orbital_flow(sea: Sea, point: Vector, time: float, current: Vector) -> tuple[Vector, Vector]:
    """The waves' velocity u, and the acceleration ∂u/∂t + ((current + u) · ∇) u.

    The point's z is measured from the mean surface. Without the second term, a neutral body would
    be pushed steadily down.
    """
    waves, (x, y, z) = sea.waves, point
    u = v = w = u_t = v_t = w_t = u_x = u_y = u_z = v_y = v_z = 0.0
    for i in range(waves.shape[1]):
        north, west, k = waves[NORTH, i], waves[WEST, i], waves[WAVENUMBER, i]
        cos, sin = _cos_sin(_phase(waves, i, x, y, time))
        direct, reflected = _decay(k, z, sea.depth)
        level = waves[ORBITAL_SPEED, i] * (direct + reflected)
        upright = waves[ORBITAL_SPEED, i] * (direct - reflected)
        u += level * cos * north
        v += level * cos * west
        w += upright * sin
        u_t += waves[FREQUENCY, i] * level * sin * north
        v_t += waves[FREQUENCY, i] * level * sin * west
        w_t -= waves[FREQUENCY, i] * upright * cos
        u_x -= k * level * sin * north * north
        u_y -= k * level * sin * north * west
        v_y -= k * level * sin * west * west
        u_z += k * upright * cos * north
        v_z += k * upright * cos * west
    share, growth = _ramp(sea, time)
    velocity = scale(share, (u, v, w))
    whole = add(current, velocity)
    convective = (  # With no curl and no divergence, five derivatives give all nine.
        dot((u_x, u_y, u_z), whole),
        dot((u_y, v_y, v_z), whole),
        dot((u_z, v_z, -u_x - v_y), whole),
    )
    return velocity, add(scale(share, add((u_t, v_t, w_t), convective)), scale(growth, (u, v, w)))


def displacements(sea: Sea, points: Array, time: float) -> Array:
    """How far the waves have carried the water that rests at each such point: ∫ u dt."""
    waves = sea.waves.copy()
    waves[ORBITAL_SPEED] /= waves[FREQUENCY]
    waves[PHASE] += math.pi / 2
    return _velocities(sea._replace(waves=waves), points, time)


@kernel
def _velocities(sea: Sea, points: Array, time: float) -> Array:
    velocities = np.empty((len(points), 3))
    for index in range(len(points)):
        store(velocities[index], orbital_flow(sea, first(points[index]), time, ZERO)[0])
    return velocities


@inline
def pressure_head(sea: Sea, point: Vector, time: float) -> float:
    """The waves' pressure in metres of water, Σ a cos θ C / cosh kh, at such a point."""
    waves, (x, y, z), head = sea.waves, point, 0.0
    for i in range(waves.shape[1]):
        direct, reflected = _decay(waves[WAVENUMBER, i], z, sea.depth)
        at_surface = 1 + _exp(-2 * waves[WAVENUMBER, i] * sea.depth)
        cos, _ = _cos_sin(_phase(waves, i, x, y, time))
        head += waves[AMPLITUDE, i] * cos * (direct + reflected) / at_surface
    return _ramp(sea, time)[0] * head


@inline
def _ramp(sea: Sea, time: float) -> tuple[float, float]:
    """The share of their height that the waves have reached, a raised cosine, and its rate."""
    if not 0 <= time < sea.ramp_time:
        return 1.0, 0.0
    cos, sin = _cos_sin(math.pi * time / sea.ramp_time)
    return (1 - cos) / 2, math.pi * sin / (2 * sea.ramp_time)


@inline
def _phase(waves: Array, i: int, x: float, y: float, time: float) -> float:
    along = waves[NORTH, i] * x + waves[WEST, i] * y
    return waves[WAVENUMBER, i] * along - waves[FREQUENCY, i] * time + waves[PHASE, i]


@inline
def _decay(k: float, z: float, depth: float) -> tuple[float, float]:
    """exp(k z), and its image in the seabed. Their sum goes as C, and their difference as S."""
    z = min(0.0, max(-depth, z))
    return _exp(k * z), _exp(-k * (z + 2 * depth))


@inline
def _exp(x: float) -> float:
    """exp x for x ≤ 0, within 1e-9: Taylor's series at a small share of x, squared back up."""
    x = max(x / 2**_HALVINGS, -1.0)
    result = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720))))))
    for _ in range(_HALVINGS):
        result *= result
    return result


@inline
def _cos_sin(angle: float) -> tuple[float, float]:
    """Within 1e-8: Taylor's series at a quarter of the wrapped angle, doubled twice."""
    x = (angle - math.tau * np.rint(angle * (1 / math.tau))) / 4
    s = x * x
    sin = x * (1 - s * (1 / 6 - s * (1 / 120 - s * (1 / 5040 - s * (1 / 362880)))))
    cos = 1 - s * (1 / 2 - s * (1 / 24 - s * (1 / 720 - s * (1 / 40320 - s * (1 / 3628800)))))
    for _ in range(2):
        cos, sin = cos * cos - sin * sin, 2 * sin * cos
    return cos, sin

"""Symmetric 3 × 3 matrices, as six numbers: xx, yy, zz, yz, zx, xy."""

from halocline._native.vectors import Six, Three, on_vectors
from halocline.spatial import Vector

Symmetric = tuple[float, float, float, float, float, float]


@on_vectors
def axial(isotropic: float, extra: float, n: Three) -> Symmetric:
    """isotropic · I + extra · n nᵀ."""
    x, y, z = extra * n[0], extra * n[1], extra * n[2]
    diagonal = isotropic + x * n[0], isotropic + y * n[1], isotropic + z * n[2]
    return diagonal[0], diagonal[1], diagonal[2], y * n[2], z * n[0], x * n[1]


@on_vectors
def outer_sum(a: Three, b: Three) -> Symmetric:
    """a bᵀ + b aᵀ."""
    return (
        2 * a[0] * b[0],
        2 * a[1] * b[1],
        2 * a[2] * b[2],
        a[1] * b[2] + a[2] * b[1],
        a[2] * b[0] + a[0] * b[2],
        a[0] * b[1] + a[1] * b[0],
    )


@on_vectors
def plus(a: Six, factor: float, b: Six) -> Symmetric:
    """A + factor · B."""
    return (
        a[0] + factor * b[0],
        a[1] + factor * b[1],
        a[2] + factor * b[2],
        a[3] + factor * b[3],
        a[4] + factor * b[4],
        a[5] + factor * b[5],
    )


@on_vectors
def times(a: Six, v: Three) -> Vector:
    return (
        a[0] * v[0] + a[5] * v[1] + a[4] * v[2],
        a[5] * v[0] + a[1] * v[1] + a[3] * v[2],
        a[4] * v[0] + a[3] * v[1] + a[2] * v[2],
    )


@on_vectors
def inverse(a: Six) -> Symmetric:
    """By cofactors."""
    xx, yy, zz = a[1] * a[2] - a[3] * a[3], a[2] * a[0] - a[4] * a[4], a[0] * a[1] - a[5] * a[5]
    yz, zx, xy = a[4] * a[5] - a[0] * a[3], a[5] * a[3] - a[1] * a[4], a[3] * a[4] - a[2] * a[5]
    factor = 1 / (a[0] * xx + a[5] * xy + a[4] * zx)
    return factor * xx, factor * yy, factor * zz, factor * yz, factor * zx, factor * xy

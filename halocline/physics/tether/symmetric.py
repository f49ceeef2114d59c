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
def plus(a: Six, weight: float, b: Six) -> Symmetric:
    """A + weight · B."""
    return (
        a[0] + weight * b[0],
        a[1] + weight * b[1],
        a[2] + weight * b[2],
        a[3] + weight * b[3],
        a[4] + weight * b[4],
        a[5] + weight * b[5],
    )


@on_vectors
def times(a: Six, v: Three) -> Vector:
    return (
        a[0] * v[0] + a[5] * v[1] + a[4] * v[2],
        a[5] * v[0] + a[1] * v[1] + a[3] * v[2],
        a[4] * v[0] + a[3] * v[1] + a[2] * v[2],
    )


@on_vectors
def factor(a: Six) -> Symmetric:
    """A = L D Lᵀ, as D⁻¹ in place of the diagonal and L in place of the rest.

    A stiff link's block is far stiffer along it than across, and an inverse would lose the latter.
    """
    x = 1 / a[0]
    xy, zx = a[5] * x, a[4] * x
    y, coupling = 1 / (a[1] - xy * a[5]), a[3] - zx * a[5]
    yz = coupling * y
    return x, y, 1 / (a[2] - zx * a[4] - yz * coupling), yz, zx, xy


@on_vectors
def solve(factors: Six, b: Three) -> Vector:
    """A⁻¹ b."""
    u = _eliminate(factors, b)
    z = factors[2] * u[2]
    y = factors[1] * u[1] - factors[3] * z
    return factors[0] * u[0] - factors[5] * y - factors[4] * z, y, z


@on_vectors
def sandwich(factors: Six, k: Six) -> Symmetric:
    """K A⁻¹ K."""
    x = _eliminate(factors, (k[0], k[5], k[4]))
    y = _eliminate(factors, (k[5], k[1], k[3]))
    z = _eliminate(factors, (k[4], k[3], k[2]))
    d = factors
    return _dot(d, x, x), _dot(d, y, y), _dot(d, z, z), _dot(d, y, z), _dot(d, z, x), _dot(d, x, y)


@on_vectors
def _eliminate(factors: Six, b: Three) -> Vector:
    """L⁻¹ b."""
    y = b[1] - factors[5] * b[0]
    return b[0], y, b[2] - factors[4] * b[0] - factors[3] * y


@on_vectors
def _dot(weights: Three, a: Three, b: Three) -> float:
    return float(weights[0] * a[0] * b[0] + weights[1] * a[1] * b[1] + weights[2] * a[2] * b[2])

"""Dense algebra on matrices so small that a call to BLAS or LAPACK costs more than the work."""

import math

import numpy as np

from halocline.compiled import Array, inline, kernel


@inline
def inner(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@inline
def accumulate(target: Array, factor: float, a: Array) -> None:
    """target += factor · a."""
    for i in range(len(a)):
        target[i] += factor * a[i]


@kernel
def identity(size: int) -> Array:
    result = np.zeros((size, size))
    for i in range(size):
        result[i, i] = 1.0
    return result


@kernel
def transpose(a: Array) -> Array:
    result = np.zeros((a.shape[1], a.shape[0]))
    for i in range(a.shape[0]):
        for j in range(a.shape[1]):
            result[j, i] = a[i, j]
    return result


@kernel
def product(a: Array, b: Array) -> Array:
    """A B."""
    result = np.zeros((a.shape[0], b.shape[1]))
    for i in range(a.shape[0]):
        for j in range(b.shape[1]):
            total = 0.0
            for k in range(a.shape[1]):
                total += a[i, k] * b[k, j]
            result[i, j] = total
    return result


@kernel
def apply(a: Array, x: Array) -> Array:
    """A x."""
    result = np.zeros(a.shape[0])
    for i in range(a.shape[0]):
        for k in range(a.shape[1]):
            result[i] += a[i, k] * x[k]
    return result


@kernel
def gram(a: Array) -> Array:
    """Aᵀ A."""
    size = a.shape[1]
    result = np.zeros((size, size))
    for i in range(size):
        for j in range(i + 1):
            total = 0.0
            for k in range(a.shape[0]):
                total += a[k, i] * a[k, j]
            result[i, j] = result[j, i] = total
    return result


@kernel
def cholesky(h: Array, shift: float) -> tuple[Array, bool]:
    """The lower triangle L with L Lᵀ = H − shift · I, and whether there is one.

    There is one exactly when every eigenvalue of the symmetric H exceeds `shift`.
    """
    size = len(h)
    lower = np.zeros((size, size))
    for j in range(size):
        for i in range(j, size):
            total = h[i, j]
            for k in range(j):
                total -= lower[i, k] * lower[j, k]
            if i > j:
                lower[i, j] = total / lower[j, j]
            elif total > shift:
                lower[j, j] = math.sqrt(total - shift)
            else:
                return lower, False
    return lower, True


@kernel
def cholesky_solve(lower: Array, b: Array) -> Array:
    """The matrix X with L Lᵀ X = B."""
    size, columns = b.shape
    x = np.zeros((size, columns))
    for i in range(size):
        for c in range(columns):
            total = b[i, c]
            for k in range(i):
                total -= lower[i, k] * x[k, c]
            x[i, c] = total / lower[i, i]
    for i in range(size - 1, -1, -1):
        for c in range(columns):
            total = x[i, c]
            for k in range(i + 1, size):
                total -= lower[k, i] * x[k, c]
            x[i, c] = total / lower[i, i]
    return x


@kernel
def eigen(h: Array) -> tuple[Array, Array]:
    """The eigenvalues of the symmetric H, and its eigenvectors as rows, by Jacobi's rotations."""
    size = len(h)
    a, vectors = h.copy(), identity(size)
    negligible = 0.0
    for i in range(size):
        negligible = max(negligible, 1e-17 * abs(a[i, i]))
    for _ in range(60):
        turned = False
        for p in range(size):
            for q in range(p + 1, size):
                if abs(a[p, q]) > negligible:
                    _annul(a, vectors, p, q)
                    turned = True
        if not turned:
            break
    values = np.zeros(size)
    for i in range(size):
        values[i] = a[i, i]
    return values, vectors


@inline
def _annul(a: Array, vectors: Array, p: int, q: int) -> None:
    """Turn the plane of axes p and q until a[p, q] is zero."""
    half = (a[q, q] - a[p, p]) / 2
    tangent = a[p, q] / (half + math.copysign(math.sqrt(half * half + a[p, q] ** 2), half))
    c = 1 / math.sqrt(1 + tangent * tangent)
    s = tangent * c
    app, aqq = a[p, p] - tangent * a[p, q], a[q, q] + tangent * a[p, q]
    for k in range(len(a)):
        x, y = a[p, k], a[q, k]
        a[p, k] = a[k, p] = c * x - s * y
        a[q, k] = a[k, q] = s * x + c * y
        x, y = vectors[p, k], vectors[q, k]
        vectors[p, k], vectors[q, k] = c * x - s * y, s * x + c * y
    a[p, p], a[q, q], a[p, q], a[q, p] = app, aqq, 0.0, 0.0

"""Rotation matrices as MuJoCo stores them: nine numbers, by rows."""

from halocline._native.compiled import Array, inline
from halocline.spatial import Vector


@inline
def into(r: Array, v: Vector) -> Vector:
    """Rᵀ v: a vector seen from inside the frame whose rotation R is stored by rows."""
    return (
        r[0] * v[0] + r[3] * v[1] + r[6] * v[2],
        r[1] * v[0] + r[4] * v[1] + r[7] * v[2],
        r[2] * v[0] + r[5] * v[1] + r[8] * v[2],
    )


@inline
def out_of(r: Array, v: Vector) -> Vector:
    """R v: a vector of that frame, seen from outside."""
    return (
        r[0] * v[0] + r[1] * v[1] + r[2] * v[2],
        r[3] * v[0] + r[4] * v[1] + r[5] * v[2],
        r[6] * v[0] + r[7] * v[1] + r[8] * v[2],
    )

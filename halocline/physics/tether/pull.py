"""A tether's pull on the body that it holds, as MuJoCo's step takes it."""

from halocline._native.compiled import Record, fields, inline
from halocline.physics.engine import Engine
from halocline.physics.rotations import out_of
from halocline.spatial import Vector, add, cross, first, store, subtract

PULL = fields(
    body=int,
    attachment=(float, 3),  # In the body's frame.
    force=(float, 3),  # Along the world's axes.
    user_wrench=(float, 6),  # The body's `xfrc_applied`, kept while that holds the pull too.
)


@inline
def attachment_point(engine: Engine, body: int, attachment: Vector) -> Vector:
    return add(engine.xpos[body], out_of(engine.xmat[body], attachment))


@inline
def apply_pull(engine: Engine, pull: Record) -> None:
    """Add it to `xfrc_applied`, where the force sensors find it too."""
    wrench = engine.xfrc_applied[pull.body]
    store(pull.user_wrench, wrench)
    point = attachment_point(engine, pull.body, first(pull.attachment))
    torque = cross(subtract(point, engine.xipos[pull.body]), pull.force)
    for k in range(3):
        wrench[k] += pull.force[k]
        wrench[3 + k] += torque[k]


@inline
def withdraw_pull(engine: Engine, pull: Record) -> None:
    store(engine.xfrc_applied[pull.body], pull.user_wrench)

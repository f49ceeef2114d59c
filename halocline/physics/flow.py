"""The water at a point: its velocity and acceleration, the surface over it, and its pressure."""

from halocline._native.compiled import inline, kernel, lean_kernel
from halocline.physics.currents import Currents, layered_part, unsteady_part
from halocline.physics.engine import Engine
from halocline.physics.orbits import elevation, has_waves, orbital_flow, pressure_head
from halocline.physics.rotations import out_of
from halocline.physics.water import Water
from halocline.spatial import ZERO, Vector, add, first, norm, scale, store


@inline
def flow_at(
    water: Water, currents: Currents, point: Vector, time: float, timestep: float
) -> tuple[Vector, Vector]:
    """The water's velocity and its acceleration Du/Dt at a point, along the world's axes.

    They hold the uniform current, layers, gusts, tide and waves: all but the user's function.
    """
    if not currents.state[0].varies:
        return add(water.current, ZERO), ZERO
    unsteady, rate = unsteady_part(currents, time, timestep)
    velocity, acceleration = _vary_in_space(water, currents, unsteady, point[2], point, time)
    return add(water.current, velocity), add(rate, acceleration)


@kernel
def velocity_at(
    water: Water, currents: Currents, point: Vector, time: float, timestep: float
) -> Vector:
    """The velocity of `flow_at`, for Python."""
    return flow_at(water, currents, point, time, timestep)[0]


@lean_kernel
def set_flows(
    engine: Engine, water: Water, currents: Currents, time: float, timestep: float
) -> None:
    """Set each body's `flow` and `flow_rate`, once it is immersed.

    It feels the current at its origin, and the waves at the centre of its submerged part.
    """
    unsteady, rate = unsteady_part(currents, time, timestep)
    age = time - currents.state[0].sampled_at
    for index in range(1, len(water.bodies)):
        body = water.bodies[index]
        if body.wet:
            known = add(unsteady, add(body.sampled_flow, scale(age, body.sampled_flow_rate)))
            origin, rotation = first(engine.xpos[index]), engine.xmat[index]
            center = add(origin, out_of(rotation, first(body.submerged_center)))
            velocity, acceleration = _vary_in_space(water, currents, known, origin[2], center, time)
            store(body.flow, velocity)
            store(body.flow_rate, add(add(rate, acceleration), body.sampled_flow_rate))


@inline
def pressure_at(water: Water, point: Vector, time: float) -> float:
    """The pressure over the atmosphere's, Pa."""
    x, y, z = point[0], point[1], point[2] - water.surface
    head = -z
    if has_waves(water.sea):
        wet = z < elevation(water.sea, x, y, time)[0]
        head = pressure_head(water.sea, (x, y, z), time) - z if wet else 0.0
    return water.density * norm(water.gravity) * max(0.0, head)


@inline
def _vary_in_space(
    water: Water, currents: Currents, known: Vector, height: float, point: Vector, time: float
) -> tuple[Vector, Vector]:
    """A `known` velocity plus the layers' at a height and the waves' at a point.

    With it comes the acceleration that those two add.
    """
    layered, shear = layered_part(currents, height)
    velocity, acceleration = add(known, layered), ZERO
    if has_waves(water.sea):
        place = (point[0], point[1], point[2] - water.surface)
        orbital, acceleration = orbital_flow(water.sea, place, time, add(water.current, velocity))
        velocity = add(velocity, orbital)
    return velocity, add(acceleration, scale(water.current[2] + velocity[2], shear))

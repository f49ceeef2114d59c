"""The water and the bodies in it, as the tables that the kernels read."""

import math
from typing import Any, NamedTuple

import mujoco
import numpy as np

from halocline._native.compiled import Array, Table, fields, inline, table
from halocline.physics import estimates
from halocline.physics.coefficients import Coefficients, read_water, read_weld
from halocline.physics.flexes import FLEX_PIECE, flex_pieces
from halocline.physics.orbits import Sea, calm_sea, elevation, has_waves
from halocline.physics.overlaps import centroid, exposed_surface
from halocline.physics.shapes import Solid
from halocline.physics.welds import gauged_fixtures, moving_welds
from halocline.spatial import ZERO, Vector

BODY = fields(
    parent=int,
    root=int,
    first_dof=int,
    dofs=int,
    wet=bool,  # Whether the water acts on the body at all.
    volume=float,
    buoyancy_center=(float, 3),
    added_mass=(float, (6, 6)),
    linear_drag=(float, (6, 6)),
    quadratic_drag=(float, (6, 6)),
    forward_drag=(float, (6, 6)),
    states_drag=bool,  # Whether the linear or the quadratic matrix is in use.
    states_forward_drag=bool,
    solids_drag=bool,  # Whether the body's solids have estimated drag of their own.
    first_solid=int,  # The body's range in `Water.solids`: a start, then a count.
    solids=int,
    solid_volume=float,  # The volume of the solids together, which `volume` need not equal.
    solid_center=(float, 3),
    radius=float,  # Of a sphere about its origin that holds every solid.
    sampled_flow=(float, 3),  # The user's current at its origin, when it was last asked for.
    sampled_flow_rate=(float, 3),
    flow=(float, 3),  # The water's velocity at the body, less the uniform current.
    flow_rate=(float, 3),  # The water's acceleration there, Du/Dt.
    # Rewritten at each step. The last three are com-based, like MuJoCo's: (angular, linear).
    submerged=float,  # The fraction of the volume that is under the surface.
    submerged_center=(float, 3),  # The centre of that part, in the body's frame.
    acceleration=(float, 6),
    force=(float, 6),
    inertia=(float, (6, 6)),
)

SOLID = fields(
    center=(float, 3),
    axes=(float, 9),
    half_size=(float, 3),
    volume=float,
    drag=(float, 6),  # Quadratic coefficients along the solid's axes, then about them.
    first_triangle=int,  # The solid's range in `Water.triangles`: a start, then a count.
    triangles=int,  # Zero for a whole ellipsoid, whose submerged part has a closed form.
)


class Water(NamedTuple):
    """All that the hydrodynamics needs beside MuJoCo's state. A dry scene has no density."""

    density: float
    surface: float  # Its mean height.
    sea: Sea
    gravity: Array
    current: Array  # The uniform part.
    bodies: Table
    solids: Table
    triangles: Array  # Around what no larger solid covers of each, in the frame of its body.
    flex_pieces: Table


def build_water(model: mujoco.MjModel, current: Array) -> Water:
    density, surface = read_water(model)
    wet: dict[int, Coefficients] = {}
    for weld in moving_welds(model) + gauged_fixtures(model) if density else ():
        wet |= read_weld(model, weld, density)
    bodies: list[dict[str, Any]] = []
    solids: list[dict[str, Any]] = []
    triangles, triangle_count = [np.zeros((0, 3, 3))], 0
    for index in range(model.nbody):
        body = {
            "parent": model.body_parentid[index],
            "root": model.body_rootid[index],
            "first_dof": model.body_dofadr[index],
            "dofs": model.body_dofnum[index],
        }
        bodies.append(body)
        if (coefficients := wet.get(index)) is None:
            continue
        shapes = coefficients.solids or _stand_in(coefficients)
        body |= _body_fields(coefficients, shapes) | {"first_solid": len(solids)}
        for shape in shapes:
            closed_form = shape.kind == "ellipsoid" and shape.exposed is None
            faces = np.zeros((0, 3, 3)) if closed_form else exposed_surface(shape)
            solids.append(
                {
                    "center": shape.center,
                    "axes": shape.axes.ravel(),
                    "half_size": shape.half_size,
                    "volume": shape.volume,
                    "drag": estimates.quadratic_drag(shape, density),
                    "first_triangle": triangle_count,
                    "triangles": len(faces),
                }
            )
            triangles.append(faces @ shape.axes.T + shape.center)
            triangle_count += len(faces)
    return Water(
        float(density),
        float(surface),
        calm_sea(),
        acting_gravity(model),
        current,
        table(BODY, bodies),
        table(SOLID, solids),
        np.ascontiguousarray(np.concatenate(triangles)),
        table(FLEX_PIECE, flex_pieces(model, density) if density else []),
    )


@inline
def surface_over(water: Water, point: Vector, radius: float, time: float) -> Vector:
    """The height of the surface at a point's x and y, and its slopes along those axes.

    Where no wave can come within `radius` of the point, the mean surface stands in for it.
    """
    height, slope_x, slope_y = ZERO
    if has_waves(water.sea) and abs(point[2] - water.surface) < water.sea.reach + radius:
        height, slope_x, slope_y = elevation(water.sea, point[0], point[1], time)
    return water.surface + height, slope_x, slope_y


def acting_gravity(model: mujoco.MjModel) -> Array:
    """A view of the model's gravity, or zeros while its flag is disabled."""
    disabled = model.opt.disableflags & int(mujoco.mjtDisableBit.mjDSBL_GRAVITY)
    return np.zeros(3) if disabled else model.opt.gravity


def _stand_in(coefficients: Coefficients) -> list[Solid]:
    """A body with no geom crosses the surface as a sphere of its volume."""
    radius = max(1e-6, (3 * coefficients.volume / (4 * math.pi)) ** (1 / 3))
    return [Solid("ellipsoid", coefficients.buoyancy_center, np.eye(3), np.full(3, radius))]


def _body_fields(coefficients: Coefficients, shapes: list[Solid]) -> dict[str, Any]:
    quadratic = coefficients.quadratic_drag
    return {
        "wet": True,
        "volume": coefficients.volume,
        "buoyancy_center": coefficients.buoyancy_center,
        "added_mass": coefficients.added_mass,
        "linear_drag": coefficients.linear_drag,
        "quadratic_drag": 0.0 if quadratic is None else quadratic,
        "forward_drag": coefficients.forward_drag,
        "states_drag": quadratic is not None or coefficients.linear_drag.any(),
        "states_forward_drag": coefficients.forward_drag.any(),
        "solids_drag": quadratic is None and bool(coefficients.solids),
        "solids": len(shapes),
        "solid_volume": sum(shape.share * shape.volume for shape in shapes),
        "solid_center": centroid(shapes),
        "radius": max(math.hypot(*shape.center) + shape.reach for shape in shapes),
    }

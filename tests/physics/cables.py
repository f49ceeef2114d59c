"""Tethers on a fixed point or on a free ball, in fresh water."""

import math

import mujoco
import numpy as np

from halocline.physics import Simulation
from halocline.physics.terrain import Terrain

DENSITY, GRAVITY, DIAMETER = 1000.0, 9.81, 0.0076
NEUTRAL = DENSITY * math.pi * DIAMETER**2 / 4  # kg/m
HEAVY = {"mass_per_length": 0.2, "axial_stiffness": 1e7}
WEIGHT = (0.2 - NEUTRAL) * GRAVITY  # N/m, of the heavy cable in water.
NO_LOSSES = {"drag_across": 0.0, "drag_along": 0.0, "added_mass": 0.0, "damping_time": 0.0}
MASS, MOMENT = 12.0, 0.2  # Of the ball, which is neutral and feels no other force of the water.


def tethered(
    current=(0, 0, 0),
    *,
    free=False,
    surface=None,
    seabed=None,
    terrain=None,
    flow=None,
    timestep=0.002,
    **tether,
):
    """The held body is at the origin."""
    spec = mujoco.MjSpec()
    spec.option.timestep = timestep
    numbers = {"water:density": [DENSITY]} | (
        {} if surface is None else {"water:surface": [surface]}
    )
    body = spec.worldbody.add_body(name="vehicle")
    if free:
        body.add_freejoint()
        body.explicitinertial = True
        body.mass, body.inertia, body.ipos = MASS, [MOMENT] * 3, [0] * 3
        numbers |= {"vehicle:volume": [MASS / DENSITY], "vehicle:buoyancy_center": [0] * 3}
        numbers |= {"vehicle:added_mass": [0] * 6, "vehicle:quadratic_drag": [0] * 6}
    for name, data in numbers.items():
        spec.add_numeric(name=name, data=data, size=len(data))
    if seabed is not None:
        ground = spec.worldbody.add_body(name="seabed", pos=(0, 0, seabed))
        ground.add_geom(name="seabed", type=mujoco.mjtGeom.mjGEOM_PLANE, size=(0, 0, 1))
    if terrain:
        Terrain(**terrain).add_to(spec)
    return Simulation(spec, current, flow=flow, tether=tether)


def run(simulation, seconds):
    simulation.step(round(seconds / simulation.model.opt.timestep))
    return simulation.tether


def energy(simulation, mass_per_length, stiffness):
    """The ball's kinetic energy, and the cable's kinetic, elastic and potential energy."""
    tether, qvel = simulation.tether, simulation.data.qvel
    points = tether.points
    nodes = tether.cable.nodes[: len(points)]
    stretch = np.maximum(0, np.linalg.norm(np.diff(points, axis=0), axis=1) - nodes["rest"][:-1])
    kinetic = MASS * qvel[:3] @ qvel[:3] + MOMENT * qvel[3:] @ qvel[3:]
    kinetic += mass_per_length * nodes["span"] @ (nodes["velocity"] ** 2).sum(axis=1)
    elastic = stiffness * (stretch**2 / nodes["rest"][:-1]).sum()
    potential = (mass_per_length - NEUTRAL) * GRAVITY * nodes["span"] @ points[:, 2]
    return (kinetic + elastic) / 2 + potential

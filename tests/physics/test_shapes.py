"""Estimates from geoms, and bodies that cross the surface."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation
from scipy.stats import qmc

from halocline.physics import Simulation
from halocline.physics.coefficients import read_body
from halocline.physics.estimates import lamb_factors
from tests.support import water_spec

WEDGE = '<asset><mesh name="wedge" vertex="0 0 0  .3 0 0  0 .3 0  0 0 .3"/></asset>'
SHAPES = {
    'type="box" size=".1 .2 .3"': lambda x, y, z: (abs(x) < 0.1) & (abs(y) < 0.2) & (abs(z) < 0.3),
    'type="ellipsoid" size=".1 .2 .3"': lambda x, y, z: x**2 / 0.01 + y**2 / 0.04 + z**2 / 0.09 < 1,
    'type="cylinder" size=".15 .3"': lambda x, y, z: (np.hypot(x, y) < 0.15) & (abs(z) < 0.3),
    'type="capsule" size=".1 .2"': lambda x, y, z: (
        x**2 + y**2 + (z - z.clip(-0.2, 0.2)) ** 2 < 0.01
    ),
    'type="mesh" mesh="wedge"': lambda x, y, z: (np.min([x, y, z], axis=0) > 0) & (x + y + z < 0.3),
}
POINTS = (qmc.Sobol(3, seed=0).random_base2(18) - 0.5) * 0.6


def body(geoms, **options):
    return water_spec(f'<body name="b"><freejoint/>{geoms}</body>', extra=WEDGE, **options)


def estimate(geoms):
    return read_body(body(geoms).compile(), 1, 1000)


@pytest.mark.parametrize("density", [100, 500, 850])
def test_a_sphere_floats_at_its_draught(density):
    numerics = {"water:surface": 0, "b:linear_drag": [200] * 6}
    simulation = Simulation(body(f'<geom size="0.2" density="{density}"/>', numerics=numerics))
    simulation.step(15_000)
    draught = brentq(lambda h: h**2 * (0.6 - h) / (4 * 0.2**3) - density / 1000, 0, 0.4)
    assert 0.2 - simulation.data.qpos[2] == pytest.approx(draught, abs=1e-6)


@pytest.mark.parametrize("shape", SHAPES)
def test_buoyancy_is_that_of_the_points_under_the_surface(shape):
    offset = np.array([0.05, -0.1, 0.02])
    simulation = Simulation(
        body(f'<geom {shape} pos="0.05 -0.1 0.02"/>', numerics={"water:surface": 0})
    )
    inside, rng = POINTS[SHAPES[shape](*POINTS.T)] + offset, np.random.default_rng(0)
    lift = 9810 * 0.6**3 / len(POINTS)  # Of each point.
    for turn in [Rotation.identity(), *Rotation.random(12, rng)]:
        height = rng.uniform(-0.25, 0.25)
        simulation.data.qpos = np.r_[0, 0, height, turn.as_quat(scalar_first=True)]
        simulation.forward()
        wet = inside[turn.apply(inside)[:, 2] + height < 0]
        torque = lift * np.cross(wet.sum(axis=0), turn.inv().apply((0, 0, 1)))
        expected = np.r_[0, 0, lift * len(wet), torque]
        tolerance = 0.008 * lift * len(inside) * np.array([1, 1, 1, 0.2, 0.2, 0.2])
        assert (abs(simulation.data.qfrc_fluid - expected) <= tolerance).all()


def test_a_heeled_barge_rights_itself_by_the_wall_sided_formula():
    simulation = Simulation(
        body('<geom type="box" size="1 .5 .2" density="500"/>', numerics={"water:surface": 0})
    )
    heel, beam, draught = 0.2, 1.0, 0.2
    simulation.data.qpos[3:] = np.cos(heel / 2), np.sin(heel / 2), 0, 0
    simulation.forward()
    metacentric_radius = beam**2 / (12 * draught)
    lever = np.sin(heel) * (metacentric_radius * (1 + np.tan(heel) ** 2 / 2) - draught / 2)
    assert simulation.data.qfrc_fluid[3] == pytest.approx(-9810 * 2 * beam * draught * lever)


def test_a_body_in_the_air_falls_freely():
    simulation = Simulation(body('<geom size="0.1"/>', numerics={"water:surface": -1}), (1, 0, 0))
    simulation.forward()
    np.testing.assert_allclose(simulation.data.qacc, [0, 0, -9.81, 0, 0, 0])


@pytest.mark.parametrize(
    ("length", "along", "across", "turning"),
    [(1.0, 0.5, 0.5, 0.0), (2.0, 0.209, 0.702, 0.240), (4.99, 0.059, 0.895, 0.701)],
)
def test_prolate_spheroids_match_lambs_table(length, along, across, turning):
    moving, rotating = lamb_factors(np.array([length, 1.0, 1.0]))
    np.testing.assert_allclose(
        np.r_[moving, rotating], [along, across, across, 0, turning, turning], atol=3e-3
    )


@given(st.lists(st.floats(1e-3, 10), min_size=3, max_size=3))
def test_added_mass_is_never_negative(semi_axes):
    assert (np.concatenate(lamb_factors(np.array(semi_axes))) > -1e-9).all()


def test_a_long_cylinder_tends_to_strip_theory_about_its_end():
    added = estimate('<geom type="cylinder" size="0.01" fromto="0 0 0 2 0 0"/>').added_mass
    per_metre = 1000 * np.pi * 0.01**2
    expected = per_metre * np.array([2, 2**2 / 2, -(2**2) / 2, 2**3 / 3])
    np.testing.assert_allclose(added[[1, 1, 2, 5], [1, 5, 4, 5]], expected, rtol=0.01)


def test_a_thin_disc_has_its_classical_added_mass():
    added = estimate('<geom type="cylinder" size="0.5 0.0005"/>').added_mass
    np.testing.assert_allclose(
        added[[2, 3], [2, 3]], [8000 / 3 * 0.5**3, 16000 / 45 * 0.5**5], rtol=0.01
    )


def test_a_rod_swung_about_its_middle_meets_strip_theorys_drag():
    simulation = Simulation(body('<geom type="cylinder" size="0.02 0.5"/>', gravity="0 0 0"))
    simulation.data.qvel[3] = 2
    simulation.forward()
    assert simulation.data.qfrc_fluid[3] == pytest.approx(
        -0.5 * 1000 * 1.1 * 0.04 * 2**2 / 32, 1e-4
    )


def test_overlapping_geoms_displace_their_water_once():
    boxes = '<geom type="box" size=".1 .1 .1"/><geom type="box" size=".1 .1 .1" pos=".1 0 0"/>'
    decoration = '<geom size="1" contype="0" conaffinity="0"/>'
    assert estimate(boxes + decoration).volume == pytest.approx(0.3 * 0.2 * 0.2, rel=0.005)

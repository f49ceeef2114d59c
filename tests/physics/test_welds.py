"""Bodies with no joint between them are one solid, however a file divides it up."""

import itertools

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.spatial.transform import Rotation

from halocline.physics import Simulation
from halocline.scenes.trim import trim
from tests.physics.solids import text
from tests.support import water_spec

SKIN = '<geom size="2" contype="0" conaffinity="0" mass="0"/>'


def random_boxes(random, count=4):
    """Overlapping boxes along the axes: their centres and half sizes."""
    return random.uniform(-0.15, 0.15, (count, 3)), random.uniform(0.1, 0.25, (count, 3))


def union(centers, sizes):
    """Its volume and centroid, by inclusion and exclusion."""
    volume, moment = 0.0, np.zeros(3)
    for count in range(1, len(centers) + 1):
        for chosen in map(list, itertools.combinations(range(len(centers)), count)):
            low, high = (centers - sizes)[chosen].max(axis=0), (centers + sizes)[chosen].min(axis=0)
            part = (-1) ** (count + 1) * (high - low).clip(0).prod()
            volume, moment = volume + part, moment + part * (low + high) / 2
    return volume, moment / volume


def geom(center, size, quat=(1, 0, 0, 0)):
    return f'<geom type="box" pos="{text(center)}" size="{text(size)}" quat="{text(quat)}"/>'


def in_one_body(boxes):
    return f'<body name="vehicle"><freejoint/>{"".join(map(geom, *boxes))}{SKIN}</body>'


def in_a_chain(boxes, random):
    """Each box in a child of the last one's body, at a random pose. The top body has no geom."""
    bodies, position, turn = "", np.zeros(3), Rotation.identity()
    for index, (center, size) in enumerate(zip(*boxes)):
        step, twist = random.uniform(-1, 1, 3), Rotation.random(rng=random)
        position, turn = position + turn.apply(step), turn * twist
        quat = twist.as_quat(scalar_first=True)
        bodies += f'<body name="part{index}" pos="{text(step)}" quat="{text(quat)}">'
        back = turn.inv()
        bodies += geom(back.apply(center - position), size, back.as_quat(scalar_first=True))
    bodies += f'<body name="skin">{SKIN}</body>' + "</body>" * len(boxes[0])
    return f'<body name="vehicle"><freejoint/>{bodies}</body>'


def forward(spec, qvel=0.0):
    simulation = Simulation(spec)
    simulation.data.qvel = qvel
    simulation.forward()
    return simulation.data


@pytest.mark.parametrize("seed", range(5))
def test_welded_boxes_displace_their_union(seed):
    boxes = random_boxes(random := np.random.default_rng(seed))
    volume, centroid = union(*boxes)
    lift, roll, pitch = forward(water_spec(in_a_chain(boxes, random))).qfrc_fluid[2:5]
    assert lift == pytest.approx(9810 * volume, rel=0.005)
    np.testing.assert_allclose([-pitch / lift, roll / lift], centroid[:2], atol=1e-3)


@pytest.mark.parametrize("fusestatic", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_they_move_as_one_body_with_the_same_geoms_does(seed, fusestatic):
    boxes = random_boxes(random := np.random.default_rng(seed))
    chain, qvel = water_spec(in_a_chain(boxes, random)), random.uniform(-1, 1, 6)
    chain.compiler.fusestatic = fusestatic
    one = forward(water_spec(in_one_body(boxes)), qvel)
    np.testing.assert_allclose(forward(chain, qvel).qacc, one.qacc, atol=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_the_surface_cuts_their_union(seed):
    centers, sizes = boxes = random_boxes(random := np.random.default_rng(seed))
    simulation = Simulation(water_spec(in_a_chain(boxes, random), {"water:surface": 0}))
    whole, _ = union(*boxes)
    for level in np.linspace(-0.1, 0.25, 6):
        low, high = centers - sizes, np.minimum(centers + sizes, (1, 1, level))
        volume, centroid = union((low + high) / 2, (high - low) / 2)
        simulation.data.qpos[2] = -level
        simulation.forward()
        lift, roll, pitch = simulation.data.qfrc_fluid[2:5] / 9810
        assert lift == pytest.approx(volume, abs=0.005 * whole)
        np.testing.assert_allclose([-pitch, roll], volume * centroid[:2], atol=1e-3 * whole)


def test_two_spheres_that_overlap_float_by_their_union():
    spheres = '<geom size=".2" pos="0 0 .1"/><geom size=".2" pos="0 0 -.1"/>'
    for level in (-0.1, 0, 0.1):
        lift = forward(water_spec(f"<body><freejoint/>{spheres}</body>", {"water:surface": level}))
        area = lambda z: np.pi * (0.2**2 - (abs(z) - 0.1) ** 2)  # noqa: E731
        assert lift.qfrc_fluid[2] == pytest.approx(9810 * quad(area, -0.3, level)[0], rel=0.01)


def test_they_are_trimmed_as_one_body_is():
    boxes = random_boxes(random := np.random.default_rng(0))
    heeled = []
    for spec in map(water_spec, (in_one_body(boxes), in_a_chain(boxes, random))):
        spec.geoms[0].density = 100
        trim(spec)
        np.testing.assert_allclose(forward(spec).qacc, 0, atol=1e-6)
        spec.body("vehicle").quat = 0.8, 0.6, 0, 0
        heeled.append(forward(spec).qacc)
    np.testing.assert_allclose(*heeled, atol=1e-5)


@pytest.mark.parametrize("fusestatic", [False, True])
def test_a_part_inside_the_outline_of_a_stated_volume_adds_its_own(fusestatic):
    frame, part = geom((0, 0, 0), (1, 1, 1)), geom((0, 0, 0), (0.1, 0.1, 0.1))
    bodies = f'<body><freejoint/>{part}<body name="frame">{frame}</body></body>'
    spec = water_spec(bodies, {"frame:volume": 0.1})
    spec.compiler.fusestatic = fusestatic
    assert forward(spec).qfrc_fluid[2] == pytest.approx(9810 * 0.108)


def test_a_geom_that_collides_only_in_a_pair_displaces_water():
    floor = '<geom name="floor" type="plane" size="1 1 1" pos="0 0 -5"/>'
    paired = '<geom name="g" type="box" size=".1 .1 .1" pos="1 0 0" contype="0" conaffinity="0"/>'
    body = f"<body><freejoint/>{geom((0, 0, 0), (0.1, 0.1, 0.1))}{paired}</body>"
    spec = water_spec(floor + body, extra='<contact><pair geom1="floor" geom2="g"/></contact>')
    assert forward(spec).qfrc_fluid[2] == pytest.approx(9810 * 0.016)


def test_a_welded_float_with_no_mass_and_no_geom_lifts_at_its_origin():
    hull = '<freejoint/><geom size=".1"/><body name="foam" pos="1 0 0"/>'
    simulation = Simulation(water_spec(f"<body>{hull}</body>", {"foam:volume": 0.002}))
    simulation.forward()
    assert simulation.data.qfrc_fluid[4] == pytest.approx(-1000 * 0.002 * 9.81 * 1.0)

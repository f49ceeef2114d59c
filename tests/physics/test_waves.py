"""Waves, against the closed forms of linear theory."""

import copy
import math
import pickle

import numpy as np
import pytest
from scipy import optimize, signal

from halocline import InputError
from halocline.physics import ModelWarning, Simulation
from halocline.physics.currents import Flow
from halocline.physics.orbits import displacements, orbital_flow, surface_shape
from tests.support import water_spec

G, DENSITY = 9.81, 1000.0
NO_DRAG = {"body:quadratic_drag": [0] * 6}
BALL = '<body name="body" pos="0 0 {}"><freejoint/><geom size=".05"/></body>'
SEABED = '<geom type="plane" size="0 0 1" pos="0 0 {}"/>'
JONSWAP = {"spectrum": "jonswap", "height": 1.5, "period": 7.0, "heading": 0.7}


def sea(bodies=None, numerics=None, extra="", current=(0, 0, 0), **waves):
    spec = water_spec(bodies or BALL.format(-3), {"water:surface": 0.0} | (numerics or {}), extra)
    return Simulation(spec, current, flow={"waves": waves})


def wavenumber(period, depth=None):
    deep = (math.tau / period) ** 2 / G
    return optimize.brentq(lambda k: k * math.tanh(k * depth) - deep, 1e-6, 99) if depth else deep


def semi_axes(height, period, depth, z):
    """Of the water's orbit: level, and upright."""
    k = wavenumber(period, depth)
    if not depth:
        return np.full(2, height / 2 * math.exp(k * z))
    return (
        height
        / 2
        * np.array([np.cosh(k * (z + depth)), np.sinh(k * (z + depth))])
        / np.sinh(k * depth)
    )


def record(simulation, read, duration, every=10):
    rows = []
    for _ in range(round(duration / every / simulation.model.opt.timestep)):
        simulation.step(every, forward=True)
        rows.append([simulation.data.time, *np.ravel(read(simulation.data))])
    return np.array(rows)[:, 0], np.array(rows)[:, 1:]


def phasor(time, values, period):
    """The c of Re(c exp(−iωt)), fitted beside a steady drift."""
    angle = math.tau * time / period
    basis = np.column_stack([np.cos(angle), np.sin(angle), np.ones_like(time), time])
    cos, sin, *_ = np.linalg.lstsq(basis, values, rcond=None)[0]
    return cos + 1j * sin


@pytest.mark.parametrize(
    ("depth", "z"), [(None, -1), (None, -5), (None, -15), (4.0, -1), (4.0, -2), (4.0, -3.5)]
)
def test_a_small_neutral_body_follows_the_orbit(depth, z):
    level, upright = semi_axes(0.1, 6.0, depth, z)
    waves = {"height": 0.1, "period": 6.0, "heading": math.pi / 2, "depth": depth}
    simulation = sea(BALL.format(z + upright), NO_DRAG, **waves)
    simulation.data.qvel[:3] = simulation.current_at(simulation.data.qpos[:3])
    time, path = record(simulation, lambda data: data.qpos[:3], 6.0)
    np.testing.assert_allclose(phasor(time, path, 6.0), (0, 1j * level, upright), 0.01, 1e-9)


@pytest.mark.parametrize("x", [0.0, 9.0])
def test_after_a_ramp_of_one_and_a_half_periods_a_body_circles_where_it_lay(x):
    ball = BALL.replace('"0 0 {}"', f'"{x} 0 -3"')
    simulation = sea(ball, height=0.5, period=5.0, ramp_time=7.5)
    simulation.step(3750)
    time, path = record(simulation, lambda data: data.qpos[[0, 2]], 10.0)
    np.testing.assert_allclose(abs(phasor(time, path, 5.0)), semi_axes(0.5, 5.0, None, -3), 0.005)
    assert path[:, 1].mean() == pytest.approx(-3, abs=0.01)


def test_under_a_ramp_a_body_at_rest_comes_to_move_with_the_water():
    simulation = sea(numerics=NO_DRAG, **JONSWAP, ramp_time=4.0)
    assert simulation.surface_at((0, 0, 0)) == 0 and not simulation.current_at((0, 0, -3)).any()
    _, rows = record(simulation, lambda d: (d.qvel[:3], simulation.current_at(d.qpos[:3])), 6.0)
    np.testing.assert_allclose(rows[:, :3], rows[:, 3:], atol=2e-3)
    sudden = sea(**JONSWAP)
    sudden.data.time = simulation.data.time
    assert simulation.surface_at((1, 2, 0)) == sudden.surface_at((1, 2, 0)) != 0


def test_a_neutral_body_drifts_as_stokes_says_and_keeps_its_depth():
    (radius, _), omega = semi_axes(1.0, 6.0, None, -3), math.tau / 6
    simulation = sea(BALL.format(radius - 3), NO_DRAG, height=1.0, period=6.0)
    simulation.data.qvel[:3] = simulation.current_at(simulation.data.qpos[:3])
    time, path = record(simulation, lambda data: data.qpos[:3], 60.0, every=50)
    speed, _, rise = np.polyfit(time, path, 1, w=np.hanning(len(time)))[0]
    assert speed == pytest.approx(omega * wavenumber(6.0) * radius**2, rel=0.05)
    assert abs(rise) < 0.05 * speed


@pytest.mark.parametrize("current", [0.0, 0.3])
@pytest.mark.parametrize("clamp", ["", '<joint type="slide" axis="1 0 0" armature="1e12"/>'])
def test_the_force_on_a_fixed_pile_is_morisons(current, clamp):
    """A pile of eight lengths, whose bodies all have their origins at its foot."""
    diameter, depth, height, period, c_a, c_d = 0.1, 10.0, 0.6, 8.0, 1.0, 1.2
    area, numerics, lengths = math.pi * diameter**2 / 4, {}, ""
    for n in range(8):
        numerics[f"p{n}:added_mass"] = [c_a * DENSITY * area] * 2 + [0] * 4
        numerics[f"p{n}:quadratic_drag"] = [DENSITY * c_d * diameter / 2] * 2 + [0] * 4
        geom = f'<geom type="cylinder" size="{diameter / 2} .5" pos="0 0 {n + 0.5}"/>'
        lengths += f'<body name="p{n}">{geom}</body>'
    foot = '<site name="foot"/>'
    pile = SEABED.format(-depth) + f'<body pos="0 0 {-depth}">{clamp}{foot}{lengths}</body>'
    sensor = '<sensor><force site="foot"/></sensor>'
    simulation = sea(pile, numerics, sensor, (0, current, 0), height=height, period=period)
    time, force = record(simulation, lambda data: -data.sensordata[:2], period, every=100)

    omega, z = math.tau / period, np.linspace(-depth, -2, 401)
    speed = omega * semi_axes(height, period, depth, z)[0]
    u, u_rate = (
        np.outer(np.cos(omega * time), speed),
        np.outer(-omega * np.sin(omega * time), speed),
    )
    per_metre = DENSITY * ((1 + c_a) * area * u_rate + c_d * diameter / 2 * abs(u) * u)
    morison = 8 * per_metre.mean(axis=1)
    np.testing.assert_allclose(force[:, 0], morison, atol=0.01 * morison.max())
    np.testing.assert_allclose(
        force[:, 1], 8 * DENSITY * c_d * diameter / 2 * current**2, atol=1e-6
    )


def heave(period, parts=5):
    """A spar buoy's response, and the closed form's. Its added mass and damping are at its keel."""
    radius, draught, added, damping = 0.1, 1.0, 3.0, 15.0
    mass, omega, k = DENSITY * math.pi * radius**2 * draught, math.tau / period, wavenumber(period)
    numerics = {
        "keel:added_mass": [0, 0, added, 0, 0, 0],
        "keel:linear_drag": [0, 0, damping, 0, 0, 0],
    }
    numerics["keel:quadratic_drag"] = [0] * 6
    bodies, half = f'<body name="keel" pos="0 0 {-draught}"/>', draught / parts
    for n in range(parts):
        numerics |= {f"p{n}:added_mass": [0] * 6, f"p{n}:quadratic_drag": [0] * 6}
        geom = f'<geom type="cylinder" size="{radius} {half}" mass="{mass / parts}"/>'
        bodies += f'<body name="p{n}" pos="0 0 {(2 * n + 1) * half - draught}">{geom}</body>'
    buoy = f'<body><joint type="slide" axis="0 0 1"/>{bodies}</body>'
    simulation = sea(buoy, numerics, height=0.01, period=period)
    simulation.step(12_000)
    time, z = record(simulation, lambda data: data.qpos, period)
    impedance = mass * G / draught - added * omega**2 - 1j * damping * omega
    expected = impedance * math.exp(-k * draught) / (impedance - mass * omega**2)
    return phasor(time, z, period)[0] / 0.005, expected


NATURAL_PERIOD = math.tau * math.sqrt((1 + 3 / (10 * math.pi)) / G)


def test_a_buoy_follows_long_waves_and_resonates_at_its_natural_period():
    assert heave(20.0)[0] == pytest.approx(1, abs=0.01)
    periods = NATURAL_PERIOD * np.array([0.9, 0.96, 1.02, 1.08, 1.3])
    measured, expected = np.transpose([heave(period) for period in periods])
    np.testing.assert_allclose(measured, expected, rtol=0.02)
    assert abs(measured).argmax() == 2 and abs(measured[2]) > 2


def test_a_buoy_in_one_piece_is_large_in_those_waves_and_heaves_a_little_too_much():
    with pytest.warns(ModelWarning, match="over a fifth of a wavelength"):
        measured, expected = heave(NATURAL_PERIOD, parts=1)
    assert measured / expected == pytest.approx(1.05, abs=0.01)  # The midpoint rule's error.


def test_a_raft_lies_along_the_surface():
    raft = '<body pos="0 0 .25"><freejoint/><geom type="box" size=".5 .5 .1" density="500"/></body>'
    simulation = sea(raft, height=0.5, period=8.0)
    simulation.data.qvel[:3] = simulation.current_at((0, 0, 0))
    time, state = record(simulation, lambda data: (data.qpos[2], -data.xmat[1, 2]), 16.0)
    rise, slope = phasor(time, state, 8.0)
    assert rise == pytest.approx(0.25, rel=0.03)
    assert slope == pytest.approx(0.25j * wavenumber(8.0), rel=0.05)


def test_a_floating_rope_rides_the_surface():
    rope = (
        '<flexcomp name="rope" type="grid" dim="1" count="5 1 1" spacing="2 1 1" radius=".05" '
        'mass="30"><contact selfcollide="none"/><edge equality="true"/></flexcomp>'
    )
    simulation = sea(rope, height=0.6, period=6.0)
    simulation.step(4000)
    vertices = simulation.data.flexvert_xpos
    surface = [simulation.surface_at(vertex) for vertex in vertices]
    assert np.ptp(surface) > 0.1
    np.testing.assert_allclose(vertices[:, 2], surface, atol=0.04)


def test_a_thruster_works_under_a_crest_and_not_in_a_trough():
    clamp = '<joint type="slide" axis="0 1 0" armature="1e9"/>'
    body = f'<body>{clamp}<geom size=".01" pos="0 0 -2"/><site name="disc" pos="5 0 0"/></body>'
    motor = '<actuator><motor site="disc" gear="0 1 0 0 0 0" ctrlrange="-50 50"/></actuator>'
    simulation = sea(body, extra=motor, height=0.5, period=4.0)
    simulation.data.ctrl[0] = 10
    time, thrust = record(simulation, lambda data: data.actuator_force, 4.0)
    surface = 0.25 * np.cos(5 * wavenumber(4.0) - math.tau * time / 4)
    assert set(thrust[surface > 0.04, 0]) == {10} and set(thrust[surface < -0.04, 0]) == {0}


def surface_record(simulation, times, place=(0.0, 0.0, 0.0)):
    waves, point = simulation.stepper.water.sea, np.array([place])
    return np.concatenate([surface_shape(waves, point, time) for time in times])


@pytest.mark.parametrize(("seed", "more"), [(0, {}), (1, {"depth": 8.0}), (2, {"components": 32})])
def test_a_jonswap_sea_has_its_height_period_and_heading(seed, more):
    simulation = sea(**JONSWAP | more)
    simulation.seed(seed)
    height, *slopes = surface_record(simulation, np.arange(0, 1200, 0.5), (40.0, -9.0, 0.0)).T
    assert 4 * height.std() == pytest.approx(1.5, rel=0.03)
    frequency, power = signal.welch(height, 2, nperseg=256)
    assert 1 / frequency[power.argmax()] == pytest.approx(7.0, rel=0.06)
    mean_period = power.sum() / (frequency @ power)  # 0.834 of the peak's, for γ = 3.3.
    assert mean_period == pytest.approx(0.834 * 7.0, rel=0.04)
    north, west = (-np.mean(np.gradient(height) * slope) for slope in slopes)
    assert math.atan2(west, north) == pytest.approx(0.7, abs=0.15)


def test_an_hour_of_any_seeds_sea_has_the_stated_height():
    simulation = sea(**JONSWAP)
    for seed in range(20):
        simulation.seed(seed)
        height = surface_record(simulation, np.arange(3600.0))[:, 0]
        assert 4 * height.std() == pytest.approx(1.5, rel=0.01)


@pytest.mark.parametrize("spread", [0.0, 0.3, 0.8])
def test_the_spread_is_the_deviation_of_the_headings(spread):
    simulation = sea(**JONSWAP | {"heading": 0.0, "spread": spread})
    _, along, across = surface_record(simulation, np.arange(0, 1200, 0.5)).var(axis=0)
    assert (along - across) / (along + across) == pytest.approx(math.exp(-2 * spread**2), abs=0.04)


@pytest.mark.parametrize("depth", [None, 9.0])
def test_the_acceleration_and_the_displacement_agree_with_the_velocity(depth):
    simulation, random = sea(**JONSWAP, depth=depth), np.random.default_rng(0)
    waves, current, h = simulation.stepper.water.sea, np.array([0.4, -0.2, 0.1]), 1e-3
    for point in random.uniform((-99, -99, -8), (99, 99, -1), (3, 3)):
        velocity, acceleration = orbital_flow(waves, point, 5.0, current)
        step = h * (current + velocity)
        ahead, behind = (
            orbital_flow(waves, point + s * step, 5 + s * h, current)[0] for s in (1, -1)
        )
        np.testing.assert_allclose(np.subtract(ahead, behind) / (2 * h), acceleration, atol=1e-5)
        ahead, behind = (displacements(waves, point[None], 5 + s * h)[0] for s in (1, -1))
        np.testing.assert_allclose((ahead - behind) / (2 * h), velocity, atol=1e-5)


@pytest.mark.parametrize("depth", [None, 0.5, 12.0, 4000.0])
def test_the_flow_is_exact_far_from_the_origin_and_after_a_day(depth):
    simulation, k = sea(height=0.2, period=5.0, depth=depth), wavenumber(5.0, depth)
    simulation.data.time, x = 86_400.3, 6e5
    angle = k * x - math.tau / 5 * 86_400.3
    speeds = math.tau / 5 * semi_axes(0.2, 5.0, depth if depth != 4000 else None, -0.3)
    expected = speeds[0] * math.cos(angle), 0, speeds[1] * math.sin(angle)
    np.testing.assert_allclose(simulation.current_at((x, 7, -0.3)), expected, atol=1e-6)
    assert simulation.surface_at((x, 7, -50)) == pytest.approx(0.1 * math.cos(angle), abs=1e-6)


def test_a_seed_fixes_the_sea_and_copies_keep_it():
    simulation = sea(**JONSWAP)
    simulation.seed(3)
    simulation.step(20)
    twins = [copy.deepcopy(simulation), pickle.loads(pickle.dumps(simulation))]
    other = copy.deepcopy(simulation)
    other.seed(4)
    for each in (simulation, other, *twins):
        each.step(100)
    assert all(np.array_equal(twin.data.qpos, simulation.data.qpos) for twin in twins)
    assert not np.allclose(other.data.qpos, simulation.data.qpos, atol=1e-4)


def test_waves_of_no_height_are_calm_water():
    calm = Simulation(water_spec(BALL.format(0), {"water:surface": 0.0}))
    flat = sea(BALL.format(0), **JONSWAP | {"height": 0.0})
    for each in (calm, flat):
        each.step(100)
    np.testing.assert_array_equal(flat.data.qpos, calm.data.qpos)
    assert calm.surface_at((1, 2, 3)) == 0


def test_a_heading_in_ned_turns_from_north_to_east():
    waves = {"height": 1.0, "period": 8.0, "heading": 0.5}
    assert Flow.parse({"waves": waves}, frame="ned").waves.heading == -0.5
    assert "waves" not in Flow().plain()


@pytest.mark.parametrize(
    ("waves", "highest", "cause"),
    [
        ({"period": 3.0}, 0.142 * G * 9 / math.tau, "too steep"),
        ({"period": 12.0, "depth": 2.0}, 0.78 * 2, "too high for the depth"),
        ({"period": 3.0, "spectrum": "jonswap"}, 0.142 * G * 9 / math.tau / 1.86, "in a thousand"),
    ],
)
def test_waves_that_would_break_are_refused(waves, highest, cause):
    sea(height=0.99 * highest, **waves)
    with pytest.raises(InputError, match=f"flow.waves.height: these waves would break.*{cause}"):
        sea(height=1.01 * highest, **waves)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"height": -1.0}, "flow.waves.height"),
        ({"period": 0.0}, "flow.waves.period"),
        ({"depth": 0.0}, "flow.waves.depth"),
        ({"spectrum": "pierson"}, "'regular' or 'jonswap'"),
        ({"spread": 0.2}, "flow.waves.spread: a regular wave has none"),
        ({"spectrum": "jonswap", "components": 10**9}, "flow.waves.components"),
        ({"numerics": {"water:surface": None}}, "no water:surface"),
        ({"extra": '<option gravity="0 0 0"/>'}, "no gravity"),
    ],
)
def test_bad_waves_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        sea(**{"height": 0.5, "period": 5.0} | change)


def test_what_the_theory_leaves_out_is_said():
    seabed = SEABED.format(-9) + BALL.format(-3)
    assert "in 9 m of water" in dict(sea(seabed, height=0.5, period=5.0).assumptions)["waves"]
    with pytest.warns(ModelWarning, match="the seabed is 9 m down"):
        sea(seabed, height=0.5, period=5.0, depth=6.0)
    said = dict(sea(seabed, height=0.5, period=5.0, depth=12.0).assumptions)
    assert "The waves pass through it" in said["depth of the waves"]
    pipe = (
        '<body name="pipe"><freejoint/><geom type="capsule" size=".1" fromto="0 0 0 9 0 0"/></body>'
    )
    with pytest.warns(ModelWarning, match="pipe: at 9.2 m it is over a fifth of a wavelength"):
        sea(pipe, height=0.5, period=5.0)

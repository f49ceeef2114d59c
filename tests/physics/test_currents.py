"""Varying currents, against what the water itself does."""

import numpy as np
import pytest

from halocline import InputError
from halocline.physics import Simulation
from tests.support import water_spec

VOLUME, ADDED = 0.01, 5.0  # m³, kg
TIDE = {"amplitude": (0.3, -0.1, 0.0), "period": 4.0}


def ball(mass=10.0, drag=0.0, height=0.0, **arguments):
    numerics = {
        "water:surface": 20.0,
        "ball:volume": VOLUME,
        "ball:added_mass": [ADDED] * 3 + [0] * 3,
        "ball:linear_drag": [drag] * 3 + [0] * 3,
        "ball:quadratic_drag": [0] * 6,
    }
    body = (
        f'<body name="ball" pos="0 0 {height}"><freejoint/><geom size=".1" mass="{mass}"/></body>'
    )
    return Simulation(water_spec(body, numerics), **arguments)


@pytest.mark.parametrize("mass", [2.0, 10.0, 40.0])
def test_a_body_with_no_drag_takes_its_share_of_the_waters_acceleration(mass):
    simulation = ball(mass, flow={"tide": TIDE})
    simulation.model.opt.gravity[:] = 0
    simulation.step(500)  # A quarter of the period.
    share = (1000 * VOLUME + ADDED) / (mass + ADDED)
    np.testing.assert_allclose(simulation.current_at((0, 0, 0)), TIDE["amplitude"], atol=1e-12)
    np.testing.assert_allclose(
        simulation.data.qvel[:3], share * np.array(TIDE["amplitude"]), 3e-3, 1e-12
    )


def test_a_neutral_body_circles_with_a_users_vortex_with_no_drag_to_carry_it():
    simulation = ball(flow={"function": lambda p, t: (-0.5 * p[1], 0.5 * p[0], 0)})
    simulation.data.qpos[0], simulation.data.qvel[1] = 1.0, 0.5
    simulation.step(1000)
    np.testing.assert_allclose(simulation.data.qpos[:2], (np.cos(1), np.sin(1)), atol=3e-3)


@pytest.mark.parametrize(("height", "speed"), [(15, 0.4), (7.5, 0.25), (-5, -0.2)])
def test_a_body_drifts_with_its_layer(height, speed):
    layers = [{"depth": 10.0, "velocity": (0.4, 0, 0)}, {"depth": 20.0, "velocity": (-0.2, 0, 0)}]
    simulation = ball(drag=100.0, height=height, current=(0, 0.1, 0), flow={"layers": layers})
    simulation.step(2000)
    np.testing.assert_allclose(simulation.data.qvel[:3], (speed, 0.1, 0), atol=1e-6)


def test_the_random_current_has_its_deviation_and_its_memory_and_carries_a_neutral_body():
    gusts = {"deviation": (0.1, 0.2, 0), "correlation_time": 0.5, "smoothing_time": 0.1}
    simulation = ball(flow={"gauss_markov": gusts})
    simulation.model.opt.timestep = 0.005
    simulation.data.qvel[:3] = simulation.current_at((0, 0, 0))
    samples = []
    for _ in range(2000):
        simulation.step(50)
        samples.append(simulation.current_at((0, 0, 0)))
    samples = np.array(samples)
    np.testing.assert_allclose(simulation.data.qvel[:3], samples[-1], atol=1e-6)
    np.testing.assert_allclose(samples.std(axis=0), gusts["deviation"], rtol=0.08)
    memory = (0.5 * np.exp(-1) - 0.1 * np.exp(-5)) / 0.4
    assert np.corrcoef(samples[2:, 0], samples[:-2, 0])[0, 1] == pytest.approx(memory, abs=0.07)
    starts = [simulation.seed(n) or simulation.current_at((0, 0, 0)) for n in range(500)]
    np.testing.assert_allclose(np.std(starts, axis=0), gusts["deviation"], rtol=0.1)


@pytest.mark.parametrize(
    ("flow", "message"),
    [
        ({"layers": [{"depth": 1.0, "velocity": (0, 0, 0)}] * 2}, r"flow.layers\[1\].depth"),
        ({"tide": {}}, "flow.tide.amplitude: this key is required"),
        ({"function": "os:getcwd"}, "flow.function: expected callable"),
        ({"function": lambda p, t: (0, np.nan, 0)}, r"flow.function\[1\]: expected a finite"),
    ],
)
def test_a_bad_flow_is_refused_by_name(flow, message):
    with pytest.raises(InputError, match=message):
        ball(flow=flow).step()

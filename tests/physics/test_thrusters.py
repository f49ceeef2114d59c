"""Thrusters against the closed forms of their equations."""

import numpy as np
import pytest

from halocline import InputError
from halocline.mjcf import load_asset
from halocline.physics import Simulation

TOP, LAG = 332.75, 0.03708  # N and s, of the intervention vehicle.


def vehicle(current=(0, 0, 0), **thrusters):
    return Simulation(load_asset("vehicles", "intervention"), current, thrusters=thrusters)


def thrusts(simulation, steps):
    rows = []
    for _ in range(steps):
        simulation.step(forward=True)
        rows.append(simulation.data.actuator_force.copy())
    return np.array(rows)


@pytest.mark.parametrize("share", [1.0, 0.1, -0.5])
def test_a_propeller_spins_up_as_a_hyperbolic_tangent_and_slower_for_a_small_thrust(share):
    simulation = vehicle(dynamics="propeller")
    simulation.data.ctrl[0] = share * TOP
    time = 0.002 * np.arange(1, 101)
    expected = share * TOP * np.tanh(1.085 * np.sqrt(abs(share)) * time / LAG) ** 2
    np.testing.assert_allclose(thrusts(simulation, 100)[:, 0], expected, rtol=3e-3)


def test_an_ideal_thruster_gives_its_command_at_once_within_its_limits():
    simulation = vehicle(dynamics="ideal", gain=0.5)
    simulation.data.ctrl[:2] = 100, -1000
    simulation.forward()
    np.testing.assert_allclose(simulation.data.actuator_force[:2], (50, -TOP / 2))


def test_thrust_is_lost_to_a_flow_across_the_thruster_and_not_along_it():
    simulation = vehicle((0.2, 0.2, 0), dynamics="ideal", cross_flow_loss=1.5)
    simulation.data.ctrl[:] = 100
    simulation.forward()
    across = 100 * np.exp(-1.5 * np.hypot(0.2, 0.2))
    expected = [across] * 4 + [100, across, across, 100]
    np.testing.assert_allclose(simulation.data.actuator_force, expected, rtol=1e-6)
    simulation.data.qvel[:2] = 0.2
    simulation.forward()
    np.testing.assert_allclose(simulation.data.actuator_force, 100)


def test_a_thruster_fails_at_its_time_and_the_others_go_on():
    simulation = vehicle(failures=[{"thruster": "thruster3", "time": 0.02}])
    simulation.data.ctrl[:] = 50
    rows = thrusts(simulation, 20)
    np.testing.assert_array_equal(rows[:, 2], rows[:, 0] * (np.arange(1, 21) < 10))
    assert rows[-1, 0] == pytest.approx(50 * (1 - np.exp(-0.04 / LAG)))


def test_an_unknown_thruster_is_refused_by_name():
    with pytest.raises(InputError, match=r"thrusters.failures\[0\].thruster.*thruster8"):
        vehicle(failures=[{"thruster": "aft"}])

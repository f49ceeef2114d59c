import numpy as np
import pytest
from scipy.optimize import linprog

from halocline.controllers.dynamic.actuators import Actuators
from halocline.controllers.dynamic.allocation import allocate, make_thrusters
from halocline.kinematics.robot import Robot
from halocline.mjcf import load_asset
from halocline.physics import Simulation

VEHICLES = ["intervention", "rexrov", "bluerov2"]


def vehicle(name):
    simulation = Simulation(load_asset("vehicles", name))
    return simulation, Actuators(simulation.model, Robot(simulation.model))


@pytest.mark.parametrize("name", VEHICLES)
def test_the_allocation_matrix_is_the_wrench_that_mujoco_applies(name):
    simulation, actuators = vehicle(name)
    simulation.data.act = thrusts = np.random.default_rng(0).uniform(-30, 30, 8)
    simulation.forward()
    np.testing.assert_allclose(actuators.thrusters.matrix @ thrusts, simulation.data.qfrc_actuator)


@pytest.mark.parametrize("name", VEHICLES)
def test_a_saturated_wrench_keeps_its_direction_and_nearly_all_that_is_possible(name):
    thrusters, rng = vehicle(name)[1].thrusters, np.random.default_rng(0)
    shares = []
    for size in rng.uniform(0.1, 6, 150):
        wrench = thrusters.matrix @ rng.normal(size=8) * size * thrusters.upper[0] / 3
        thrusts, fraction = allocate(thrusters, wrench)
        assert (thrusts >= thrusters.lower - 1e-9).all() and (
            thrusts <= thrusters.upper + 1e-9
        ).all()
        np.testing.assert_allclose(thrusters.matrix @ thrusts, fraction * wrench, atol=1e-6)
        bounds = [*zip(thrusters.lower, thrusters.upper), (0, 1)]
        best = linprog(
            -np.eye(9)[8], A_eq=np.c_[thrusters.matrix, -wrench], b_eq=np.zeros(6), bounds=bounds
        )
        shares.append(fraction / best.x[8])
    assert min(shares) > 0.85
    assert np.median(shares) > 0.999


def test_an_underactuated_vehicle_gets_the_axes_that_it_has():
    matrix = np.array([[1, 0, 0, 0, 0, -0.2], [1, 0, 0, 0, 0, 0.2]]).T
    thrusters = make_thrusters(matrix, np.full(2, -10), np.full(2, 10))
    thrusts, fraction = allocate(thrusters, np.array([4, 50, 0, 0, 0, 0.4]))
    np.testing.assert_allclose([*thrusts, fraction], [1, 3, 1])


def test_thrust_saturates_and_lags():
    simulation, actuators = vehicle("bluerov2")
    simulation.data.ctrl[:2] = 500, -500
    simulation.step(25, forward=True)  # One time constant.
    np.testing.assert_allclose(
        simulation.data.actuator_force[:2], np.array([51.4, -39.9]) * (1 - np.exp(-1))
    )
    np.testing.assert_allclose(
        actuators.scale(np.array([1, -1, 0] + [0] * 5))[:3], [51.4, -39.9, 0]
    )

"""HQP in place of the other solvers, in whole missions and in the planner's check."""

import numpy as np
import pytest

from halocline.experiments.scenario import load_scenario
from tests.support import run_episode


def run(name, *changes, policy=None):
    scenario = load_scenario(name, ["environment.control=kinematic", *changes], policy)
    env = scenario.make_environment()
    episode, log = run_episode(env, scenario.make_policy(env), scenario.seed)
    return episode.failure(), log["commanded_velocity"], env.robot.max_speed


@pytest.mark.parametrize("name", ["transport", "nodule", "bimanual"])
def test_a_mission_succeeds_within_the_bounds_on_speed_and_acceleration(name):
    failure, velocity, max_speed = run(name, "policy.solver.max_acceleration=2", policy="hqp")
    assert failure is None
    assert (abs(velocity) <= max_speed + 1e-12).all()
    assert abs(np.diff(velocity, axis=0, prepend=0)).max() <= 2 * 0.01 + 1e-12


def test_it_serves_the_planners_check():
    failure, velocity, max_speed = run("jaco-trap", "policy.planner.controller=hqp")
    assert failure is None
    assert (abs(velocity) <= max_speed + 1e-12).all()

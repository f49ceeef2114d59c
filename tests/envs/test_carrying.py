"""Grasping, and the three missions that carry an object in two hands."""

import gymnasium
import numpy as np
import pytest

from halocline import InputError, make_policy
from halocline.experiments.scenario import load_scenario
from tests.support import run_episode

OPEN, CLOSE = (np.r_[np.zeros(14), grip, grip] for grip in (1, -1))


def run(name, *changes):
    scenario = load_scenario(name, changes)
    env = scenario.make_environment()
    return run_episode(env, scenario.make_policy(env), 0)


def force_at_the_limit(log):
    awake = np.hstack([log[key] for key in log if key.endswith("activation/joint_limits")])
    return log["internal_force"][awake.any(axis=1) & (log["collisions"].cumsum() == 0)].max()


@pytest.mark.parametrize("name", ["bimanual", "cooperative"])
def test_at_a_joint_limit_the_arms_strain_the_object_far_less_together_than_apart(name):
    episode, log = run(name)
    assert episode.failure() is None
    assert log["position_error"].min() < 0.01 and log["joint_margin"].min() > 0
    assert abs(log["joint_velocity"][-1]).max() < 0.01
    assert abs(np.diff(log["commanded_velocity"], axis=0)).max() < 0.02
    (apart,) = load_scenario(name).compare.values()
    other = run_episode(episode.env, apart.make_policy(episode.env), 0)[1]
    assert force_at_the_limit(other) > 5 * force_at_the_limit(log)


@pytest.mark.parametrize("name", ["bimanual", "cooperative", "grasp"])
def test_in_kinematic_mode_the_hands_drift_less_than_a_millimetre_and_nothing_jumps(name):
    episode, log = run(name, "environment.control=kinematic")
    assert episode.failure() is None
    assert 0 < log["grasp_drift"].max() < 1e-3
    assert np.linalg.norm(np.diff(log["object_pose"][:, :3], axis=0), axis=1).max() < 0.003


def test_the_vehicle_takes_the_pipe_where_it_lies_and_carries_it_to_the_goal():
    episode, log = run("grasp")
    assert episode.failure() is None
    taken = log["grasped"].all(axis=1).argmax()
    np.testing.assert_allclose(log["object_pose"][taken + 10, :3], (2.6, -0.8, -4.93), atol=0.003)
    np.testing.assert_allclose(log["object_pose"][-1, :3], (4.0, 0.4, -3.6), atol=0.005)
    assert log["value/camera_centering"][taken] < 0.55 < log["value/camera_centering"][0]
    assert log["value/horizontal_distance"][taken] < 0.6
    assert 1.2 < log["value/height"][taken] < 1.75
    assert abs(np.diff(log["commanded_velocity"], axis=0)).max() < 0.02


def test_friction_alone_carries_the_bar_and_slippery_pads_drop_it():
    episode, log = run("bimanual-friction")
    assert episode.failure() is None and log["position_error"].min() < 0.01
    model = episode.env.model
    model.geom_friction[model.geom_priority > 0, 0] = 0.005  # Four pads of 70 N then bear 1.4 N.
    episode, log = run_episode(episode.env, episode.policy, 0)
    assert log["grasped"].all(axis=1).any() and not log["delivered"].any()


@pytest.mark.parametrize("control", ["velocity", "kinematic"])
def test_fingers_that_close_on_nothing_hold_nothing(control):
    env = gymnasium.make("halocline/Bimanual-v0", control=control)
    first, _ = env.reset(seed=0)
    for _ in range(120):
        observation, *_, info = env.step(CLOSE)
    assert observation["gripper_opening"].max() < 0.02 and not observation["grasped"].any()
    np.testing.assert_allclose(observation["object_pose"], first["object_pose"], atol=1e-3)
    assert info["collisions"] == 0


def test_opening_the_hands_lets_the_object_fall():
    episode, log = run("bimanual", "environment.duration=8")
    assert log["grasped"][-1].all()
    for _ in range(60):
        observation = episode.env.step(OPEN)[0]
    assert not observation["grasped"].any() and observation["object_pose"][2] < 0.2


def test_a_gripper_command_names_its_gripper_and_lasts():
    env = gymnasium.make("halocline/Bimanual-v0", control="kinematic", duration=0.5)
    still = {"tasks": ["null_velocity"], "transition_time": 0.1}
    first = {"name": "a", "grippers": {"right/gripper": 0.25}, "until": {"time": 0.2}}
    tasks = {"null_velocity": {}}
    policy = make_policy("icat", env, tasks=tasks, actions=[still | first, still | {"name": "b"}])
    assert run_episode(env, policy, 0)[1]["action"][-1, -2:].tolist() == [1, -0.5]
    with pytest.raises(InputError, match=r"grippers: unknown name 'x'.*left/gripper"):
        make_policy("icat", env, tasks=tasks, actions=[still | first | {"grippers": {"x": 0}}])

"""What is no success, in every built-in environment: nothing, passing through, and leaving."""

import copy
import functools
import math

import gymnasium
import numpy as np
import pytest

from halocline.envs import ENVIRONMENTS
from halocline.experiments.scenario import load_scenario
from tests.support import make, run_episode

# Those in which something must stay at a goal, with a scenario whose mission takes it there.
HELD_AT_A_GOAL = {
    "halocline/Bimanual-v0": "bimanual",
    "halocline/CooperativeTransport-v0": "cooperative-transport",
    "halocline/Grasp-v0": "grasp",
    "halocline/JacoReach-v0": "jaco-obstacles",
    "halocline/NoduleInspection-v0": "nodule",
    "halocline/Reach-v0": "reach",
    "halocline/StationKeeping-v0": "hover",
    "halocline/Transport-v0": "transport",
    "halocline/UvmsReach-v0": "uvms-obstacles",
    "halocline/Worksite-v0": "worksite",
}
OF_THEIR_OWN_KIND = [f"halocline/{name}-v0" for name in ("Circle", "Pilot", "Valve", "Waypoints")]


def successes(env, seconds, axis=None, speed=0.0):
    """Whether each step is a success, at a steady speed on one axis, with the grippers still."""
    action = np.zeros(env.action_space.shape)
    for hand in (hand for robot in env.robots for hand in robot.grippers.hands):
        opened = env.data.ctrl[hand.ctrl_index[0]] > 0.01
        action[env.action_names.index(hand.name)] = 1 if opened else -1
    if axis is not None:
        action[[env.action_names.index(robot.prefix + axis) for robot in env.robots]] = speed
    steps = [env.step(action) for _ in range(round(seconds / env.options.control_period))]
    if env.options.reward == "sparse":
        assert all(reward == info["is_success"] - 1 for _, reward, *_, info in steps)
    return np.array([step[4]["is_success"] for step in steps])


@functools.cache
def arrivals(name):
    """Copies of an environment as its goal is first touched, and as it first succeeds."""
    changes = ["environment.control=kinematic", "environment.reward=sparse"]
    scenario = load_scenario(HELD_AT_A_GOAL[name], changes)
    env = scenario.make_environment()
    policy, touching = scenario.make_policy(env), None
    observation, info = env.reset(seed=0)
    while not info["is_success"]:
        observation, _, _, truncated, info = env.step(policy(observation))
        assert not truncated
        if touching is None and info["position_error"] < 0.05 and env.readings["held_time"] > 0:
            touching = copy.deepcopy(env)
    return touching, env


def leave(env):
    """Move off for a moment, and then stay still for longer than any hold."""
    axis = "heave" if env.robot.floating else env.action_names[0]
    if "crate_pose" in env.readings:  # No hand holds it.
        env.data.joint("crate").qpos[0] += 0.1
    moving = successes(env, 0.5, axis, 1.0 if env.robot.floating else 0.1)
    return np.r_[moving, successes(env, 3.5)]


def test_every_environment_is_covered():
    assert sorted([*HELD_AT_A_GOAL, *OF_THEIR_OWN_KIND]) == sorted(ENVIRONMENTS)


@pytest.mark.parametrize("name", ENVIRONMENTS)
def test_doing_nothing_is_no_success(name):
    period = {"control": "kinematic", "control_period": 0.1, "timestep": 0.1}
    if name == "halocline/Worksite-v0":
        period = load_scenario("worksite").environment | period
        del period["id"]
    env, policy = make(name, "zero", **period)
    episode, log = run_episode(env, policy, 0)
    assert not log["is_success"].any() and episode.failure()
    assert log["time"][-1] == pytest.approx(env.unwrapped.options.duration)


@pytest.mark.parametrize("name", HELD_AT_A_GOAL)
def test_passing_through_the_goal_is_no_success_though_staying_is(name):
    touching = arrivals(name)[0]
    assert successes(copy.deepcopy(touching), 3.5)[-1]
    assert not leave(copy.deepcopy(touching)).any()


@pytest.mark.parametrize("name", sorted(HELD_AT_A_GOAL.keys() - {"halocline/Bimanual-v0"}))
def test_reaching_the_goal_and_leaving_it_is_no_success(name):
    env = copy.deepcopy(arrivals(name)[1])
    assert not leave(env)[-300:].any()
    assert env.fault is None and "from the goal" in env.shortfall()


def test_bimanual_may_leave_its_goal_but_must_end_at_rest_with_the_bar_in_both_hands():
    env = copy.deepcopy(arrivals("halocline/Bimanual-v0")[1])
    assert not successes(env, 0.1, "left/joint1", 0.01).any() and successes(env, 0.5)[-1]
    assert not successes(env, 0.5, "right/gripper", 1.0)[-1]
    assert "not in left/gripper and right/gripper" in env.shortfall()


def test_bimanuals_summary_gives_the_error_at_the_end_and_names_the_best_instant():
    scenario = load_scenario("bimanual", ["environment.control=kinematic"])
    env = scenario.make_environment()
    log = run_episode(env, scenario.make_policy(env), 0)[1]
    apart = np.linalg.norm(log["object_pose"][:, :3] - log["goal_pose"][:, :3], axis=1)
    metrics = env.metrics(log)
    assert metrics["position_error"] == pytest.approx(apart[-1]) and apart[-1] > 0.1
    assert metrics["closest_position_error"] == pytest.approx(apart.min())


def test_a_tool_that_waits_for_the_circles_goal_to_come_round_is_no_success():
    env, policy = make("halocline/Circle-v0", "stpik", control="kinematic", duration=31.0)
    parked = {"goal_pose": env.reset(seed=0)[0]["goal_pose"], "goal_twist": np.zeros(6)}
    follow = policy.command
    policy.command = lambda observation: follow(observation | parked)
    episode, log = run_episode(env, policy, 0)
    assert log["position_error"][-1] < 1e-3 and not log["is_success"].any()
    assert "left its path at t = 5.1" in episode.failure()


def test_leaving_the_circle_after_a_good_lap_is_no_success():
    env, policy = make("halocline/Circle-v0", "stpik", control="kinematic")
    assert run_episode(env, policy, 0)[0].failure() is None
    assert not successes(env.unwrapped, 0.5, "joint1", 0.5)[-1]


@pytest.mark.parametrize(
    ("degrees", "success"), [((45, 90, 0), True), ((90, 120, 90, 0), False), ((90, 0, 20), False)]
)
def test_the_valve_may_neither_pass_its_goal_nor_be_left_turned(degrees, success):
    env = gymnasium.make("halocline/Valve-v0").unwrapped
    env.reset(seed=0)
    for angle in degrees:
        env.data.joint("valve").qpos = math.radians(angle)
        last = successes(env, 0.05)[-1]
    assert last == success


@pytest.mark.parametrize("land", [False, True])
def test_waypoints_must_be_stayed_at_and_the_end_must_not_be_left(land):
    start, route = {"position": (-1.2, 0, -4.4)}, [(0.0, 0.0, -4.4)]
    options = {"control": "kinematic", "start": start, "waypoints": route, "radius": 0.5}
    env = gymnasium.make("halocline/Waypoints-v0", land=land, **options).unwrapped
    env.reset(seed=0)
    assert not np.r_[successes(env, 6, "surge", 1.0), successes(env, 5)].any()  # In it for 2.5 s.
    assert "reached 0 of 1" in env.shortfall()
    successes(env, 3, "surge", -1.0)
    assert successes(env, 4)[-1] != land
    if land:
        successes(env, 5, "sway", -1.0)
        assert successes(env, 0.35, "heave", -1.0)[-1]
    assert not successes(env, 2, "heave", 1.0)[-1] and env.fault is None


def test_a_glimpse_of_the_panel_is_no_inspection_and_leaving_after_one_is_the_task():
    start = {"position": (5.5, 0.0, -104.3), "rpy": (0, 0, -1.0)}
    env = gymnasium.make("halocline/Pilot-v0", control="kinematic", start=start).unwrapped
    env.reset(seed=0)
    assert not successes(env, 5, "yaw", 1.0).any() and env.readings["inspected_time"] > 0.5
    successes(env, 2.5, "yaw", -1.0)
    assert successes(env, 3)[-1] and successes(env, 5, "surge", -1.0).all()


def test_staying_on_station_while_it_moves_away_and_back_is_no_success():
    here = {"position": (0, 0, 0)}
    moves = [{"position": (1, 0, 0), "duration": 6.0, "wait": 3.0}, {"duration": 6.0}]
    options = {"control": "kinematic", "start": here, "goal": here, "moves": moves}
    for policy, success in (("zero", False), ("icat", True)):
        episode, log = run_episode(*make("halocline/StationKeeping-v0", policy, **options), 0)
        assert log["position_error"][-1] < 0.01 and (episode.failure() is None) == success

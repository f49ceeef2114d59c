import copy
import math
import pickle

import gymnasium
import numpy as np
import pytest

import halocline
from halocline.experiments.scenario import load_scenario
from halocline.spatial import norm, pose_error
from tests.support import make, run_episode

VALVE = "halocline/Valve-v0"


def run(scenario, seed=0):
    env = scenario.make_environment()
    return run_episode(env, scenario.make_policy(env), seed)


def assert_turned(episode, log):
    degrees = np.degrees(log["valve_angle"][:, 0])
    assert episode.failure() is None
    assert abs(degrees.max() - 90) < 3 and abs(degrees[-1]) < 3
    assert log["contact_force"].max() < 12 and log["contact_force"][-1] == 0


@pytest.fixture(scope="module")
def misaligned():
    return run(load_scenario("valve-misaligned"), seed=1)


def test_admittance_turns_a_misaligned_valve_with_under_a_third_of_the_force(misaligned):
    assert_turned(*misaligned)
    scenario = load_scenario("valve-misaligned", ["environment.duration=36.0"])
    _, stiff = run(scenario.compare["without admittance"], seed=1)
    assert stiff["contact_force"].max() > 3 * misaligned[1]["contact_force"].max()


@pytest.mark.parametrize(
    ("policy", "change"),
    [("icat", "environment.control=force"), ("hqp", "environment.clamped=false")],
)
def test_the_other_solvers_run_the_same_mission(policy, change):
    episode, log = run(load_scenario("valve-misaligned", [change], policy), seed=2)
    assert_turned(episode, log)
    if "vehicle_pose" in log:
        assert abs(log["vehicle_pose"][:, :3]).max() < 0.02


def test_the_valve_is_turned_through_a_delay_of_620_ms():
    episode, log = run(load_scenario("valve-delayed"))
    assert_turned(episode, log)


def test_the_wrist_feels_the_valves_friction_and_what_the_contacts_give(misaligned):
    episode, log = misaligned
    names, rate = episode.policy.mission.names, np.gradient(log["valve_angle"][:, 0], 0.01)
    for action, sign in (("turn", 1), ("turn_back", -1)):
        steady = (log["action_index"] == names.index(action)) & (abs(rate) > 0.29)
        resistance = 1.0 + 0.1 * 0.3  # Friction, and damping at the rate of turn.
        assert log["wrist"][steady, 5].mean() == pytest.approx(-sign * resistance, abs=0.05)
    for part, channel in ((slice(3), "contact_force"), (slice(3, 6), "contact_torque")):
        pressed = log[channel] > log[channel].max() / 2
        sensed = np.linalg.norm(log["wrist"][pressed, part], axis=1)
        assert np.median(sensed / log[channel][pressed]) == pytest.approx(1, abs=0.1)


def test_nothing_but_contact_moves_the_valve(misaligned):
    episode, log = misaligned
    model = episode.env.model
    assert [model.equality(index).name for index in range(model.neq)] == ["fingers"]
    assert not episode.env.data.qfrc_actuator[model.joint("valve").dofadr].any()
    touch = np.argmax(log["contact_force"] > 0)
    assert touch > 500 and abs(log["valve_angle"][:touch]).max() < 1e-4


def test_the_reward_rises_from_each_stage_to_the_next(misaligned):
    episode, log = misaligned
    stages = ("approach", "insert", "turn", "turn_back", "withdraw")
    indices = map(episode.policy.mission.names.index, stages)
    rewards = [log["reward"][log["action_index"] == index][-1] for index in indices]
    assert (np.diff(rewards) > 0).all() and rewards[-1] > -0.01


@pytest.mark.parametrize(("torque", "rate"), [(1.9, 0.0), (2.05, 0.5)])
def test_the_valve_sticks_below_its_friction_and_slips_above(torque, rate):
    env = gymnasium.make(VALVE, friction=2.0, current=(0, 0, 0)).unwrapped
    env.reset(seed=0)
    env.data.joint("valve").qfrc_applied = torque
    for _ in range(200):
        env.step(np.zeros(8))
    assert env.data.joint("valve").qvel[0] == pytest.approx(rate, abs=0.01 * rate + 1e-3)


@pytest.mark.parametrize(
    ("degrees", "success"),
    [((90, 0), True), ((88, -2), True), ((86, 0), False), ((94, 0), False), ((90, 4), False)],
)
def test_success_is_a_quarter_turn_and_back_within_three_degrees(degrees, success):
    env = gymnasium.make(VALVE).unwrapped
    assert not env.reset(seed=0)[1]["is_success"]
    for angle in degrees:
        env.data.joint("valve").qpos = math.radians(angle)
        _, _, terminated, _, info = env.step(np.zeros(8))
    assert terminated == info["is_success"] == success


def test_the_estimate_is_off_by_just_what_was_asked():
    env = gymnasium.make(VALVE, position_error=0.02, orientation_error=0.1).unwrapped
    for seed in range(10):
        estimate, valve = env.reset(seed=seed)[0]["valve_pose"], env.data.body("panel/valve")
        errors = pose_error(estimate, np.r_[valve.xpos, valve.xquat])
        np.testing.assert_allclose(list(map(norm, errors)), [0.02, 0.1])


def test_the_wall_stops_a_tool_that_is_sent_through_the_panel():
    beyond = {"before_valve": {"position": [0.0, 0.15, 0.3]}}
    env = gymnasium.make(VALVE, duration=10.0, control="kinematic")
    episode, _ = run_episode(env, halocline.make_policy("stpik", env, frames=beyond), 0)
    plate = episode.env.data.body("panel/frame").xpos[0]
    assert 0.06 - 1e-3 < plate - episode.env.data.site("tool").xpos[0] < 0.09


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda both: pickle.loads(pickle.dumps(both))])
def test_a_copy_made_between_two_actions_goes_on_alike_and_so_does_a_reset(clone):
    def play(env, policy, observation, count):
        for _ in range(count):
            observation = env.step(policy(observation))[0]
        return observation

    env, policy = make(VALVE, "stpik", sensors={"noisy": True}, command_delay=0.02)
    observation, steps = env.reset(seed=0)[0], 0
    while len(policy.sequencer.shares) < 2:
        observation, steps = play(env, policy, observation, 1), steps + 1
    other = clone((env, policy))
    ends = [play(*pair, observation, 80) for pair in ((env, policy), other)]
    policy.reset()
    ends.append(play(env, policy, env.reset(seed=0)[0], steps + 80))
    for end in ends[1:]:
        np.testing.assert_array_equal(end["joint_position"], ends[0]["joint_position"])

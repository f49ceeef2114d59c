"""Two vehicles, one pipe, and what each may know."""

import copy
import functools
import pickle
from pathlib import Path

import numpy as np
import pytest

from halocline import InputError
from halocline.experiments.scenario import load_scenario
from tests.support import run_episode

EXAMPLES = Path(__file__).parents[2] / "examples" / "cooperation"
FRONT = slice(0, 41)  # Of the action: 13 speeds, a gripper and a message.
SILENCE, RETURN = 27.0, 39.0  # s
PUSH = np.array([-0.02, 0.01, -0.01, 0.01, 0.03, -0.01])  # m/s and rad/s, of a hull.


def make(*changes, source="cooperative-transport"):
    scenario = load_scenario(source, changes)
    env = scenario.make_environment()
    return env, scenario.make_policy(env)


def advance(env, policy, observation, seconds):
    """The observations and the `info`s of so long."""
    rows = []
    for _ in range(round(seconds / env.dt)):
        observation, *_, info = env.step(policy(observation))
        rows.append(observation | info)
    return rows


@functools.cache
def _carrying():
    env, policy = make(f"environment.link.outages=[{{start={SILENCE}, end={RETURN}}}]")
    rows = advance(env, policy, env.reset(seed=0)[0], SILENCE - 1)
    return pickle.dumps((env, policy, rows[-1]))


def carrying():
    """An environment, its policy and an observation, at full speed a second before the silence."""
    return pickle.loads(_carrying())


@pytest.mark.long
def test_in_a_silence_both_stop_and_hold_the_pipe_and_then_go_on():
    env, policy, observation = carrying()
    rows = advance(env, policy, observation, RETURN - SILENCE + 5)
    positions = np.array([row["object_pose"][:3] for row in rows])
    speeds = np.linalg.norm(positions[100::100] - positions[:-100:100], axis=1)  # Of each second.
    assert speeds[0] > 0.2 and speeds[7:12].max() < 0.003 and speeds[-1] > 0.15
    assert all(row["front/grasped"] and row["rear/grasped"] for row in rows)
    assert max(row["internal_force"] for row in rows) < 15 and env.fault is None
    assert positions[:, 2].min() > env.options.seabed + 0.3


def test_an_action_does_not_change_with_what_was_neither_sensed_nor_received():
    """The rear's readings are falsified, and its pace and its message with them."""
    env, policy, observation = carrying()
    other_env, other_policy, _ = carrying()
    rng, other, changed = np.random.default_rng(0), observation, []
    for _ in range(40):
        false = {k: v + rng.uniform(0, 0.2, v.shape) for k, v in other.items() if is_rears(k)}
        action, other_action = policy(observation), other_policy(other | false)
        changed.append((action[FRONT] != other_action[FRONT]).any())
        assert (action[-27:] != other_action[-27:]).any()
        other_action[FRONT.stop : -27] = action[FRONT.stop : -27]  # Nothing shows in the pipe.
        observation, other = env.step(action)[0], other_env.step(other_action)[0]
    assert changed.index(True) == 10  # The first false message arrives after 0.1 s.


def test_nothing_of_the_others_arm_reaches_an_agent_that_hears_nothing():
    """Here the true states differ, so a look at the simulator would show too."""
    runs = []
    for wave in (0.0, 0.3):
        env, policy = make("environment.control='kinematic'", "environment.link.loss=1.0")
        observation, rows = env.reset(seed=0)[0], []
        for _ in range(30):
            action = policy(observation)
            action[FRONT.stop :] = wave
            action[FRONT.stop : FRONT.stop + 6] = 0.0  # Not its hull, which is in sight.
            observation = env.step(action)[0]
            seen = [observation[key] for key in env.robots[0].visible(observation).values()]
            rows.append(np.concatenate([action[FRONT], *seen]))
        runs.append((rows, observation["rear/joint_position"]))
    (still, joints), (waved, other_joints) = runs
    assert abs(joints - other_joints).min() > 0.01
    np.testing.assert_array_equal(still, waved)


def test_the_arm_makes_up_for_a_hull_that_is_pushed_off_its_command():
    _, policy, observation = carrying()
    pushed = observation | {"rear/vehicle_velocity": observation["rear/vehicle_velocity"] + PUSH}
    agents = []
    for each, seen in ((copy.deepcopy(policy), observation), (policy, pushed)):
        each(seen)
        agents.append(each.policies["rear/"])
    change, jacobian = agents[1].velocity - agents[0].velocity, agents[0].carrier.jacobian
    assert not change[:6].any()
    disturbance = jacobian[:, :6] @ PUSH
    assert np.linalg.norm(disturbance + jacobian @ change) < 0.1 * np.linalg.norm(disturbance)


def is_rears(key):
    return key.startswith("rear/") and not key.endswith(("margin", "tilt"))


def test_the_others_navigation_does_not_leak_through_the_sight_of_its_hull():
    env, _ = make("environment.sensors.navigation.bias=0.1")
    observation, hull = env.reset(seed=0)[0], env.data.body("rear/vehicle").xpos
    np.testing.assert_allclose(observation["rear/vehicle_pose"][:3], hull + 0.1)
    np.testing.assert_allclose(observation["front/rear/vehicle_pose"][:3], hull)


def test_a_vehicle_backs_away_from_the_other_that_it_sees():
    env, policy = make("policy.ramp_time=0.0")
    observation = env.reset(seed=0)[0]
    front = policy.policies["front/"]
    own = {name: observation[key] for name, key in env.robots[0].visible(observation).items()}
    beside = own["vehicle_pose"] + (0, 1.2, 0, 0, 0, 0, 0)  # It faces south, so this is starboard.
    assert copy.deepcopy(front)(own | {"rear/vehicle_pose": beside})[1] > front(own)[1] + 0.2


@pytest.mark.long
def test_the_pipe_is_delivered_over_an_acoustic_link():
    env, policy = make("environment.link={rate=1.0, latency=1.0, loss=0.2}")
    episode, log = run_episode(env, policy, 0)
    assert episode.failure() is None and log["front/message_age"].max() > 2.5


@pytest.mark.long
def test_a_vehicle_that_hears_nothing_stops_the_one_that_still_hears():
    env, policy = make("environment.link.outages=[{start=26.0, sender='rear'}]")
    rows = advance(env, policy, env.reset(seed=0)[0], 34)
    assert rows[-1]["rear/message_age"] < 0.2 and "silent for 8.1 s" in policy.pending()
    assert abs(rows[-1]["object_pose"] - rows[-100]["object_pose"]).max() < 0.003
    assert max(row["internal_force"] for row in rows[2600:]) < 15


@pytest.mark.long
@pytest.mark.parametrize(("fault", "duration"), [("lost-thruster", 42), ("joint-limit", 32)])
def test_cooperation_cuts_the_strain_of_a_fault_fivefold(fault, duration):
    forces = []
    for actions in (["lift", "carry"], ["lift"]):
        changes = f"policy.cooperation.actions={actions}", f"environment.duration={duration}"
        env, policy = make(*changes, source=EXAMPLES / f"{fault}.toml")
        forces.append(env.metrics(run_episode(env, policy, 0)[1])["max_internal_force_aloft"])
        assert env.fault is None or actions == ["lift"]
    assert 5 * forces[0] < forces[1]


@pytest.mark.long
def test_a_vehicle_that_loses_a_thruster_that_bears_the_pipe_leans_and_delivers_it():
    env, policy = make("environment.thrusters.failures=[{thruster='rear/thruster3', time=28.0}]")
    episode, log = run_episode(env, policy, 0)
    assert episode.failure() is None and env.metrics(log)["max_internal_force_aloft"] < 5
    assert log["rear/tilt"][4500] > 0.1 > log["front/tilt"].max()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("environment.goal={position=[0, 0, -9]}", "^environment.goal: z = -9.0 is under"),
        ("environment.arms=['uvms', 'uvms']", "arms: this environment takes 1, got 2"),
        ("policy.cooperation.thrust_limit=90", "cooperation.thrust_limit: expected less than"),
    ],
)
def test_bad_settings_are_refused_by_name(change, message):
    with pytest.raises(InputError, match=message):
        make(change)

import copy
import pickle

import numpy as np
import pytest

from halocline import InputError
from halocline.controllers.cooperation import Message, agree, twist_space
from halocline.experiments.scenario import load_scenario


def test_full_rank_agents_take_the_mean_that_favours_the_one_in_difficulty():
    wanted = np.eye(6)[0]
    free, stuck = Message(wanted, np.eye(6)), Message(np.zeros(6), np.eye(6))
    np.testing.assert_allclose(agree(wanted, free, stuck, 0.5), wanted * 0.5 / (0.5 + 1.5))


def test_the_agreed_twist_lies_where_both_rank_deficient_arms_can_go():
    rng = np.random.default_rng(0)
    for _ in range(50):
        shared = 3 * np.linalg.qr(rng.normal(size=(6, 3)))[0]
        jacobians = [np.c_[shared, 3 * rng.normal(size=(6, 1))] for _ in range(2)]
        wanted = rng.normal(size=6)
        a, b = (Message(wanted, twist_space(jacobian)) for jacobian in jacobians)
        np.testing.assert_allclose(a.space, jacobians[0] @ np.linalg.pinv(jacobians[0]), atol=1e-9)
        twist = agree(wanted, a, b, 1e-3)
        np.testing.assert_allclose(twist, agree(wanted, b, a, 1e-3), atol=1e-9)
        np.testing.assert_allclose(twist, shared @ np.linalg.pinv(shared) @ twist, atol=1e-9)
        inside = shared @ rng.normal(size=3)
        a, b = a._replace(twist=inside), b._replace(twist=inside)
        np.testing.assert_allclose(agree(inside, a, b, 1e-3), inside, atol=1e-9)


def test_an_agent_waits_for_one_that_is_not_yet_cooperating():
    ready, busy = Message(np.ones(6), np.eye(6)), Message(np.ones(6), np.zeros((6, 6)))
    np.testing.assert_allclose(agree(np.ones(6), ready, busy, 1e-3), 0, atol=1e-12)


def make(*changes):
    scenario = load_scenario("cooperative", changes)
    env = scenario.make_environment()
    return env, scenario.make_policy(env)


@pytest.mark.parametrize("control", ["velocity", "force"])
def test_an_agent_knows_nothing_of_the_other_arm(control):
    env, policy = make(f"environment.control={control}")
    assert policy.agents["left"].plant.robot.joints == env.robot.joints[:7]
    observation, twin = env.reset(seed=0)[0], copy.deepcopy(policy)
    altered = observation | {"joint_position": observation["joint_position"] + np.repeat([0, 1], 7)}
    action, other = policy(observation), twin(altered)
    np.testing.assert_array_equal(action[:7], other[:7])
    assert (action[7:14] != other[7:14]).any()


def test_a_team_pickled_while_it_carries_goes_on_alike():
    env, policy = make("environment.control=kinematic")
    observation = env.reset(seed=0)[0]
    for _ in range(720):
        observation = env.step(policy(observation))[0]
    other = pickle.loads(pickle.dumps(policy))
    assert observation["grasped"].all()
    for _ in range(20):
        np.testing.assert_array_equal(action := policy(observation), other(observation))
        observation = env.step(action)[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("policy.cooperation.actions=['cary']", "^policy.cooperation.actions: unknown name"),
        ("policy.cooperation.tasks=['x']", "^policy.cooperation.tasks: unknown name"),
        ("policy.cooperation.object=x", "^policy.cooperation.object: unknown name"),
        ("policy.tasks.tool_grasp.frame=right/tool", "frame: unknown name 'right/tool'"),
        ("policy.leave_out=['x']", "^policy.leave_out: unknown name"),
        ("policy.leave_out=['null_velocity']", "leaves the action 'grasp' no task"),
    ],
)
def test_a_bad_cooperation_is_refused_by_name(change, message):
    with pytest.raises(InputError, match=message):
        make(change)

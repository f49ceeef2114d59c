import copy
import pickle

import numpy as np
import pytest

from halocline import InputError
from halocline.controllers.agreement import feasible, twist_space, weighted_mean, write_message
from halocline.experiments.scenario import load_scenario


def message(twist, jacobian=None, share=1.0):
    written = np.zeros(27)
    write_message(written, twist, np.eye(6) if jacobian is None else jacobian, share)
    return written


def agree(reference, own, other, base_weight=1e-3):
    return feasible(weighted_mean(reference, own, other, base_weight), own, other)


def test_full_rank_agents_take_the_mean_that_favours_the_one_in_difficulty():
    wanted = np.eye(6)[0]
    free, stuck = message(wanted), message(np.zeros(6))
    np.testing.assert_allclose(agree(wanted, free, stuck, 0.5), wanted * 0.5 / (0.5 + 1.5))


def test_the_agreed_twist_lies_where_both_rank_deficient_arms_can_go():
    rng = np.random.default_rng(0)
    for _ in range(50):
        shared = 3 * np.linalg.qr(rng.normal(size=(6, 3)))[0]
        jacobians = [np.c_[shared, 3 * rng.normal(size=(6, 1))] for _ in range(2)]
        wanted = rng.normal(size=6)
        a, b = (message(wanted, jacobian) for jacobian in jacobians)
        projector = jacobians[0] @ np.linalg.pinv(jacobians[0])
        np.testing.assert_allclose(twist_space(a), projector, atol=1e-9)
        twist = agree(wanted, a, b)
        np.testing.assert_allclose(twist, agree(wanted, b, a), atol=1e-9)
        np.testing.assert_allclose(twist, shared @ np.linalg.pinv(shared) @ twist, atol=1e-9)
        a[:6] = b[:6] = inside = shared @ rng.normal(size=3)
        np.testing.assert_allclose(agree(inside, a, b), inside, atol=1e-9)


def test_the_short_form_of_the_projection_is_the_formula_with_its_pseudoinverse():
    rng = np.random.default_rng(1)
    for _ in range(20):
        twist = rng.normal(size=6)
        a, b = (message(twist, rng.normal(size=(6, 5)), rng.uniform(0.1, 1)) for _ in range(2))
        conflict = np.c_[twist_space(a), -twist_space(b)]
        free = (np.eye(12) - np.linalg.pinv(conflict, 1e-9) @ conflict) @ np.r_[twist, twist]
        np.testing.assert_allclose(feasible(twist, a, b), twist_space(a) @ free[:6], atol=1e-7)


def test_an_agent_waits_for_one_that_is_not_yet_cooperating():
    ready, busy = message(np.ones(6)), message(np.ones(6), share=0.0)
    np.testing.assert_allclose(agree(np.ones(6), ready, busy), 0, atol=1e-11)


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


def test_agents_that_fade_differ_from_those_that_blend_and_keep_their_hands_together():
    commands = []
    for transition in ("blend", "fade"):
        env, policy = make("environment.control=kinematic", f"policy.transition={transition}")
        observation, drift = env.reset(seed=0)[0], 0.0
        while policy.agents["left"].sequencer.action.name != "carry":
            observation = env.step(policy(observation))[0]
        for _ in range(30):  # Into the change from one cooperating action to another.
            observation, *_, info = env.step(action := policy(observation))
            drift = max(drift, info["grasp_drift"])
        assert drift < 1e-3
        commands.append(action)
    assert abs(commands[0] - commands[1]).max() > 1e-3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("policy.cooperation.actions=['cary']", "^policy.cooperation.actions: unknown name"),
        ("policy.cooperation.tasks=['x']", "^policy.cooperation.tasks: unknown name"),
        ("policy.cooperation.object=x", "^policy.cooperation.object: unknown name"),
        ("policy.cooperation.timeout=2", "^policy.cooperation.timeout: it is for two robots with"),
        ("policy.tasks.tool_grasp.frame=right/tool", "frame: unknown name 'right/tool'"),
        ("policy.leave_out=['x']", "^policy.leave_out: unknown name"),
        ("policy.leave_out=['null_velocity']", "leaves the action 'grasp' no task"),
    ],
)
def test_a_bad_cooperation_is_refused_by_name(change, message):
    with pytest.raises(InputError, match=message):
        make(change)

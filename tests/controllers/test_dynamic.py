"""The PID and adaptive laws: their regressors, what they learn, and what they do under faults."""

import copy
import json
import pickle

import gymnasium
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from halocline import InputError, make_policy
from halocline.controllers.dynamic.regressors import TILT, adapt, compensation, note_tilts
from halocline.kinematics.chain import BASE, update_chain

ID = "halocline/StationKeeping-v0"
AT_GOAL = {"start": {"position": (0, 0, 0)}, "goal": {"position": (0, 0, 0)}}
QUICK = {"timestep": 0.01, "control_period": 0.02}


def make(law="adaptive", policy=None, **options):
    env = gymnasium.make(ID, **({"control": "force"} | QUICK | options)).unwrapped
    return env, make_policy(law, env, **(policy or {}))


def run(env, policy, seconds, seed=0):
    observation, info = env.reset(seed=seed)
    policy.reset()
    for _ in range(round(seconds / env.options.control_period)):
        observation, *_, info = env.step(policy(observation))
    return observation, info


@pytest.mark.parametrize("arms", [0, 1, 2])
def test_the_regressor_with_the_true_parameters_is_the_wrench_that_holds_the_robot(arms):
    options = {"regressor": "recursive", "estimates": "nominal"}
    env, policy = make(policy=options, arms=arms, current=(0, 0, 0))
    law, robot, random = policy._vehicle.law, env.robot, np.random.default_rng(0)
    assert np.count_nonzero(law.gains) == 9 + 6 * 7 * arms
    for _ in range(10):
        pose = np.r_[0, 0, 0, Rotation.random(rng=random).as_quat(scalar_first=True)]
        env.data.qpos[robot.base_qpos] = law.chain.links["pose"][BASE] = pose
        env.data.qpos[robot.qpos_index] = law.chain.q[:] = random.uniform(robot.lower, robot.upper)
        env.simulation.forward()
        update_chain(law.chain)
        force, moment = (env.data.qfrc_bias - env.data.qfrc_passive)[:6].reshape(2, 3)
        expected = np.r_[env.data.xmat[robot.vehicle].reshape(3, 3).T @ force, moment]
        chain = law.chain._replace(links=law.chain.links.view(np.recarray))
        np.testing.assert_allclose(
            np.ravel(compensation(chain, law.estimates)), expected, atol=1e-8
        )

        # The update law is the same regressor, transposed: s · Y θ = θ · Yᵀ s.
        error, estimates = random.normal(size=6), random.normal(size=law.estimates.shape)
        step, tilts = np.zeros_like(estimates), np.zeros(len(estimates), TILT).view(np.recarray)
        note_tilts(chain, tilts, 0.0, 0.01)
        adapt(chain, step, np.ones_like(step), tilts, error, 1.0)
        power = error @ np.ravel(compensation(chain, estimates))
        assert np.vdot(estimates, step) == pytest.approx(power)


@pytest.mark.parametrize("vehicle", ["intervention", "rexrov", "bluerov2"])
@pytest.mark.parametrize("law", ["pid", "adaptive", "indirect"])
def test_from_a_random_start_the_steady_error_is_under_a_millimetre(vehicle, law):
    randomize = {"added_mass": 0.3, "quadratic_drag": 0.3, "volume": 0.01}
    _, info = run(*make(law, vehicle=vehicle, randomize=randomize), 40)
    assert max(info["position_error"], info["orientation_error"]) < 1e-3


@pytest.mark.parametrize("law", ["pid", "adaptive"])
def test_beneath_velocity_mode_a_law_does_what_its_policy_does_in_force_mode(law):
    beneath = run(*make(law, control="velocity", servos={"law": law}, arms=1, **AT_GOAL), 2)[0]
    above = run(*make(law, arms=1, **AT_GOAL), 2)[0]
    assert abs(above["vehicle_velocity"]).max() > 1e-3
    for key in ("vehicle_pose", "joint_position"):
        np.testing.assert_allclose(beneath[key], above[key], atol=1e-6)


def test_the_pi_form_stops_the_vehicle_and_does_not_bring_it_to_the_goal():
    observation, info = run(*make("pid", {"position_gain": 0.0, "orientation_gain": 0.0}), 30)
    assert abs(observation["vehicle_velocity"]).max() < 1e-4 < 0.5 < info["position_error"]


def test_the_reduced_regressor_cannot_learn_the_currents_yaw_moment():
    env, policy = make(policy={"regressor": "reduced"}, **AT_GOAL)
    observation, info = run(env, policy, 25)
    munk = (203.3103 - 129.7376) * 0.2 * 0.2
    stiffness = 4 * (34.78853 + 11.28968)
    assert observation["goal_error"][5] == pytest.approx(munk / stiffness, rel=0.02)
    assert info["position_error"] < 1e-3


def test_saved_estimates_hold_the_vehicle_from_the_first_step(tmp_path):
    options = AT_GOAL | {"thrusters": {"dynamics": "ideal"}}
    env, policy = make(**options)
    run(env, policy, 25)
    drag = 0.2 * np.array([16.78512, 15.58714]) + 0.04 * np.array([226.3366, 300.2403])
    expected = [*-drag, 9.81 * (309.935 - 1028 * 0.3058405)]
    np.testing.assert_allclose(policy.estimates["vehicle"]["force"], expected, rtol=1e-3)
    policy.save(tmp_path)
    env, loaded = make(policy={"estimates": str(tmp_path)}, **options)
    assert run(env, loaded, 1)[1]["position_error"] < 1e-6
    assert run(env, policy, 1)[1]["position_error"] > 1e-3


def test_estimates_pass_from_beneath_velocity_mode_to_a_policy(tmp_path):
    env, policy = make(control="velocity", servos={"law": "adaptive"}, **AT_GOAL)
    run(env, policy, 20)
    env.save_estimates(tmp_path / "learned.json")
    env, loaded = make(policy={"estimates": str(tmp_path / "learned.json")})
    assert loaded.estimates["vehicle"]["force"][2] == pytest.approx(-43.84, abs=0.05)
    with pytest.raises(InputError, match="beneath velocity mode"):
        env.save_estimates(tmp_path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "cannot read"),
        ("[1", "not a file of saved estimates"),
        ({"format": 2}, "reads format 1, got 2"),
        ({"format": 1, "form": "pid"}, "the form 'pid', not 'full'"),
        ({"format": 1, "form": "full", "bodies": {}}, "expected the bodies vehicle"),
        ({"format": 1, "form": "full", "bodies": {"vehicle": {"righting_moment": 1}}}, "shape"),
    ],
)
def test_a_bad_file_of_estimates_is_refused(tmp_path, content, message):
    path = tmp_path / "saved.json"
    if content:
        path.write_text(content if isinstance(content, str) else json.dumps(content))
    with pytest.raises(InputError, match=f"estimates: .*{message}"):
        make(policy={"estimates": str(path)})


def test_the_dead_band_stops_the_drift_of_the_parameter_that_a_hover_does_not_excite():
    drifts = []
    for dead_band in (0.0, 0.02):
        options = {"dead_band": dead_band, "tilt_gain": 1600.0}
        env, policy = make(policy=options, sensors={"noisy": True}, **AT_GOAL)
        heights = []
        for seconds in (20, 60):
            run(env, policy, seconds)
            heights.append(policy.estimates["vehicle"]["righting_moment"][2])
        drifts.append(np.ptp(heights))
    assert drifts[0] > 50 and drifts[1] < 2


def test_estimates_do_not_wind_up_against_a_current_that_is_too_strong():
    env, policy = make(current=(3, 0, 0), **AT_GOAL)
    run(env, policy, 10)
    assert abs(policy.estimates["vehicle"]["force"]).max() < 4 * 332.75


@pytest.mark.parametrize("law", ["computed_torque", "pid", "adaptive", "indirect"])
def test_when_a_thruster_fails_the_rest_take_over(law):
    failures = [{"thruster": "thruster1", "time": 20.0}, {"thruster": "thruster6", "time": 20.0}]
    errors = []
    for told in (True, False):
        thrusters = {"failures": failures, "report_failures": told}
        options = {"control": "velocity", "servos": {"law": law}, "thrusters": thrusters}
        env = gymnasium.make(ID, **options, **AT_GOAL, **QUICK).unwrapped
        errors.append(run(env, make_policy("icat", env), 21)[1]["position_error"])
        assert (env.data.ctrl[[0, 5]] == 0).all() == told
        assert np.allclose(env.conditions.distortion(), np.eye(6)) == told
    assert errors[0] < 0.1 * errors[1]
    assert env.conditions.uncontrolled_axes() == []


@pytest.mark.parametrize("law", ["pid", "adaptive", "indirect"])
def test_an_underactuated_layout_is_reported_and_its_other_axes_are_controlled(law):
    failures = [{"thruster": f"thruster{n}"} for n in (1, 4, 7, 8)]
    options = {"thrusters": {"failures": failures}, "current": (0, 0, 0)}
    start, goal = {"position": (0, 0, 0)}, {"position": (0.5, 1.0, -0.5), "rpy": (0, 0, 0.2)}
    env, policy = make(law, start=start, goal=goal, **options)
    observation, _ = run(env, policy, 60)
    assert env.conditions.metrics()["underactuated_in"] == "sway, roll"
    assert abs(observation["goal_error"][[0, 2, 4, 5]]).max() < 2e-3
    assert abs(observation["goal_error"][1]) > 0.5


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
def test_a_copy_of_a_policy_goes_on_alike_through_a_failure(clone):
    failures = [{"thruster": "thruster2", "time": 0.3}]
    env, policy = make(policy={"regressor": "recursive"}, arms=1, thrusters={"failures": failures})
    observation, _ = run(env, policy, 0.2)
    other = clone(policy)
    for _ in range(10):
        np.testing.assert_array_equal(action := policy(observation), other(observation))
        observation = env.step(action)[0]
    assert action[1] == 0


def test_a_law_that_would_not_run_says_so():
    with pytest.warns(UserWarning, match='servos.law = "pid"'):
        make("pid", control="velocity")
    with pytest.raises(InputError, match="gains of adaptive do nothing in velocity mode"):
        make(policy={"bandwidth": 2.0}, control="velocity")
    with pytest.raises(InputError, match=r"policy\.regressor: unknown key"):
        make("pid", {"regressor": "full"})

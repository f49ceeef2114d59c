"""The indirect adaptive law: its model, what it learns and keeps, and its loop gain."""

import copy
import json
import pickle

import gymnasium
import mujoco
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from halocline import InputError, make_policy
from halocline.controllers.dynamic.motion_regressor import PARAMETERS, fill_regressor
from halocline.controllers.dynamic.priors import nominal_parameters
from halocline.experiments.scenario import load_scenario
from tests.controllers.test_dynamic import AT_GOAL, ID, QUICK, run
from tests.support import run_episode

NOISY = {"sensors": {"noisy": True}}
PUSH = np.array([40.0, -30.0, 30.0, 3.0, -3.0, 5.0])
COARSE = ["environment.timestep=0.02", "environment.control_period=0.02", "compare={}"]


def make(law="indirect", policy=None, **options):
    options = {"control": "force", "duration": 1000} | QUICK | AT_GOAL | options
    env = gymnasium.make(ID, **options).unwrapped
    return env, make_policy(law, env, **(policy or {}))


def go_on(env, policy, observation, seconds):
    for _ in range(round(seconds / env.options.control_period)):
        observation = env.step(policy(observation))[0]
    return observation


def rich_moves(count):
    poses = np.random.default_rng(1).uniform(-1, 1, (count, 2, 3)) * [[0.5] * 3, [0.35, 0.35, 1]]
    return [{"position": p, "rpy": rpy, "duration": 4.0, "ramp": 0.4} for p, rpy in poses.tolist()]


def drag(vehicle):
    """Over the speed, at 0.3 m/s or rad/s. One range of speeds hardly tells the two terms apart."""
    return vehicle["linear_drag"] + 0.3 * vehicle["quadratic_drag"]


def assert_is_the_simulated_vehicle(learned, env):
    body, water = env.model.body("vehicle"), env.simulation.stepper.water
    wet = water.bodies[body.id]
    axes = Rotation.from_quat(body.iquat, scalar_first=True).as_matrix()
    rigid = np.r_[[body.mass[0]] * 3, axes**2 @ body.inertia]
    inertia = rigid + wet["added_mass"].diagonal()
    np.testing.assert_allclose(learned["inertia"].diagonal(), inertia, rtol=0.05)
    true = drag({key: wet[key].diagonal() for key in ("linear_drag", "quadratic_drag")})
    np.testing.assert_allclose(drag(learned)[:3], true[:3], rtol=0.07)
    np.testing.assert_allclose(drag(learned)[3:], true[3:], rtol=0.25)
    buoyancy = 9.81 * water.density * wet["volume"]
    righting = -buoyancy * wet["buoyancy_center"]
    np.testing.assert_allclose(learned["righting_moment"], righting, atol=-0.02 * righting[2])
    weight = 9.81 * body.mass[0] - buoyancy
    assert learned["wet_weight"] == pytest.approx(weight, abs=0.002 * buoyancy)


@pytest.mark.parametrize("vehicle", ["intervention", "bluerov2"])
def test_the_regressor_gives_the_wrench_that_the_simulator_needs(vehicle):
    env, _ = make(vehicle=vehicle, current=(0.3, -0.2, 0.1))
    env.reset(seed=0)
    parameters, random, data = nominal_parameters(env.plant), np.random.default_rng(0), env.data
    for _ in range(10):
        turn = Rotation.random(rng=random)
        data.qpos[3:7], data.qvel[:] = turn.as_quat(scalar_first=True), random.normal(size=6)
        env.simulation.forward()
        qacc, needed = random.normal(size=6), np.zeros(6)
        mujoco.mj_mulM(env.model, data, needed, qacc)
        needed += data.qfrc_bias - data.qfrc_passive
        linear, angular = turn.inv().apply(data.qvel[:3].copy()), data.qvel[3:]
        acceleration = np.r_[turn.inv().apply(qacc[:3]) - np.cross(angular, linear), qacc[3:]]
        regressor, attitude = np.zeros((6, PARAMETERS)), tuple(data.qpos[3:7])
        fill_regressor(regressor, attitude, np.r_[linear, angular], acceleration, (0.3, -0.2, 0.1))
        expected = np.r_[turn.inv().apply(needed[:3]), needed[3:]]
        np.testing.assert_allclose(regressor @ parameters, expected, atol=1e-6)


@pytest.mark.parametrize(("vehicle", "size"), [("intervention", 1.0), ("rexrov", 5.0)])
def test_it_learns_the_true_vehicle_and_keeps_it_through_a_new_current_and_a_push(vehicle, size):
    randomize = {"added_mass": 0.3, "quadratic_drag": 0.3, "volume": 0.005}
    moves = rich_moves(40)
    moves[-1]["wait"] = 100.0
    env, policy = make(vehicle=vehicle, moves=moves, randomize=randomize, **NOISY)
    observation, _ = run(env, policy, 110)
    assert_is_the_simulated_vehicle(policy.estimates["vehicle"], env)
    np.testing.assert_allclose(policy.estimates["sea"]["current"], (0.2, 0.2, 0), atol=0.01)

    env.simulation.current = (-0.1, 0.3, 0.0)
    observation = go_on(env, policy, observation, 25)
    assert_is_the_simulated_vehicle(policy.estimates["vehicle"], env)
    np.testing.assert_allclose(policy.estimates["sea"]["current"], (-0.1, 0.3, 0), atol=0.01)

    env.data.xfrc_applied[env.robot.vehicle] = size * PUSH
    go_on(env, policy, observation, 40)
    assert_is_the_simulated_vehicle(policy.estimates["vehicle"], env)
    integral = policy.estimates["integral"]["force"]
    np.testing.assert_allclose(integral, -size * PUSH[:3], atol=size * 10)


def test_while_it_learns_it_answers_a_disturbance_exactly_as_the_pid_does():
    """So the loop gains are equal. The vehicle is held level, where the integrals' frames agree."""
    actions = []
    for law in ("pid", "indirect"):
        env, policy = make(law)
        observation, _ = env.reset(seed=0)
        errors = np.random.default_rng(0).normal(0, 0.02, (200, 9))
        actions.append([])
        for error in errors + 0.01:
            observation["vehicle_pose"][:3], observation["vehicle_velocity"][:] = np.split(
                error, [3]
            )
            actions[-1].append(policy(observation))
    assert policy.estimates["vehicle"]["inertia"].any() and np.ptp(actions[0]) > 0.2
    np.testing.assert_allclose(*actions, atol=1e-6)


def test_a_noisy_hover_in_gusts_leaves_what_was_learned_alone():
    moves = rich_moves(8)
    moves[-1]["wait"] = 200.0
    env, policy = make(moves=moves, flow={"gauss_markov": {}}, **NOISY)
    observation, _ = run(env, policy, 45)
    before = policy.estimates["vehicle"]
    go_on(env, policy, observation, 60)
    after = policy.estimates["vehicle"]
    for key in ("inertia", "linear_drag", "quadratic_drag"):
        assert before[key].any()
        np.testing.assert_array_equal(after[key], before[key])
    np.testing.assert_allclose(after["righting_moment"], before["righting_moment"], atol=1)


def test_saturated_thrusters_do_not_distort_what_is_learned():
    thrusters = {"forward_limit": 60, "reverse_limit": 60}
    env, policy = make(moves=rich_moves(30), thrusters=thrusters, duration=120, **NOISY)
    _, log = run_episode(env, policy, 0)
    assert (abs(log["action"]).max(axis=1) > 0.999).mean() > 0.5
    assert_is_the_simulated_vehicle(policy.estimates["vehicle"], env)
    assert abs(log["estimates"]).max() < 4 * 60


def test_estimates_stay_bounded_when_the_thrusters_give_next_to_nothing():
    """The vehicle then seems twenty times as heavy as it is."""
    env, policy = make(moves=rich_moves(10), thrusters={"gain": 0.05}, trim=True, **NOISY)
    run(env, policy, 40)
    masses = policy.estimates["vehicle"]["inertia"].diagonal()[:3]
    assert 2 < (masses / (309.935 + np.array([129.74, 203.32, 608.92]))).max() <= 3


@pytest.mark.parametrize("name", ["pitch-move", "yaw-move"])
def test_it_halves_the_peak_errors_of_the_pid(name):
    peaks = []
    for law in ("indirect", "pid"):
        scenario = load_scenario(name, COARSE, law)
        env = scenario.make_environment()
        policy = scenario.make_policy(env)
        observation, errors = run(env, policy, 130)[0], []
        for _ in range(2000):
            observation, *_, info = env.step(policy(observation))
            errors.append([info["position_error"], info["orientation_error"]])
        peaks.append(np.max(errors, axis=0))
    assert (peaks[0] < 0.5 * peaks[1]).all()


@pytest.mark.long
def test_beneath_a_mission_it_passes_the_published_ratios_and_learns_no_tilt():
    route = {"start": {"position": (0, 0, -3)}, "waypoints": [(3, 1, -3), (3, -2, -3), (0, 0, -3)]}
    integrals = []
    for law in ("pid", "indirect"):
        options = {"servos": {"law": law}, "land": False} | route | QUICK
        env = gymnasium.make("halocline/Waypoints-v0", **options).unwrapped
        episode, log = run_episode(env, make_policy("icat", env), 0)
        assert episode.failure() is None
        metrics = env.metrics(log)
        integrals.append([metrics[f"{kind}_error_integral"] for kind in ("linear", "angular")])
    assert (np.divide(*integrals) > (1.07, 1.4)).all()
    learned = env.robots[0].drive.servos.vehicle.named_estimates()["vehicle"]
    assert learned["inertia"][5, 5] == pytest.approx(34.78853 + 11.28968, rel=0.05)
    assert learned["righting_moment"][2] == 0


@pytest.mark.parametrize("name", ["indirect", "icat"])
def test_in_force_mode_it_runs_beneath_a_mission_as_it_does_in_velocity_mode(name):
    poses, options = [], {"servos": {"law": "indirect"}} | QUICK
    for control, policy in (("force", name), ("velocity", "icat")):
        env = gymnasium.make("halocline/Waypoints-v0", control=control, **options).unwrapped
        observation, _ = run(env, make_policy(policy, env), 5)
        poses.append(observation["vehicle_pose"])
    assert abs(observation["vehicle_velocity"]).max() > 0.02
    np.testing.assert_allclose(*poses, atol=1e-5)


def test_saved_estimates_pass_from_beneath_velocity_mode_to_a_policy_that_keeps_them(tmp_path):
    options = {"moves": rich_moves(6)}
    env, guide = make(control="velocity", servos={"law": "indirect"}, **options)
    run(env, guide, 24)
    env.save_estimates(tmp_path)
    saved = json.loads((tmp_path / "estimates.json").read_text())
    assert (saved["format"], saved["form"]) == (1, "indirect")
    errors = []
    for start in ({}, {"estimates": str(tmp_path)}):
        env, policy = make(policy={"learn": False} | start, duration=8, **options)
        errors.append(run_episode(env, policy, 0)[1]["orientation_error"].max())
    assert errors[1] < 0.3 * errors[0]
    assert {k: v.tolist() for k, v in policy.estimates["vehicle"].items()} == saved["vehicle"]
    with pytest.raises(InputError, match="the form 'indirect', not 'full'"):
        make("adaptive", {"estimates": str(tmp_path)})
    with pytest.raises(InputError, match="Was it learned on another"):
        make(policy={"estimates": str(tmp_path)}, vehicle="bluerov2")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "reads format 1, got 2"),
        ({"deviations": []}, "deviations: expected a table of inertia, "),
        ({"vehicle": {"mass": 1}}, "vehicle: expected a table of"),
        ({"vehicle": {"inertia": [1] * 6}}, r"vehicle.inertia: expected shape \(6, 6\)"),
        ({"vehicle": {"inertia": np.tri(6).tolist()}}, "expected a symmetric matrix"),
        ({"vehicle": {"linear_drag": [-1] * 6}}, "linear_drag: this vehicle allows 0 to"),
    ],
)
def test_a_bad_file_of_estimates_is_refused(tmp_path, change, message):
    env, policy = make()
    policy.save(path := tmp_path / "saved.json")
    content = json.loads(path.read_text())
    for key, value in change.items():
        content[key] = content[key] | value if isinstance(value, dict) else value
    path.write_text(json.dumps(content))
    with pytest.raises(InputError, match=f"estimates: .*{message}"):
        make_policy("indirect", env, estimates=str(path))


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
def test_a_copy_goes_on_alike_through_a_failure_and_a_reset_forgets(clone):
    failures = [{"thruster": "thruster2", "time": 1.1}]
    env, policy = make(moves=rich_moves(1), thrusters={"failures": failures})
    observation, _ = run(env, policy, 1)
    first, other = observation["vehicle_pose"].copy(), clone(policy)
    for _ in range(10):
        np.testing.assert_array_equal(action := policy(observation), other(observation))
        observation = env.step(action)[0]
    assert action[1] == 0
    np.testing.assert_array_equal(run(env, other, 1)[0]["vehicle_pose"], first)

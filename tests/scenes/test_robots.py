"""Any robot in any environment, and several in one scene."""

import copy
import json
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

from halocline import InputError, make_policy
from halocline.cli import execute
from halocline.cockpit.flight import Flight, flight_scenario
from halocline.envs import ENVIRONMENTS
from halocline.experiments.scenario import load_scenario
from tests.support import run_episode

EXAMPLES = Path(__file__).parents[2] / "examples"
OWN_VEHICLE = EXAMPLES / "own-robot" / "bluerov2.toml"
UR5E = load_scenario(EXAMPLES / "own-task" / "lever.toml").environment["arms"][0]
WORKSITE = "halocline/Worksite-v0"
WET = sorted(ENVIRONMENTS.keys() - {"halocline/Bimanual-v0", "halocline/JacoReach-v0"})
ARM_COUNTS = {
    "Circle": 1,
    "Grasp": 2,
    "NoduleInspection": 1,
    "StationKeeping": 1,
    "Transport": 2,
    "UvmsReach": 1,
    "Valve": 1,
}


def run(scenario, *changes):
    scenario = load_scenario(scenario, changes)
    env = scenario.make_environment()
    return run_episode(env, scenario.make_policy(env), 0)


@pytest.mark.parametrize("name", WET)
def test_every_environment_at_sea_takes_a_users_vehicle(name):
    env = gymnasium.make(name, vehicle=OWN_VEHICLE).unwrapped
    observation, _ = env.reset(seed=0)
    assert all(env.model.body(f"{robot.prefix}vehicle").mass == 13.5 for robot in env.robots)
    assert env.step(np.zeros(env.action_space.shape))[0].keys() == observation.keys()


@pytest.mark.parametrize(("name", "count"), ARM_COUNTS.items())
@pytest.mark.long
def test_every_environment_with_arms_takes_a_users(name, count):
    arm = {key: UR5E[key] for key in ("model", "gripper", "home")}
    env = gymnasium.make(f"halocline/{name}-v0", arms=[arm] * count).unwrapped
    observation, _ = env.reset(seed=0)
    assert len(observation["joint_position"]) == 6 * count
    assert env.step(np.zeros(env.action_space.shape))[4]["joint_margin"] > 0
    if name != "StationKeeping":
        with pytest.raises(InputError, match=f"arms: this environment takes {count}, got 3"):
            gymnasium.make(f"halocline/{name}-v0", arms=["uvms"] * 3)


@pytest.mark.parametrize("vehicle", ["rexrov", "bluerov2"])
def test_the_valve_is_turned_from_another_vehicle(vehicle):
    floats = ["environment.clamped=false"] * (vehicle == "rexrov")
    episode, log = run("valve", f"environment.vehicle={vehicle}", *floats)
    assert episode.failure() is None and abs(np.degrees(log["valve_angle"].max()) - 90) < 3


@pytest.mark.long
def test_the_bluerov2_runs_the_waypoints_and_lands():
    episode, log = run("waypoints", "environment.vehicle=bluerov2")
    assert episode.failure() is None and log["skid_contact"][-1].all()
    assert log["vehicle_pose"][-1, 2] == pytest.approx(-5 + 0.177, abs=0.005)


@pytest.mark.long
def test_the_bluerov2_flies_the_survey_and_can_be_piloted(tmp_path):
    episode, log = run("pilot-survey", "environment.vehicle=bluerov2")
    assert episode.failure() is None and log["panel_distance"].min() > 1
    changes = [f"environment.vehicle={json.dumps(str(OWN_VEHICLE))}", "environment.duration=0.3"]
    assert Flight(flight_scenario("pilot-survey", changes), tmp_path / "flight").fly()["success"]


def robot(name, y, **more):
    return {"name": name, "vehicle": "intervention", "start": {"position": (0, y, 0)}} | more


@pytest.mark.parametrize("control", ["velocity", "force", "kinematic"])
def test_each_of_two_robots_moves_as_it_would_alone(control):
    arm = {"arms": [{"model": "uvms", "mount": "bow_mount"}], "posture": [0, 1, 0, -2, 0, 0.5, 0]}
    robots = [robot("a", 0, trim=True, **arm), robot("b", 5, vehicle="rexrov")]
    shared = {"control": control, "current": (0.2, 0, 0)}
    both = gymnasium.make(WORKSITE, robots=robots, **shared).unwrapped
    alone = [gymnasium.make(WORKSITE, robots=[each], **shared).unwrapped for each in robots]
    assert both.action_names == alone[0].action_names + alone[1].action_names
    assert {name.partition("/")[0] for name in both.action_names} == {"a", "b"}
    for env in (both, *alone):
        env.reset(seed=0)
    split = len(alone[0].action_names)
    for action in np.random.default_rng(0).uniform(-0.3, 0.3, (30, len(both.action_names))):
        together = both.step(action)[0]
        apart = alone[0].step(action[:split])[0] | alone[1].step(action[split:])[0]
    assert together.keys() == apart.keys() >= {"a/joint_position", "b/vehicle_pose"}
    for key, value in together.items():
        np.testing.assert_allclose(value, apart[key], atol=1e-6)


def test_sensors_and_failures_belong_to_their_own_robot():
    robots = [robot("a", 0, arms=[{"model": "uvms", "mount": "bow_mount"}]), robot("b", 2)]
    failures = [{"thruster": "b/thruster2", "time": 0.0}]
    sensors = {"noisy": True, "wrist": {}, "scanner": {"beams": 2, "noise": 0}}
    options = {"robots": robots, "sensors": sensors, "thrusters": {"failures": failures}}
    env = gymnasium.make(WORKSITE, **options).unwrapped
    check_env(env, skip_render_check=True)
    observation, _ = env.reset(seed=0)
    assert "a/wrist" in observation and "b/wrist" not in observation
    assert observation["a/thruster_health"].all() and observation["b/thruster_health"][1] == 0
    np.testing.assert_allclose(observation["a/scanner"], (10, 2 - 0.4125))  # It sees the other.
    other, action = copy.deepcopy(env), make_policy("icat", env)(observation)
    assert data_equivalence(env.step(action), other.step(action), exact=True)


def test_two_vehicles_change_places_and_the_run_repeats(tmp_path):
    scenario, first = EXAMPLES / "own-task" / "two-vehicles.toml", tmp_path / "first"
    assert execute(["run", str(scenario), "--no-video", "--out", str(first)]) == 0
    assert execute(["run", str(first), "--no-video", "--out", str(tmp_path / "again")]) == 0
    logs = [np.load(tmp_path / name / "log.npz") for name in ("first", "again")]
    np.testing.assert_array_equal(logs[0]["qpos"], logs[1]["qpos"])
    blind = run(scenario, 'policy.leave_out=["obstacle_distance"]', "environment.control=kinematic")
    assert "large/vehicle collided with small/vehicle" in blind[0].failure()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"robots": [robot("a", 0)], "vehicle": "rexrov"},
            "vehicle: with `robots`, give it in each",
        ),
        ({"robots": [robot("a", 0), robot("a", 3)]}, r"robots\[1\].name: 'a' is taken"),
        ({"robots": [robot("a", 0), robot(None, 3)]}, r"robots\[1\].name: each of several"),
        ({"robots": [robot("a", 0), robot("b", 3, start=None)]}, r"robots\[1\].start: each of"),
        ({"robots": [{"name": "a"}]}, r"robots\[0\]: it needs a `vehicle`, or `arms`"),
        ({"robots": [robot("a", 0), robot("b", 0.5)]}, "At the start, a/vehicle touches b/vehicle"),
        ({"robots": [robot("a", 0, posture=[1])]}, r"robots\[0\].posture: expected shape \(0,\)"),
    ],
)
def test_robots_that_cannot_be_used_are_refused_by_name(options, message):
    with pytest.raises(InputError, match=message):
        gymnasium.make(WORKSITE, **options).reset(seed=0)

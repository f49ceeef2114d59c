"""The aids, their exclusions, the command frames and the survey."""

import copy
import itertools
import math
import pickle

import gymnasium
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import halocline
from halocline import InputError
from halocline.controllers.piloting.aids import AIDS, SAFETY, Cue
from halocline.experiments.scenario import load_scenario
from tests.piloting.flights import fly
from tests.support import make, run_episode

OPEN_WATER = (0, 0, -102)
FULL = [1, 1, 1, 1, 1, 1]


def coordinates(log):
    return np.c_[log["qpos"][:, :3], log["rpy"]]


@pytest.mark.parametrize(
    ("aid", "set_point", "expected"),
    [
        ("position", [1, -1, -101.5], [1, -1, -101.5, 0.1, 0.2, 3]),
        ("orientation", [-0.3, 0.4, -2.5], [0, 0, -102, -0.3, 0.4, -2.5]),
        ("pose", [1, 0, -103, 0.2, -0.2, 2], [1, 0, -103, 0.2, -0.2, 2]),
        ("attitude", [0, 0], [0, 0, -102, 0, 0, 3]),
        ("heading", [-0.1, 2], [0, 0, -102, 0.1, -0.1, 2]),
        ("depth", 101, [0, 0, -101, 0.1, 0.2, 3]),
        ("pose", True, [0, 0, -102, 0.1, 0.2, 3]),
    ],
)
def test_an_aid_brings_its_coordinates_to_the_set_point_and_the_rest_stay(aid, set_point, expected):
    taken = np.isin(["x", "y", "z", "roll", "pitch", "yaw"], AIDS[aid].takes)
    script = [{"aids": {aid: set_point}, "stick": FULL if taken.all() else [0] * 6}]
    log = fly(script, 11, OPEN_WATER, (0.1, 0.2, 3))
    np.testing.assert_allclose(coordinates(log)[-1], expected, atol=0.01)
    assert abs(log["tether_turns"]).max() < 0.2  # The short way round.


def test_altitude_follows_the_ground():
    log = fly([{"aids": {"altitude": 3}, "stick": [0.5, 0, 1, 0, 0, 0]}], 14, (17, 0, -102.7))
    assert np.ptp(log["depth"][500:]) > 0.3
    np.testing.assert_allclose(log["altitude"][500:], 3, atol=0.15)


def test_field_of_view_keeps_the_camera_on_the_panel_while_the_stick_moves_the_vehicle():
    script = [{"aids": {"field_of_view": True}}, {"time": 14, "stick": [0, 1, 0, 0, 0, 0]}]
    log = fly(script, 20, (4, 0, -104), (0, 0, 2.5))
    assert log["view_angle"][1400:].max() < 0.03
    np.testing.assert_allclose(log["qpos"][1400, :3], (4, 0, -104), atol=0.01)
    assert log["qpos"][-1, 1] > 1.5


@pytest.mark.parametrize("frame", ["world", "yaw", "body"])
def test_the_stick_is_a_twist_in_the_command_frame(frame):
    rpy, twist = (0.2, -0.3, 2.0), np.array([0.5, -0.3, 0.2, 0.1, -0.2, 0.3])
    log = fly([{"frame": frame, "stick": twist}], 1, OPEN_WATER, rpy, control="kinematic")
    body = Rotation.from_quat(log["qpos"][-1, 3:], scalar_first=True)
    yaw = Rotation.from_euler("z", body.as_euler("xyz")[2])
    turn = {"world": Rotation.identity(), "yaw": yaw, "body": body}[frame]
    expected = turn.apply((twist * [0.4, 0.3, 0.3, 0.3, 0.3, 0.4]).reshape(2, 3))
    moved = [log["qvel"][-1, :3], body.apply(log["qvel"][-1, 3:])]
    np.testing.assert_allclose(moved, expected, atol=2e-3)


def test_aids_exclude_each_other_just_where_they_would_conflict():
    env, policy = make("halocline/Pilot-v0", "pilot")
    observation = env.reset(seed=0)[0]
    groups = [
        {"depth", "altitude", "position", "pose"},
        {"attitude", "heading", "field_of_view", "orientation", "pose"},
    ]
    for one, other in itertools.permutations(AIDS, 2):
        policy.script = [Cue(aids={one: True}), Cue(aids={other: True})]
        policy.reset()
        policy(observation)
        conflict = any({one, other} <= group for group in groups)
        running = set(itertools.chain(*policy.assistant.levels()))
        assert (one in running, other in running) == (not conflict, True)


def test_holding_station_sets_aside_the_stick_and_the_aids_until_it_is_lifted():
    script = [
        {"stick": [1, 0, 0, 0, 0, 1], "aids": {"depth": 98}},
        {"time": 3, "hold_station": True},
        {"time": 4, "stick": FULL},
        {"time": 12, "hold_station": False},
    ]
    path = coordinates(fly(script, 14, OPEN_WATER, current=(0.2, 0.2, 0)))
    np.testing.assert_allclose(path[1200], path[300], atol=0.01)
    np.testing.assert_allclose(path[-1] - path[1200], [0, 0, 0.5, 0, 0, 0], atol=0.06)


@pytest.mark.long
def test_the_survey_inspects_the_panel_and_depth_hands_over_to_altitude_by_itself():
    scenario = load_scenario("pilot-survey")
    env = scenario.make_environment()
    episode, log = run_episode(env, scenario.make_policy(env), 0)
    assert episode.failure() is None
    assert log["panel_distance"].min() > 2
    assert abs(log["rpy"][:, :2]).max() < math.pi / 4
    assert log["tether_turns"].max() > 1 > 10 * abs(log["tether_turns"][-1])

    beyond = log["qpos"][:, 0] > 13.5  # Past the panel, where the ground starts to rise.
    acting = log["aids_acting"][:, SAFETY.index("minimum_altitude")] > 0
    assert log["aids_on"][beyond, list(AIDS).index("depth")].all()
    handover = np.flatnonzero(beyond & acting)[0]
    assert log["depth"][handover] == pytest.approx(100, abs=0.02)
    assert log["depth"][handover:].min() < 98.5
    assert 5 < log["altitude"][beyond].min() < 5.3


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))])
def test_a_copy_of_the_policy_goes_on_alike(clone):
    env, policy = make("halocline/Pilot-v0", "pilot", sensors={"noisy": True})
    observation = env.reset(seed=0)[0]
    for step in range(60):
        if step == 30:
            other = clone(policy)
        action = policy(observation)
        if step >= 30:
            np.testing.assert_array_equal(other(observation), action)
        observation = env.step(action)[0]


def test_a_script_in_ned_is_converted():
    cue = Cue.parse({"stick": FULL, "aids": {"pose": [1, 2, 3, 0.1, 0.2, 0.3]}}, frame="ned")
    assert cue.stick == (1, -1, -1, 1, -1, -1)
    assert cue.aids == {"pose": [1, -2, -3, 0.1, -0.2, -0.3]}


@pytest.mark.parametrize(
    ("cue", "message"),
    [
        ({"stick": [2, 0, 0, 0, 0, 0]}, r"stick: expected numbers from -1 to 1"),
        ({"stick": [1]}, r"stick: expected shape \(6,\)"),
        ({"frame": "ned"}, "frame: expected 'world', 'body' or 'yaw'"),
        ({"aids": {"dept": 3}}, "aids: unknown name 'dept'. Did you mean 'depth'"),
        ({"aids": {"depth": -3}}, "aids.depth: expected its depth from 0"),
        ({"aids": {"attitude": 0}}, r"aids.attitude: expected shape \(2,\)"),
        ({"aids": {"depth": 3, "altitude": 2}}, "aids.depth: it excludes altitude"),
        ({"time": 0.5}, "time: expected 1.0 or later"),
    ],
)
def test_a_bad_cue_is_refused_by_name(cue, message):
    env = gymnasium.make("halocline/Pilot-v0")
    with pytest.raises(InputError, match=r"^policy.script\[1\]." + message):
        halocline.make_policy("pilot", env, script=[{"time": 1}, {"time": 2} | cue])


def test_the_policy_needs_its_environment():
    with pytest.raises(InputError, match="needs the range sensors"):
        make("halocline/Transport-v0", "pilot")

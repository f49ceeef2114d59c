"""Whole turns, a vertical nose and a map's coordinates change nothing that they should not."""

import math

import mujoco
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import halocline
from halocline.errors import InputError
from halocline.experiments.scenario import amend_scenario, read_scenario
from halocline.scenes.saving import with_keyframe
from tests.support import make, run_episode

UTM = np.array([500_000.0, 9_600_000.0, 0.0])
JACO = [4.71, 2.84, 0.0, 0.75, 4.62, 4.48, 4.88]  # Joints 1, 3, 5 and 7 are endless.


def follow(env, tasks, steps):
    """The last observation of a mission that has these tasks alone."""
    actions = [{"name": "go", "tasks": list(tasks)}]
    policy = halocline.make_policy("hqp", env, tasks=tasks, actions=actions)
    observation, _ = env.reset(seed=0)
    for _ in range(steps):
        observation, *_ = env.step(policy(observation))
    return observation


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("count_turns", [False, True])
def test_an_endless_joint_goes_the_short_way_unless_turns_count(seed, count_turns):
    rng = np.random.default_rng(seed)
    nudge, turns = rng.uniform(-0.2, 0.2, 7), np.zeros(7)
    turns[::2] = rng.choice([-1, 1], 4) * math.tau
    env, _ = make("halocline/JacoReach-v0", "zero", start=JACO, obstacles=[], control="kinematic")
    posture = {"target": (JACO + nudge + turns).tolist(), "count_turns": count_turns}
    end = follow(env, {"posture": posture | {"gain": 5.0, "max_speed": 0.6}}, 1400)
    np.testing.assert_allclose(end["joint_position"], JACO + nudge + count_turns * turns, atol=1e-4)


def vehicle_at(rpy, **options):
    place = {"position": (0, 0, 0), "rpy": rpy}
    return make("halocline/StationKeeping-v0", "zero", start=place, **options)[0]


def angle_between(rpy, quaternion):
    turn = Rotation.from_quat(quaternion, scalar_first=True)
    return (Rotation.from_euler("xyz", rpy).inv() * turn).magnitude()


@pytest.mark.parametrize("pitch", [math.pi / 2, -math.pi / 2])
def test_an_imu_that_points_straight_up_or_down_gives_its_attitude(pitch):
    env = vehicle_at((0, 0, 3), sensors={"imu": {"rpy": (0, pitch, 0)}})
    true = Rotation.from_euler("xyz", (0, pitch, 3)).as_quat(scalar_first=True)
    assert angle_between(env.reset(seed=0)[0]["imu"][6:], true) < 1e-7


@pytest.mark.parametrize(
    ("start", "goal"),
    [((0, 0, 0), (0.3, math.pi / 2, -0.5)), ((0.4, -math.pi / 2, 2.0), (0.0, 0.2, 1.0))],
)
def test_the_coordinates_task_goes_to_and_from_a_vertical_nose(start, goal):
    task = {"axes": ["roll", "pitch", "yaw"], "rpy": goal, "gain": 2.0}
    end = follow(vehicle_at(start, control="kinematic"), {"coordinates": task}, 1800)
    assert angle_between(goal, end["vehicle_pose"][3:]) < 1e-3


def test_a_pitch_that_no_attitude_has_is_refused():
    with pytest.raises(InputError, match=r"rpy\[1\]: a pitch lies within"):
        follow(vehicle_at((0, 0, 0)), {"coordinates": {"axes": ["pitch"], "rpy": (0, 2, 0)}}, 0)


@pytest.mark.parametrize("roll", [3.0, -3.0])
def test_a_range_of_roll_may_lie_across_half_a_turn(roll):
    task = {"within": {"roll": 0.5}, "rpy": (math.pi, 0, 0)}
    end = follow(vehicle_at((roll, 0, 0), control="kinematic"), {"coordinate_limits": task}, 50)
    assert angle_between((roll, 0, 0), end["vehicle_pose"][3:]) < 1e-9


def settings_at(name, origin, changes):
    """A built-in scenario, moved somewhere else."""

    def at(*position, **more):
        return {"position": (origin + position).tolist()} | more

    table = read_scenario(name, False)
    stated = table["environment"]
    for key in ("start", "goal"):
        place = stated.get(key, {"position": (0, 0, 0)})
        if key == "start" or key in stated:
            stated[key] = place | at(*place["position"])
    for prop in stated.get("props", []):
        prop |= at(*prop["position"])
    if name == "worksite":
        stated["objectives"][1]["goal"] = at(3.5, -1.2, -2.0)
    if name == "uvms-obstacles":
        stated["structure"], stated["obstacles"] = False, [at(3, 1.2, -1, shape="sphere", radius=1)]
    return amend_scenario(table, changes)


@pytest.mark.parametrize("name", ["transport", "worksite", "uvms-obstacles"])
def test_a_mission_in_utm_goes_as_it_does_at_the_origin(name):
    """Rounding can send a search of the joints another way, so the planner keeps to the hand's."""
    by_hand = {"policy.planner.stages": ["cartesian"], "environment.control": "kinematic"}
    ends = []
    for origin in (np.zeros(3), UTM):
        scenario = settings_at(name, origin, by_hand if name == "uvms-obstacles" else {})
        env = scenario.make_environment()
        episode, log = run_episode(env, scenario.make_policy(env), seed=0)
        assert episode.failure() is None
        ends.append((log["time"][-1], log["vehicle_pose"][-1, :3] - origin))
    assert ends[1][0] == pytest.approx(ends[0][0], abs=0.1)
    np.testing.assert_allclose(ends[1][1], ends[0][1], atol=0.005)


def test_a_vehicle_in_utm_is_planned_clear_of_a_rock_that_its_hull_would_have_to_slide_along():
    scenario = settings_at("uvms-obstacles", UTM, {"policy.planner.improve": False})
    env = scenario.make_environment()
    episode, log = run_episode(env, scenario.make_policy(env), seed=0)
    assert episode.failure() is None and log["value/obstacle_distance"].min() > 0.12


def test_a_saved_scene_keeps_every_digit_of_a_place_in_utm():
    place = UTM + (0.123, 0.456, 0.0)
    rock = {"shape": "sphere", "radius": 0.5, "position": place + (3, 0, 0)}
    scene = {"vehicle": "bluerov2", "start": {"position": place}, "obstacles": [rock]}
    env, _ = make("halocline/Reach-v0", "zero", **scene)
    env.reset(seed=0)
    xml = with_keyframe(env.unwrapped.scene_xml, "start", env.unwrapped.data)
    model = mujoco.MjModel.from_xml_string(xml)
    np.testing.assert_array_equal(model.key("start").qpos[:3], place)
    np.testing.assert_array_equal(model.body("obstacle1").pos, rock["position"])


def test_a_place_off_the_planet_and_a_current_like_a_northing_are_refused():
    with pytest.raises(InputError, match=r"start.position\[1\]: expected less than"):
        make("halocline/StationKeeping-v0", start={"position": (0, 1e9, 0)})
    with pytest.raises(InputError, match=r"current\[1\]: expected less than"):
        make("halocline/StationKeeping-v0", current=UTM)

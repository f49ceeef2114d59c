"""Depth frames as points, and the map that a mission keeps of them."""

import math
import pickle

import gymnasium
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import halocline
from halocline import InputError
from halocline.controllers.mapping.cameras import Shot
from halocline.controllers.mapping.voxels import Voxels
from halocline.experiments.scenario import load_scenario
from halocline.planners import Problem, depth_to_points, plan, verify
from halocline.sensors.pinhole import Pinhole
from tests.support import run_episode

pytestmark = pytest.mark.long

AT_ORIGIN = (0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0)
WALL = {"shape": "box", "position": (2.0, 0.0, 0.0), "size": (0.1, 1.0, 1.0), "known": False}
RESOLUTION = 0.05


def test_a_pixels_point_lies_along_its_ray():
    """At 90°, the frame's edges are as far out as they are away. Pixels' centres are halfway."""
    points = depth_to_points([[2.0, 4.0], [np.nan, 6.0]], AT_ORIGIN, field_of_view=math.pi / 2)
    np.testing.assert_allclose(points, [[-1, 1, -2], [2, 2, -4], [3, -3, -6]])


def test_a_calibrated_frame_of_a_sphere_gives_points_on_it():
    """The frame is made in OpenCV's convention, with z ahead and y down."""
    (fx, fy, cx, cy), center, radius = (50.0, 60.0, 17.0, 9.5), np.array([0.1, -0.2, 2.0]), 0.5
    row, column = np.indices((24, 32))
    rays = np.stack(((column - cx) / fx, (row - cy) / fy, np.ones(row.shape)), axis=-1)
    a, b = (rays**2).sum(axis=-1), rays @ center
    with np.errstate(invalid="ignore"):
        depth = (b - np.sqrt(b**2 - a * (center @ center - radius**2))) / a
    optical, position = Rotation.from_rotvec([0.3, -1.1, 0.7]), np.array([5e5, 6e6, -30.0])
    turn = (optical * Rotation.from_rotvec([math.pi, 0, 0])).as_quat(scalar_first=True)
    points = depth_to_points(depth, [*position, *turn], intrinsics=(fx, fy, cx, cy))
    assert len(points) == np.isfinite(depth).sum() > 100
    distances = np.linalg.norm(points - position - optical.apply(center), axis=1)
    np.testing.assert_allclose(distances, radius, atol=1e-8)


def test_a_pixel_with_no_return_gives_no_point():
    depth = np.array([[0.0, -1.0, np.inf, 2.3, 2.2]], np.float32)  # This 2.3 is rounded down.
    assert len(depth_to_points(depth, AT_ORIGIN, field_of_view=1.0, max_range=2.3)) == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"depth": np.ones((4, 4), np.uint16)}, "depth: expected metres"),
        ({"depth": np.ones((4, 4, 3))}, "depth: expected metres"),
        ({"pose": [0.0] * 7}, "pose: expected a quaternion"),
        ({"field_of_view": 64}, "expected radians"),
        ({"field_of_view": None}, "either this or"),
        ({"field_of_view": None, "intrinsics": (0, 1, 1, 1)}, "must be positive"),
        ({"max_range": -1}, "max_range"),
    ],
)
def test_a_bad_frame_or_camera_is_refused(change, message):
    good = {"depth": np.ones((4, 4)), "pose": AT_ORIGIN, "field_of_view": 1.0}
    with pytest.raises(InputError, match=message):
        depth_to_points(**good | change)


def test_the_points_of_a_frame_are_an_obstacle_of_a_problem():
    """From above, the camera sees a plate that lies between the hand and its goal."""
    depth = np.full((24, 24), 1.1)
    points = depth_to_points(depth, (0.45, 0.0, 1.5, 1.0, 0.0, 0.0, 0.0), field_of_view=0.2)
    problem = {
        "robot": "panda",
        "start": [0.0, -0.2, 0.0, -1.7, 0.0, 1.5, 0.8],
        "goal": {"position": [0.6, 0.3, 0.2]},
    }
    cloud = {"shape": "points", "points": points, "radius": 0.01, "position": [0, 0, 0]}
    seen = Problem(**problem, obstacles=[cloud])
    result = plan(seen)
    assert result.success and verify(seen, result.time, result.q) is None
    blocked = plan(Problem(**problem | {"goal": {"position": [0.45, 0, 0.4]}}, obstacles=[cloud]))
    assert not blocked.success


def shot(depth):
    return Shot(depth, Pinhole.centered(depth.shape, 1.0), AT_ORIGIN, 10.0, 0.0, 0.0)


def test_only_a_voxel_that_is_seen_through_is_cleared():
    voxels, depth = Voxels(0.1, 100), np.full((40, 40), 10.0)
    depth[:, :19], depth[:8] = 1.0, np.nan
    hidden, at_an_edge, unread = (-0.55, 0.05, -2.05), (0.05, 0.05, -2.05), (0.55, 0.85, -2.05)
    behind, half_in_view, too_far = (0.05, 0.05, 2.05), (1.05, 0.05, -2.05), (3.05, 0.05, -10.55)
    kept = [hidden, at_an_edge, unread, behind, half_in_view, too_far]
    assert voxels.update(shot(depth), np.array([*kept, (0.55, 0.05, -2.05)]))
    assert voxels.update(shot(depth), np.zeros((0, 3)))
    np.testing.assert_allclose(voxels.centers(), sorted(kept))
    assert not voxels.update(shot(depth), np.array(kept))


def test_a_full_map_forgets_what_is_furthest():
    voxels, points = Voxels(1.0, 3), np.array([[x, 0.5, 0.5] for x in (9.5, 1.5, -7.5, 2.5, -1.5)])
    voxels.update(shot(np.ones((4, 4))), points)
    assert voxels.centers()[:, 0].tolist() == [-1.5, 1.5, 2.5] and voxels.forgotten == 2


def watch(camera=None, task=None, policy="icat", sensors=None, **scene):
    """A vehicle at the origin, whose mission only keeps its distance."""
    scene = {"vehicle": "bluerov2", "start": {"position": (0, 0, 0)}, "seabed": -1.0} | scene
    camera = {"width": 64, "height": 48, "range": 4.0} | (camera or {})
    sensors = {"depth": {"front": camera}} | (sensors or {})
    env = gymnasium.make("halocline/Worksite-v0", control="kinematic", sensors=sensors, **scene)
    tasks = {"obstacle_distance": {"cameras": ["front"]} | (task or {})}
    actions = [{"name": "watch", "tasks": ["obstacle_distance"]}]
    return env, halocline.make_policy(policy, env, tasks=tasks, actions=actions, ramp_time=0.0)


def drive(env, policy, steps, velocity=()):
    """The policy looks on, as the vehicle is moved. Return the centres of its voxels."""
    observation, _ = env.reset(seed=0)
    action = env.unwrapped.plant.idle_action()
    action[: len(velocity)] = velocity / env.unwrapped.robot.max_speed[: len(velocity)]
    policy.reset()
    for _ in range(steps):
        policy(observation)
        observation, *_ = env.step(action)
    return policy.mapper.voxels.centers()


def from_wall(points):
    beyond = abs(points - WALL["position"]) - np.array(WALL["size"]) / 2
    return beyond.max(axis=1)


@pytest.mark.parametrize("camera", [{"rate": 1.3}, {"rate": 5.0, "dropout": 0.6}])
def test_a_held_frame_is_not_smeared_by_later_motion(camera):
    env, policy = watch(camera, obstacles=[WALL])
    centers = drive(env, policy, 160, np.array([0.3, 0.2, 0.1, 0.0, 0.05, 0.2]))
    assert len(centers) >= (1 / RESOLUTION) ** 2
    assert from_wall(centers).max() <= RESOLUTION / 2 + 1e-3


def test_a_frame_that_never_changes_is_still_taken_along_a_flat_wall():
    long = WALL | {"position": (1.02, 0.0, 0.0), "size": (0.1, 40.0, 40.0)}
    env, policy = watch(obstacles=[long], seabed=-30.0)
    before = drive(env, policy, 1)[:, 1].max()
    after = drive(env, policy, 101, np.array([0.0, 0.3]))[:, 1].max()
    assert after - before == pytest.approx(0.3, abs=1.1 * RESOLUTION)


@pytest.mark.parametrize("solver", ["icat", "stpik", "hqp"])
def test_each_solver_backs_away_from_what_the_camera_sees(solver):
    near = WALL | {"position": (0.55, 0.0, 0.0)}
    env, policy = watch(task={"minimum": 0.4}, policy=solver, obstacles=[near], duration=0.5)
    _, log = run_episode(env, policy, 0)
    assert log["vehicle_pose"][-1, 0] < -0.03
    assert log["map_voxels"][0] > 50 and policy.metrics(log)["forgotten_voxels"] == 0


def test_the_map_is_never_further_than_the_wall_nor_a_diagonal_nearer():
    values = []
    for known in (True, False):
        env, policy = watch(
            task={"buffer": 2.0, "smoothing": 1e-5},
            obstacles=[WALL | {"known": known}],
            seabed=-9.0,
        )
        drive(env, policy, 1)
        values.append(policy.channels()["value/obstacle_distance"][0])
    assert 0 < values[0] - values[1] < math.sqrt(3) * RESOLUTION


def test_space_that_an_obstacle_has_left_is_cleared():
    leaving = WALL | {"motion": {"to": (2.0, 6.0, 0.0), "start_time": 0.1, "duration": 0.01}}
    env, policy = watch(obstacles=[leaving], seabed=-9.0)
    assert len(drive(env, policy, 5)) >= 400
    assert len(drive(env, policy, 25)) == 0


def test_the_robot_and_all_that_it_knows_stay_out_of_the_map_despite_noise():
    """The camera looks over an arm with a gripper, at a prop, an obstacle and dunes."""
    scene = {
        "vehicle": "intervention",
        "arms": [{"model": "uvms", "mount": "bow_mount"}],
        "props": [{"name": "spool", "model": "spool", "free": True, "position": (2.5, 0.7, -0.3)}],
        "obstacles": [{"shape": "sphere", "position": (3.0, -1.0, 0.0), "radius": 0.4}],
        "terrain": {"relief": 0.5, "wavelength": 3.0, "size": 12.0},
        "seabed": -1.8,
    }
    env, policy = watch({"width": 128, "height": 96}, sensors={"noisy": True}, **scene)
    assert len(drive(env, policy, 60)) == 0
    depth = env.unwrapped.photograph()["front_depth"]
    assert (depth < 1.0).sum() > 20 and (depth < 4.0).mean() > 0.4

    scene["props"][0]["known"] = False
    env, policy = watch(sensors={"noisy": True}, **scene)
    centers = drive(env, policy, 1)
    assert len(centers) > 5 and np.linalg.norm(centers - (2.5, 0.7, -0.3), axis=1).max() < 1.0


def test_a_camera_on_a_wrist_maps_an_obstacle_and_not_the_closing_fingers(tmp_path):
    finger = """<body name="{0}" pos="0 {1} 0"><joint name="{0}" type="slide" axis="0 {2} 0"
        range="0 0.1"/><geom type="box" size="0.02 0.005 0.05" pos="0 0 -0.3" mass="0.1"/></body>"""
    (tmp_path / "arm.xml").write_text(f"""<mujoco><compiler angle="radian"/><worldbody>
        <body name="post" pos="0 0 1"><geom size="0.03"/>
          <body name="boom"><joint name="swing" axis="0 0 1" range="-2 2"/>
            <geom type="capsule" fromto="0.1 0 0 0.5 0 0" size="0.02"/>
            <body name="palm" pos="0.5 0 -0.05"><site name="tool" pos="0 0 -0.3"/>
              <geom size="0.01" pos="0.05 0 0"/><camera name="eye" fovy="70" euler="0.1 0 0.5"/>
              {finger.format("a", 0.01, 1)}{finger.format("b", -0.01, -1)}
        </body></body></body></worldbody></mujoco>""")
    ball = {"shape": "sphere", "position": (0.3, 0.4, 0.2), "radius": 0.15, "known": False}
    env = gymnasium.make(
        "halocline/Worksite-v0",
        arms=[{"model": tmp_path / "arm.xml", "gripper": ["a", "b"]}],
        posture=[0.6],
        obstacles=[ball],
        sensors={"depth": {"eye": {}}},
    )
    tasks = {"obstacle_distance": {"cameras": "eye", "resolution": 0.01}}
    actions = [{"name": "watch", "tasks": ["obstacle_distance"]}]
    policy = halocline.make_policy("icat", env, tasks=tasks, actions=actions)
    observation, _ = env.reset(seed=0)
    for _ in range(60):
        policy(observation)
        observation, *_ = env.step([0.5, -1.0])
    distances = np.linalg.norm(policy.mapper.voxels.centers() - ball["position"], axis=1)
    assert len(distances) > 200 and abs(distances - 0.15).max() < 0.01
    assert (observation["eye_depth"] < 0.4).any()


def test_what_is_not_known_is_neither_observed_nor_in_the_nominal_scenery():
    crate = {"name": "crate", "model": "crate", "position": (1.0, 2.0, -1.0), "known": False}
    moving = WALL | {"motion": {"to": (3.0, 0.0, 0.0)}}
    known = WALL | {"position": (0.0, 3.0, 0.0), "known": True}
    env, _ = watch(obstacles=[moving, known], props=[crate])
    observation, _ = env.reset(seed=0)
    assert [key for key in observation if "crate" in key or "obstacle" in key] == ["obstacle2_pose"]
    assert observation["obstacle2_pose"][:3].tolist() == [0.0, 3.0, 0.0]
    assert {shape.body for shape in env.unwrapped.plant.robot.scenery} == {"seabed", "obstacle2"}


def test_each_of_several_robots_maps_with_its_own_camera():
    robots = [
        {"name": "a", "vehicle": "bluerov2", "start": {"position": (0.0, 0.0, 0.0)}},
        {"name": "b", "vehicle": "bluerov2", "start": {"position": (1.2, 0.3, 0.0)}},
    ]
    sensors = {"depth": {"a/front": {}}}
    env = gymnasium.make("halocline/Worksite-v0", robots=robots, obstacles=[WALL], sensors=sensors)
    seeing = {"a": {"tasks": {"obstacle_distance": {"cameras": ["front"], "padding": 0.05}}}}
    fleet = halocline.make_policy("icat", env, robots=seeing)
    fleet(env.reset(seed=0)[0])
    centers = fleet.policies["a/"].mapper.voxels.centers()
    assert len(centers) > 200 and from_wall(centers[centers[:, 2] > -2]).max() < RESOLUTION
    assert fleet.policies["b/"].mapper is None


def test_a_pickled_policy_goes_on_with_a_map_of_its_own():
    env, policy = watch(task={"minimum": 2.0}, obstacles=[WALL], seabed=-9.0)
    observation, _ = env.reset(seed=0)
    other = pickle.loads(pickle.dumps(policy))
    action = other(observation)
    assert action[0] < 0 and not len(policy.mapper.voxels.cells)
    np.testing.assert_array_equal(policy(observation), action)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"task": {"cameras": ["frnt"]}}, "obstacle_distance.cameras: unknown name 'frnt'"),
        ({"sensors": {"depth": {}}}, "Add `sensors.depth.front"),
        ({"task": {"cameras": [], "resolution": 0.1}}, "resolution: it is for the map"),
        ({"task": {"max_voxels": 10**9}}, "max_voxels"),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        watch(**options)


def test_two_tasks_must_agree_on_the_map_and_an_observation_must_have_the_frame():
    env, policy = watch()
    observation, _ = env.reset(seed=0)
    with pytest.raises(InputError, match="front_depth"):
        policy({key: value for key, value in observation.items() if key != "front_depth"})
    task = {"type": "obstacle_distance", "cameras": ["front"]}
    tasks, actions = (
        {"a": task, "b": task | {"resolution": 0.2}},
        [{"name": "x", "tasks": ["a", "b"]}],
    )
    with pytest.raises(InputError, match=r"b\.resolution: a mission has one map"):
        halocline.make_policy("icat", env, tasks=tasks, actions=actions)


def run_wall(*changes):
    scenario = load_scenario("unseen-wall", changes)
    env = scenario.make_environment()
    policy = scenario.make_policy(env)
    episode, log = run_episode(env, policy, 0)
    return episode.failure(), log, policy


def test_the_planner_goes_round_a_wall_that_only_its_camera_sees():
    failure, log, policy = run_wall()
    assert failure is None
    assert log["map_voxels"][0] == 0 and policy.metrics(log)["replans"] >= 1
    assert not -0.9 < log["vehicle_pose"][np.argmax(log["vehicle_pose"][:, 0] > 3.5), 1] < 1.5


def test_without_the_camera_it_hits_the_wall():
    task = "policy.tasks.obstacle_distance"
    changes = (
        f"{task}.cameras=[]",
        f"{task}.resolution=0.05",
        "environment.sensors.depth.front.rate=0.1",
    )
    failure, *_ = run_wall(*changes, "environment.duration=16.0")
    assert "vehicle collided with obstacle1" in failure

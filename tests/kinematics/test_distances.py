"""Distances against MuJoCo's, and the distance tasks against finite differences."""

import itertools

import gymnasium
import mujoco
import numpy as np
import pytest
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

from halocline import InputError
from halocline.controllers.tasks.task import task_types
from halocline.kinematics.geometry import hold
from halocline.kinematics.obstacles import Obstacle
from halocline.kinematics.proximity import list_near, make_watch
from halocline.kinematics.robot import Robot
from halocline.kinematics.shapes import hull_shape
from halocline.mjcf import load_asset
from halocline.spatial import IDENTITY
from tests.controllers.rigs import Rig

TASKS = task_types()
SOLIDS = ["sphere", "capsule", "box", "cylinder", "ellipsoid", "mesh"]
CLUTTER = [
    Obstacle(shape="sphere", position=(0.4, 0, 0.5), radius=0.1),
    Obstacle(shape="box", position=(-0.3, 0.3, 0.5), size=(0.3, 0.2, 0.5)),
    Obstacle(shape="cylinder", position=(0, -0.4, 0.6), radius=0.08, height=0.6),
    Obstacle(shape="capsule", position=(0.2, 0.4, 0.8), radius=0.05, height=0.3),
]


@pytest.fixture(scope="module")
def robots():
    uvms = Robot(gymnasium.make("halocline/Transport-v0").unwrapped.model)
    arms = {name: Robot(load_asset("arms", name).compile()) for name in ("jaco", "panda")}
    shapes = [obstacle.as_shape(index) for index, obstacle in enumerate(CLUTTER)]
    return {name: robot.among(shapes) for name, robot in (arms | {"uvms": uvms}).items()}


def least_distance(robot, horizon=9.0):
    """Of a robot's one shape from the scenery."""
    chain, _ = robot.chain()
    weights = np.ones((1, 1 + len(robot.scenery)))
    return list_near(chain, make_watch(chain, weights, horizon))["distance"].min(initial=horizon)


def loose_body(spec):
    body = spec.worldbody.add_body()
    body.add_joint()
    body.add_site(name="tool")
    return body


def random_geom(spec, body, kind, rng, turned=True):
    turn = Rotation.random(rng=rng) if turned else Rotation.identity()
    geom = body.add_geom(
        type=getattr(mujoco.mjtGeom, f"mjGEOM_{kind.upper()}"),
        size=rng.uniform(0.02, 0.25, 3),
        pos=rng.uniform(-0.3, 0.3, 3),
        quat=turn.as_quat(scalar_first=True),
    )
    if kind == "mesh":
        geom.meshname = f"mesh{len(spec.meshes)}"
        spec.add_mesh(name=geom.meshname, uservert=rng.uniform(-0.2, 0.2, 60))


@pytest.mark.parametrize(("one", "other"), list(itertools.product(SOLIDS, [*SOLIDS, "plane"])))
def test_a_distance_is_mujocos(one, other):
    rng, apart = np.random.default_rng(0), 0
    for trial in range(30):
        spec = mujoco.MjSpec()
        spec.option.ccd_tolerance, spec.option.ccd_iterations = 1e-10, 500
        random_geom(spec, loose_body(spec), one, rng, turned=trial % 3)
        random_geom(spec, spec.worldbody, other, rng, turned=trial % 3)
        model = spec.compile()
        mujoco.mj_kinematics(model, data := mujoco.MjData(model))
        distance = least_distance(Robot(model))
        expected = mujoco.mj_geomDistance(model, data, 0, 1, 9, None)
        assert (distance > 0) == (expected > 0)
        if expected > 0:
            apart += 1
            assert distance == pytest.approx(expected, abs=1e-6)
    assert apart > 5


def test_a_hull_that_rests_on_another_overlaps_by_just_so_much():
    """Whatever the axes that MuJoCo gives to each mesh."""
    rng = np.random.default_rng(0)
    for depth in rng.uniform(1e-5, 2e-3, 20):
        spec = mujoco.MjSpec()
        load, shelf = rng.uniform(-0.2, 0.2, (2, 12, 3))
        shelf[:, 2], shelf[:4] = -abs(shelf[:, 2]), [(x, y, 0) for x in (-1, 1) for y in (-1, 2)]
        load[:, 2] -= load[:, 2].min() + depth
        for name, body, corners in (("a", loose_body(spec), load), ("b", spec.worldbody, shelf)):
            spec.add_mesh(name=name, uservert=corners.ravel())
            body.add_geom(type=mujoco.mjtGeom.mjGEOM_MESH, meshname=name)
        assert least_distance(Robot(spec.compile())) == pytest.approx(-depth, abs=1e-6)


@pytest.mark.parametrize("kind", SOLIDS)
def test_a_surface_is_as_far_as_the_solid_that_it_bounds(kind):
    rng, apart = np.random.default_rng(1), 0
    for _ in range(15):
        random_geom(spec := mujoco.MjSpec(), loose_body(spec), kind, rng)
        robot, corners = Robot(spec.compile()), rng.normal(0.2, 0.08, (200, 3))
        triangles = corners[ConvexHull(corners).simplices]
        expected = least_distance(robot.among([hull_shape("solid", IDENTITY, corners)]))
        if expected > 0:
            apart += 1
            surface = hull_shape("surface", IDENTITY, triangles)
            assert least_distance(robot.among([surface])) == pytest.approx(expected, abs=1e-7)
    assert apart > 3


def test_a_cloud_is_as_far_as_its_nearest_ball():
    rng, spec = np.random.default_rng(0), mujoco.MjSpec()
    loose_body(spec).add_geom(size=[0.1, 0, 0])
    points = rng.uniform(-1, 1, (3000, 3))
    points = points[np.linalg.norm(points, axis=1) > 0.3]
    cloud = hull_shape("cloud", IDENTITY, points[:, None], 0.02)
    expected = np.linalg.norm(points, axis=1).min() - 0.12
    assert least_distance(Robot(spec.compile()).among([cloud])) == pytest.approx(expected)


def test_terrain_is_touched_just_when_mujoco_says():
    rng, spec = np.random.default_rng(0), mujoco.MjSpec()
    spec.add_hfield(name="h", nrow=5, ncol=7, size=[1, 2, 0.5, 1], userdata=rng.uniform(0, 1, 35))
    spec.worldbody.add_geom(type=mujoco.mjtGeom.mjGEOM_HFIELD, hfieldname="h")
    ball = loose_body(spec)
    ball.add_geom(size=[0.05, 0, 0])
    for x, y in rng.uniform(-0.9, 0.9, (25, 2)):
        model = spec.compile()
        mujoco.mj_kinematics(model, data := mujoco.MjData(model))
        ground = 2 - mujoco.mj_rayHfield(model, data, 0, [x, y, 2], [0, 0, -1])
        ball.pos = x, y, ground
        assert least_distance(Robot(spec.compile())) == pytest.approx(-0.05, abs=1e-6)


def test_a_load_is_part_of_the_hand_that_holds_it():
    model = mujoco.MjModel.from_xml_string(
        """<mujoco><worldbody><geom type="plane" size="1 1 1"/>
        <body name="ball" pos="0 0 .15"><freejoint/><geom size=".1"/></body>
        <body pos="0 0 .3"><joint type="slide"/><geom size=".02"/><site name="tool"/></body>
        </worldbody></mujoco>"""
    )
    rig = Rig(Robot(model), TASKS["obstacle_distance"](), ["ball"])
    rig.chain.frames["offset"][rig.frames["ball"], 2] = 0.15
    for hands, distance in (([], 0.03), ([2], 0.05), ([], 0.03)):  # From the ball; the floor.
        hold(rig.chain.geometry, rig.frames["ball"], hands)
        (row,), jacobian = rig.rows()
        assert (row["value"], jacobian[0, 0]) == pytest.approx((distance, 1))


@pytest.mark.parametrize("arm", ["jaco", "panda"])
def test_the_arm_touches_itself_just_when_mujoco_says(arm):
    model = load_asset("arms", arm).compile()
    robot, data, rng = Robot(model), mujoco.MjData(model), np.random.default_rng(0)
    for joint in range(7, model.njnt):
        data.qpos[joint] = model.numeric(f"{model.joint(joint).name}:home").data[0]
    rig, touching = Rig(robot, TASKS["self_collision"]()), []
    weights = np.zeros((len(robot.shapes),) * 2)
    weights[*robot.self_pairs.T] = 1
    watch = make_watch(rig.chain, weights, 0.05)
    for _ in range(1000):
        rig.scatter(rng)
        data.qpos[:7] = rig.chain.q
        mujoco.mj_fwdPosition(model, data)
        touching.append(list_near(rig.chain, watch)["distance"].min(initial=1) < 0)
        assert touching[-1] == (data.ncon > 0)
    assert sum(touching) > 5


@pytest.mark.parametrize("task", ["obstacle_distance", "self_collision"])
@pytest.mark.parametrize("name", ["jaco", "panda", "uvms"])
def test_a_rows_jacobian_is_the_slope_of_its_value(robots, name, task):
    rig, rng = Rig(robots[name], TASKS[task](buffer=0.1), ["goal"]), np.random.default_rng(0)
    active = 0
    for _ in range(100):
        rig.scatter(rng)
        velocity = rng.normal(size=rig.robot.size)
        rows, jacobian = rig.rows()
        clear = rows["value"] > 0
        active += np.count_nonzero(rows["activation"][clear])
        slope = rig.slope("value", velocity)
        np.testing.assert_allclose((jacobian @ velocity)[clear], slope[clear], atol=2e-3)
    assert active > 5


def turning_link(geom, obstacle):
    """A link that lies level, 5 cm above an obstacle, when its joint is at zero."""
    model = mujoco.MjModel.from_xml_string(
        f"""<mujoco><worldbody><geom {obstacle}/><body pos="0 0 .07"><joint axis="0 1 0"/>
        <geom {geom}/><site name="tool"/></body></worldbody></mujoco>"""
    )
    return Rig(Robot(model), TASKS["obstacle_distance"]())


@pytest.mark.parametrize(
    "geom", ['type="capsule" size=".02" fromto="-.2 0 0 .2 0 0"', 'type="box" size=".2 .1 .02"']
)
@pytest.mark.parametrize(
    "obstacle",
    [
        'type="plane" size="1 1 1"',
        'type="box" size=".1 .3 .1" pos="0 0 -.1"',
        'type="capsule" size=".1" fromto="-1 0 -.1 1 0 -.1"',
    ],
)
def test_a_row_is_continuous_where_the_nearest_point_changes_ends(geom, obstacle):
    rig = turning_link(geom, obstacle)

    def slope(angle):
        rig.chain.q[0] = angle
        return rig.rows()[1][0, 0]

    assert slope(-0.1) > 0.08 and slope(0.1) < -0.08
    angles = np.linspace(-0.1, 0.1, 101)
    for _ in range(2):  # A jump would stay as large however closely one looked.
        steps = abs(np.diff([slope(angle) for angle in angles]))
        angles = np.linspace(*angles[steps.argmax() :][:2], 101)
    assert steps.max() < 0.01
    rig.chain.q[0] = 0
    assert 0.04 < rig.rows()[0]["value"][0] <= 0.05


def test_a_row_does_not_depend_on_what_came_before(robots):
    used, rng = Rig(robots["panda"], TASKS["obstacle_distance"]()), np.random.default_rng(0)
    used.scatter(rng)
    for _ in range(150):
        used.chain.q[:] += 0.02 + rng.normal(0, 0.02, 7)
        fresh = Rig(robots["panda"], TASKS["obstacle_distance"]())
        fresh.chain.q[:] = used.chain.q
        np.testing.assert_array_equal(used.rows()[1], fresh.rows()[1])


def test_an_observed_obstacle_is_where_it_is_seen_and_its_speed_is_fed_forward():
    model = mujoco.MjModel.from_xml_string(
        """<mujoco><worldbody><body name="ball" mocap="true"><geom size=".1"/></body>
        <body><joint type="slide"/><geom size=".1"/><site name="tool"/></body>
        </worldbody></mujoco>"""
    )
    rig = Rig(Robot(model), TASKS["obstacle_distance"](buffer=0.08, gain=2), ["ball"])
    ball = rig.chain.frames[rig.frames["ball"]]
    ball["offset"][2], ball["twist"][2] = -0.25, 0.3
    (row,), jacobian = rig.rows()
    assert (row["value"], jacobian[0, 0]) == pytest.approx((0.05, 1))
    assert row["reference"] == pytest.approx(2 * 0.05 + 0.3)


def test_ignored_bodies_are_not_kept_apart(robots):
    def least(**settings):
        rig, rng = (
            Rig(robots["uvms"], TASKS["self_collision"](**settings)),
            np.random.default_rng(0),
        )
        return min(rig.scatter(rng) or rig.rows()[0]["value"].min() for _ in range(100))

    assert least(ignore=["vehicle"]) < 0
    pairs = [("left/*", "right/*"), ("left/*", "left/*"), ("right/*", "right/*")]
    assert least(ignore=pairs) < 0
    assert least(ignore=["vehicle", *pairs]) == pytest.approx(0.1)
    with pytest.raises(InputError, match=r"ignore: 'vehicel'.*Did you mean 'vehicle'"):
        least(ignore=["vehicel"])

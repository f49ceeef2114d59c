import shutil

import gymnasium
import mujoco
import numpy as np
import pytest
import tomli_w

from halocline import InputError
from halocline.cli import execute
from halocline.experiments.scenario import load_scenario
from halocline.kinematics.robot import Robot
from halocline.models.arms import Arm, load_arm
from halocline.planners import Problem, plan, verify
from tests.models.files import EXAMPLES, mjcf_arm, tip, urdf_arm, write_stl
from tests.support import make, run_episode

# On purpose, the URDF lacks a visual mesh and the MJCF has a floor.
pytestmark = pytest.mark.filterwarnings("ignore:arm\\.(urdf|xml):halocline.physics.ModelWarning")

REACH = "halocline/Reach-v0"
HOME = {"joint2": 0.4, "joint3": 0.9, "joint4": 0.6, "left": 0.02}


@pytest.fixture
def urdf(tmp_path):
    offset = {"position": [0, 0, 0.2]}
    return {"model": str(urdf_arm(tmp_path)), "tool": "link4", "tool_offset": offset, "home": HOME}


@pytest.fixture
def mjcf(tmp_path):
    return {"model": str(mjcf_arm(tmp_path))}


@pytest.fixture(params=["urdf", "mjcf"])
def arm(request):
    return request.getfixturevalue(request.param)


def compiled(arm):
    return mujoco.MjModel.from_xml_string(load_arm(Arm.parse(arm)).xml)


def test_the_tool_is_where_the_closed_form_puts_it(arm):
    model = compiled(arm | {"position": (1, 2, 3), "rpy": (0, 0, 0.5)})
    data = mujoco.MjData(model)
    for q in np.random.default_rng(0).uniform(-2, 2, (20, 4)):
        data.qpos = q
        mujoco.mj_kinematics(model, data)
        expected = np.add(tip(np.add(q, (0.5, 0, 0, 0))), (1, 2, 3))
        np.testing.assert_allclose(data.site("tool").xpos, expected, atol=1e-12)


def test_a_urdf_gives_its_limits_and_a_mimic_finger_follows_its_leader(urdf):
    model = compiled(urdf)
    np.testing.assert_allclose(Robot(model).max_speed, [1.1, 1.2, 1.3, 1.4])
    np.testing.assert_allclose(model.actuator_ctrlrange[:, 1], [11, 12, 13, 14])
    sides = [model.body(f"{side}_finger").pos[1] for side in ("left", "right")]
    np.testing.assert_allclose(sides, [0.02, -0.02])


def test_servos_become_motors_and_the_keyframe_is_home(mjcf):
    model = compiled(mjcf)
    np.testing.assert_allclose(model.actuator_ctrlrange[:2, 1], [7, 15])
    np.testing.assert_allclose(model.jnt_range[:, 1], np.radians(120))
    assert not model.actuator_biasprm.any()
    assert [model.numeric(f"joint{n}:home").data[0] for n in range(1, 5)] == [0.1, 0.4, 0.9, 0.6]
    assert compiled(mjcf | {"keyframe": "zero"}).numeric("joint3:home").data == 0
    assert Robot(compiled(mjcf | {"locked": ["joint2"]})).joints == ["joint1", "joint3", "joint4"]


@pytest.mark.parametrize("policy", ["icat", "stpik", "hqp", "planner"])
def test_every_solver_and_the_planner_bring_a_four_joint_arm_to_its_goal(arm, policy):
    env, controller = make(REACH, policy, arms=[arm], duration=20)
    episode, log = run_episode(env, controller, seed=1)
    assert episode.failure() is None
    assert np.linalg.norm(tip(log["qpos"][0]) - env.unwrapped.data.mocap_pos[0]) > 0.1
    assert np.linalg.norm(tip(log["qpos"][-1]) - env.unwrapped.data.mocap_pos[0]) < 0.01


def test_a_plan_goes_round_a_wall_that_the_straight_motion_hits(arm, tmp_path):
    start, end = np.array([-0.9, 0.6, 0.9, 0.5]), np.array([0.9, 0.6, 0.9, 0.5])
    wall = {"shape": "box", "position": [0.5, 0, 0.3], "size": [0.3, 0.02, 0.7]}
    robot = arm | {"model": arm["model"].removeprefix(f"{tmp_path}/")}
    table = {"robot": robot, "start": start.tolist(), "goal": {"position": tip(end).tolist()}}
    (tmp_path / "p.toml").write_text(tomli_w.dumps(table | {"obstacles": [wall]}), "utf-8")
    problem = Problem.load(tmp_path / "p.toml")
    assert Problem.parse(problem.plain()) == problem
    assert "touches" in verify(problem, [0, 10], [start, end])
    result = plan(problem, time_limit=30)
    assert result.success
    assert verify(problem, result.time, result.q) is None


def test_a_run_folder_resolves_from_anywhere_and_its_scene_needs_no_mesh_file(tmp_path):
    mjcf_arm(folder := tmp_path / "my robot")
    (folder / "s.toml").write_text(f'[environment]\nid = "{REACH}"\narms = ["arm.xml"]')
    out = tmp_path / "run"
    arguments = ["--policy", "icat", "--no-video", "--out", str(out)]
    assert execute(["run", str(folder / "s.toml"), *arguments]) == 0
    assert len(load_scenario(out).make_environment().robot.joints) == 4
    shutil.rmtree(folder)
    assert mujoco.MjModel.from_xml_path(str(out / "scene.xml")).nmesh == 1


def test_an_edited_mesh_is_read_anew(mjcf, tmp_path):
    before = compiled(mjcf).geom_rbound[0]
    write_stl(tmp_path / "assets" / "link.stl", np.r_[np.eye(3), -np.eye(3)] * 10)
    assert compiled(mjcf).geom_rbound[0] < before / 4


def test_two_arms_are_mounted_at_their_poses(mjcf):
    arms = [
        mjcf | {"name": "left", "mount": "left_mount"},
        mjcf | {"name": "right", "position": (0.9, 0, 0)},
    ]
    start = {"position": (0, 0, 0)}
    env = gymnasium.make(REACH, vehicle="intervention", arms=arms, start=start).unwrapped
    q = env.reset(seed=0)[0]["joint_position"]
    hung = tip(q[:4]) * (-1, 1, -1) + (0.3, 0.22, -0.4)
    np.testing.assert_allclose(env.data.site("subject").xpos, hung, atol=1e-9)
    np.testing.assert_allclose(env.data.site("right/tool").xpos, np.add(tip(q[4:]), (0.9, 0, 0)))
    with pytest.raises(InputError, match=r"arms\[1\].name: each arm needs a name"):
        gymnasium.make(REACH, arms=[mjcf, mjcf])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"tool": None}, "tool: there is no site of that name.*link4"),
        ({"tool": "lnk4"}, "Did you mean 'link4'"),
        ({"tool": "link0"}, "no joint moves 'link0'"),
        ({"tool": "right_finger"}, "left, right are coupled"),
        ({"home": {"joint1": 3}}, "joint1 goes from -2 to 2"),
        ({"max_speed": [1, 2]}, "max_speed: expected 1 number or 4"),
        ({"keyframe": "rest"}, "keyframe: unknown name"),
        ({"mount": "bow_mount"}, "there is no vehicle"),
        ({"model": "gone.urdf"}, r"arms\[0\].model: there is no file"),
        ({"model": "arm.txt"}, r"must end in .*\.urdf, \.xacro"),
        ({"position": (0, 0, -0.5)}, "At the start, .* touches"),
    ],
)
def test_bad_settings_are_refused_by_name(urdf, changes, message):
    with pytest.raises(InputError, match=message):
        gymnasium.make(REACH, arms=[urdf | changes]).reset(seed=0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<mujoco>\n<worldbody></mujoco>", "not valid XML.*line 2"),
        ("<svg/>", "expected <mujoco>, <robot> or <sdf>"),
        ('<mujoco><include file="a.xml"/></mujoco>', "includes itself"),
        ('<mujoco><asset><mesh file="x.stl"/></asset></mujoco>', "the mesh x.stl is not at"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(text, message, tmp_path):
    (tmp_path / "a.xml").write_text(text)
    with pytest.raises(InputError, match=message):
        compiled({"model": tmp_path / "a.xml"})


def test_a_file_in_utf16_gives_the_same_arm(tmp_path):
    text = (EXAMPLES / "arm.urdf").read_text("utf-8").replace('"1.0"', '"1.0" encoding="UTF-16"')
    (tmp_path / "a.urdf").write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    assert load_arm(Arm.parse(tmp_path / "a.urdf")) == load_arm(Arm.parse(EXAMPLES / "arm.urdf"))


def test_a_mesh_in_text_stl_is_the_same_solid(urdf, tmp_path):
    before, file = compiled(urdf), tmp_path / "bras é" / "meshes" / "link.stl"
    faces = np.frombuffer(file.read_bytes()[84:], [("rows", "<f4", (4, 3)), ("spare", "<u2")])
    corners = ("".join(f"vertex {x} {y} {z}\r\n" for x, y, z in f[1:]) for f in faces["rows"])
    facets = (f"facet normal 0 0 0\nouter loop\n{c}endloop\nendfacet\n" for c in corners)
    file.write_text(f"solid link\n{''.join(facets)}endsolid")
    np.testing.assert_allclose(compiled(urdf).geom_size, before.geom_size, atol=1e-4)

"""Props from MJCF, URDF and meshes: where they are, what they weigh, and what may touch them."""

import math
from pathlib import Path

import gymnasium
import numpy as np
import pytest
import trimesh

from halocline import InputError, make_policy
from halocline.models import concave
from halocline.models.props import MOST_JOINTS
from halocline.physics import ModelWarning
from halocline.scenes.scene import MOST_PROPS, MOST_ROBOTS
from tests.support import run_episode

OWN_TASK = Path(__file__).parents[2] / "examples" / "own-task"
PANEL = {"name": "panel", "model": OWN_TASK / "panel.xml", "position": (2, 0, -1.5)}
INERTIAL = """<inertial><mass value="2"/>
    <inertia ixx="0.1" iyy="0.1" izz="0.1" ixy="0" ixz="0" iyz="0"/></inertial>"""
BOX = '<collision><geometry><box size="0.2 0.2 0.2"/></geometry></collision>'
DRAWER = f"""<robot name="d"><link name="case">{INERTIAL}{BOX}</link>
    <link name="tray">{INERTIAL}{BOX}</link>
    <joint name="slide" type="prismatic"><parent link="case"/><child link="tray"/>
    <axis xyz="1 0 0"/>
    <limit lower="0" upper="0.3" effort="1" velocity="1"/></joint></robot>"""


def site(*props, wet=True, **more):
    robot = {"vehicle": "bluerov2", "trim": True, "start": {"position": (0, 0, 0)}, "seabed": -1.5}
    env = gymnasium.make("halocline/Worksite-v0", props=props, **(robot if wet else {}) | more)
    env.reset(seed=0)
    return env.unwrapped


def wait(env, seconds):
    for _ in range(round(100 * seconds)):
        observation, *_, info = env.step(np.zeros(env.action_space.shape))
    return observation, info


@pytest.fixture
def cube(tmp_path):
    """100 mm on a side, in millimetres."""
    trimesh.creation.box((100, 100, 100)).export(path := tmp_path / "cube.stl")
    return {"name": "cube", "model": path, "scale": 0.001, "free": True}


@pytest.mark.parametrize("mass", [0.5, 3.0])
def test_a_free_mesh_floats_or_sinks_as_its_mass_and_its_volume_say(cube, mass):
    env = site(cube | {"mass": mass, "position": (2, 0, 0)})
    added = env.simulation.stepper.water.bodies[env.model.body("cube").id]["added_mass"][2, 2]
    assert env.data.joint("cube").qacc[2] == pytest.approx(9.81 * (1 - mass) / (mass + added), 1e-5)


def test_in_the_laboratory_it_falls_freely_and_a_stated_volume_holds_in_water(cube):
    observation, _ = wait(site(cube | {"mass": 1.0, "position": (2, 0, 2)}, wet=False), 0.3)
    assert observation["cube_velocity"][2] == pytest.approx(-9.81 * 0.3)
    neutral = site(cube | {"mass": 3.0, "volume": 0.003, "position": (2, 0, 0)})
    assert abs(wait(neutral, 0.3)[0]["cube_velocity"]).max() < 1e-9


@pytest.mark.parametrize("suffix", ["obj", "ply", "text.stl"])
def test_every_part_of_a_mesh_file_is_read(suffix, tmp_path):
    halves = [trimesh.creation.box((0.1,) * 3).apply_translation((x, 0, 0)) for x in (0.05, 0.2)]
    kind = "stl_ascii" if "text" in suffix else suffix
    trimesh.Scene(halves).export(path := tmp_path / f"two.{suffix}", kind) if kind == "obj" else (
        trimesh.util.concatenate(halves).export(path := tmp_path / f"two.{suffix}", kind)
    )
    env = site({"name": "two", "model": path, "free": True, "position": (2, 0, 0)})
    np.testing.assert_allclose(env.model.body("two").ipos, (0.125, 0, 0), atol=1e-6)
    assert env.model.body("two").mass[0] == pytest.approx(2000 * 0.002)
    assert any("density of 2000" in note.text for note in env.notes)


def test_a_concave_mesh_takes_things_in_and_its_parts_are_kept(cube, monkeypatch):
    basket = {"name": "basket", "model": OWN_TASK / "basket.stl", "position": (2, 0, 0)}
    inside = [{"type": "inside", "frame": "cube", "prop": "basket"}]
    for x, height, success in ((2.0, 0.065, True), (2.45, 0.05, False)):
        env = site(basket, cube | {"position": (x, 0, 0.4)}, wet=False, objectives=inside)
        observation, info = wait(env, 1.5)
        assert observation["cube_pose"][2] == pytest.approx(
            height, abs=0.006
        )  # The rim is at 0.26.
        assert info["is_success"] == success
    monkeypatch.setattr(concave, "_decompose", None)
    site(basket | {"color": (1, 0, 0)}, wet=False)


def test_a_damaged_or_unwritable_cache_of_parts_costs_only_time(tmp_path, monkeypatch):
    corner = trimesh.creation.box((1, 1, 1)) + trimesh.creation.box((1, 1, 1)).apply_translation(
        (2, 0, 0)
    )
    monkeypatch.setenv("HALOCLINE_CACHE", str(tmp_path))
    first = concave.convex_parts("corner", corner.vertices, corner.faces)
    (kept,) = (tmp_path / "convex-parts").iterdir()
    kept.write_bytes(kept.read_bytes()[:100])
    np.testing.assert_equal(concave.convex_parts("corner", corner.vertices, corner.faces), first)
    monkeypatch.setenv("HALOCLINE_CACHE", str(kept))  # No folder can be made in a file.
    np.testing.assert_equal(concave.convex_parts("corner", corner.vertices, corner.faces), first)


def test_a_mission_names_a_site_on_a_props_moving_part():
    env = site(PANEL | {"rpy": (0, 0, 0.3), "home": {"lever": 0.7}}, control="kinematic")
    tasks = {"position": {"frame": "vehicle", "goal": "panel/knob"}}
    policy = make_policy("icat", env, tasks=tasks, actions=[{"name": "a", "tasks": ["position"]}])
    observation, _ = env.reset(seed=0)
    policy(observation)
    context, (x, y) = policy.frames.context, (-0.11, -0.2 * math.sin(0.7))
    turned = x * math.cos(0.3) - y * math.sin(0.3), x * math.sin(0.3) + y * math.cos(0.3)
    knob = np.add(PANEL["position"], (*turned, 1.2 + 0.2 * math.cos(0.7)))
    np.testing.assert_allclose(context.pose(context.frames["panel/knob"])[:3], knob, atol=1e-7)
    assert observation["panel/lever_position"] == 0.7 and observation["panel_pose"][0] == 2


@pytest.mark.parametrize("free", [False, True])
def test_a_urdf_is_a_prop_with_its_joints(free, tmp_path):
    (path := tmp_path / "drawer.urdf").write_text(DRAWER)
    drawer = {"name": "drawer", "model": path, "free": free, "position": (2, 0, 1)}
    pulled = [{"type": "turn", "joint": "drawer/slide", "target": 0.3, "tolerance": 0.01}]
    env = site(drawer, wet=False, objectives=pulled)
    env.data.joint("drawer/slide").qfrc_applied = 60.0
    observation, info = wait(env, 2)
    assert info["is_success"] and (observation["drawer_pose"][2] < 0.2) == free


@pytest.mark.parametrize(("allowed", "fault"), [((), True), (("vehic*",), False)])
def test_only_a_finger_may_touch_a_prop_unless_the_prop_allows_more(allowed, fault):
    env = site(PANEL | {"position": (0.5, 0.3, -1.3), "may_touch": allowed})
    for _ in range(200):
        env.step(0.4 * np.eye(6)[0])
    assert env.data.ncon and bool(env.fault) == fault


def test_a_props_own_tool_and_wrist_are_no_robots(tmp_path):
    (path := tmp_path / "rack.xml").write_text(
        '<mujoco><worldbody><body><joint/><geom size=".1"/><site name="tool"/><site name="wrist"/>'
        "</body></worldbody></mujoco>"
    )
    env = site({"name": "rack", "model": path, "position": (2, 0, 0)})
    assert env.robot.tools == [] and len(env.action_names) == 6


def test_the_distance_task_stops_short_of_a_prop_and_the_planner_goes_round_it():
    goal = {"position": (4.0, 0.0, -0.2), "rpy": (0, 0, 0)}
    reach = [{"type": "reach", "frame": "vehicle", "goal": goal}]
    env = site(PANEL, objectives=reach, control="kinematic", duration=45.0)
    outcomes = {}
    for label, name, options in (
        ("blind", "icat", {"leave_out": ["obstacle_distance"]}),
        ("wary", "stpik", {}),
        ("planned", "planner", {}),
    ):
        episode, log = run_episode(env, make_policy(name, env, **options), 0)
        outcomes[label] = episode.failure(), log["collisions"].any()
    assert "collided" in outcomes["blind"][0] and not outcomes["wary"][1]
    assert outcomes["planned"] == (None, False)


def model(folder, text):
    (path := folder / "prop.xml").write_text(f"<mujoco><worldbody>{text}</worldbody></mujoco>")
    return {"name": "prop", "model": path, "position": (3, 0, 0)}


FREE = '<body name="{}"><freejoint/><geom size="0.1"/></body>'


@pytest.mark.parametrize(
    ("props", "message"),
    [
        ([{"name": "a", "model": "crat"}], r"props\[0\].model: unknown name 'crat'.*bar, bin"),
        ([{"name": "a", "model": "a.stl"}], r"props\[0\].model: there is no file"),
        ([{"model": "crate"}], r"props\[0\].name: this key is required"),
        ([PANEL, PANEL], r"props\[1\].name: 'panel' is taken"),
        ([PANEL | {"name": "seabed"}], r"props\[0\].name: the scene has a frame 'seabed'"),
        ([PANEL | {"name": "goal"}], "the scene has a frame 'goal'"),
        ([PANEL | {"scale": 2}], r"props\[0\].scale: it is for a mesh"),
        ([PANEL | {"home": {"leaver": 1}}], r"\(panel\).*home: unknown name 'leaver'.*lever"),
        ([PANEL | {"may_touch": ["hul"]}], r"props\[0\].may_touch: 'hul' names no body.*vehicle"),
        ([PANEL | {"free": True}], "a free prop is one top body"),
        ([PANEL | {"position": (0, 0, -1.3)}], "At the start, vehicle touches panel"),
        (
            [{"name": "a", "model": "crate", "position": (2, 0, -9)}],
            r"props\[0\].*under the seabed",
        ),
        (FREE.format("a") + FREE.format("b"), "has geoms in a, b. Put them in one body"),
        ("", "it has no geom"),
        ('<body><joint/><geom size="0.1"/></body>' * (MOST_JOINTS + 1), "the limit for a prop is"),
        ([PANEL] * (MOST_PROPS + 1), f"props: .*at most {MOST_PROPS}"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_a_prop_that_cannot_be_used_is_refused_by_name(props, message, tmp_path):
    with pytest.raises(InputError, match=message):
        site(*([model(tmp_path, props)] if isinstance(props, str) else props))


@pytest.mark.parametrize("content", [b"", b"solid x\nendsolid x\n", bytes(range(256)) * 9])
def test_a_damaged_mesh_is_refused(content, tmp_path):
    (path := tmp_path / "bad.stl").write_bytes(content)
    with pytest.raises(InputError, match=r"props\[0\] \(bad\): .*bad.stl: "):
        site({"name": "bad", "model": path})


def test_what_is_left_out_of_a_file_is_said_and_robots_have_a_limit(tmp_path):
    with pytest.warns(ModelWarning, match="prop.xml: Left out"):
        env = site(model(tmp_path, '<geom type="plane" size="1 1 1"/>' + FREE.format("a")))
    assert [note.text for note in env.notes if note.warning] == [
        "Left out: 1 geom(s) of the world."
    ]
    with pytest.raises(InputError, match=f"robots: .*at most {MOST_ROBOTS}"):
        site(wet=False, robots=[{"name": "a", "arms": ["panda"]}] * (MOST_ROBOTS + 1))

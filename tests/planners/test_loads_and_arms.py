"""Plans with loads, meshes, joint goals and two arms, judged by MuJoCo."""

import math

import numpy as np
import pytest

from halocline import InputError
from halocline.planners import Problem, offline, plan, verify
from tests.models.files import write_stl
from tests.planners.test_plan import HOMES, problem, solve

BAR = {"shape": "box", "size": [0.6, 0.02, 0.02], "position": [0, 0, 0.02]}
POST = {"shape": "cylinder", "position": [0.58, 0.22, 0.4], "radius": 0.02, "height": 0.8}


def planar_arm(side, y):
    """Three links of 0.3, 0.3 and 0.1 m, which turn about the vertical."""
    links = "".join(
        f'<body name="{side}{n}" pos="{x} {y * (n == 0)} 0">'
        f'<joint name="{side}{n}" range="-2.8 2.8"/>'
        f'<geom type="capsule" size=".015" fromto="0 0 0 {length} 0 0"/>'
        for n, (x, length) in enumerate([(0, 0.3), (0.3, 0.3), (0.3, 0.1)])
    )
    return f'{links}<site name="{side}" pos=".1 0 0"/></body></body></body>'


@pytest.fixture
def two_arms(tmp_path):
    (tmp_path / "two.xml").write_text(
        '<mujoco><compiler angle="radian"/><worldbody><body name="torso"><geom size=".05"/>'
        f"{planar_arm('left', 0.2)}{planar_arm('right', -0.2)}</body></worldbody></mujoco>"
    )
    robot = {"model": tmp_path / "two.xml", "tools": ["left", "right"]}
    return {"robot": robot, "start": [0.8, -1.6, 0.8, -0.8, 1.6, -0.8]}


def test_a_load_is_taken_round_what_the_empty_hand_passes_by():
    loaded = problem(obstacles=[POST], held=[BAR])
    empty = solve(problem(obstacles=[POST]))
    assert "held[0] touches obstacles[0]" in verify(loaded, empty.time, empty.q)
    solve(loaded)


def test_a_load_that_starts_in_collision_is_named():
    ball = {"shape": "sphere", "position": [0.55, 0, 0.47], "radius": 0.05, "name": "lamp"}
    reason = plan(problem(obstacles=[ball], held=[BAR])).reason
    assert reason == "the start is in collision: the load held[0] and lamp overlap"


def test_a_joint_goal_is_reached_round_an_obstacle():
    end = [1.2, *HOMES["panda"][1:]]
    ball = {"shape": "sphere", "position": [0.25, 0.17, 0.55], "radius": 0.06}
    one = problem(goal={"joints": end}, obstacles=[ball])
    assert "touches" in verify(one, [0, 9], [one.start, end])
    np.testing.assert_allclose(solve(one).q[-1], end, atol=1e-3)
    with pytest.raises(InputError, match="stages: the Cartesian stage"):
        plan(one, stages=["cartesian"])


def test_two_tools_reach_their_own_goals_past_each_other(two_arms):
    goals = [{"position": [0.3, 0.05, 0]}, {"position": [0.6, 0.05, 0]}]
    solve(Problem.parse(two_arms | {"goal": goals}))


def test_two_hands_keep_their_hold_on_a_bar_as_they_take_it_round_a_post(two_arms):
    bar = {"shape": "box", "size": [0.02, 0.4, 0.02], "position": [0.03, -0.2, 0]}
    ahead = 0.6 * math.cos(0.8) + 0.1
    goal = {"position": [ahead - 0.05, 0.35, 0], "quaternion": [1, 0, 0, 0]}
    one = two_arms | {"goal": goal, "held": [bar | {"by": ["left", "right"]}]}
    straight = solve(Problem.parse(one))
    post = {"shape": "sphere", "position": [ahead + 0.01, 0.29, 0], "radius": 0.012}
    blocked = Problem.parse(one | {"obstacles": [post]})
    assert "touches" in verify(blocked, straight.time, straight.q)
    solve(blocked)


def test_a_goal_close_to_the_slope_of_a_mesh_is_not_refused(tmp_path):
    """A ball of 10 mm is lowered to 3 mm from a face of a pyramid."""
    corners = [(x, y, 0) for x in (-0.2, 0.2) for y in (-0.2, 0.2)] + [(0, 0, 0.2)]
    write_stl(tmp_path / "pyramid.stl", np.array(corners))
    (tmp_path / "arm.xml").write_text("""<mujoco><asset><mesh file="pyramid.stl"/></asset>
        <worldbody><body><geom type="mesh" mesh="pyramid"/>
        <body pos="0 0 .5"><joint name="a"/><geom size=".02"/>
        <body pos=".1 0 -.1"><joint name="b" type="slide" axis="0 0 -1" range="0 .4"/>
        <geom size=".01"/><site name="tool"/></body></body></body></worldbody></mujoco>""")
    goal = {"position": [0, 0.1, 0.1 + 0.013 * math.sqrt(2)]}
    solve(Problem.parse({"robot": tmp_path / "arm.xml", "start": [0, 0], "goal": goal}))


def test_a_start_inside_a_closed_mesh_is_in_collision(tmp_path):
    write_stl(tmp_path / "rock.stl", 3.0 * np.r_[np.eye(3), -np.eye(3)])
    rock = {"shape": "mesh", "file": tmp_path / "rock.stl"}
    assert "the start is in collision" in plan(problem(obstacles=[rock])).reason


def test_a_path_that_fails_verification_leads_to_another_attempt(monkeypatch):
    verdicts = ["it touches", "it touches", None]
    monkeypatch.setattr(offline, "_DOUBTFUL", math.inf)
    monkeypatch.setattr(offline, "verify", lambda *_: verdicts.pop(0))
    result = solve(problem())
    assert not verdicts and len(result.rejected) >= 2


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::halocline.physics.ModelWarning")
def test_a_sample_of_the_baxter_problems(reference_data):
    for one in Problem.load_all(reference_data / "motionbenchmaker-baxter.jsonl")[3::12]:
        solve(one, time_limit=30)

"""No pair of a robot's own shapes goes unwatched. MuJoCo's distances are the judge."""

import itertools

import mujoco
import numpy as np
import pytest

import halocline
from halocline.controllers.tasks.self_collision import SelfCollision
from halocline.kinematics.robot import Robot
from tests.controllers.rigs import Rig
from tests.support import make

SWINGING_ARM = """<mujoco><compiler angle="radian"/><worldbody><body name="foot">
  <geom size=".03"/>
  <body name="upper" pos="0 0 {foot}">
    <joint name="shoulder" axis="0 1 0" range="-3 3"/>
    <geom type="capsule" size=".03" fromto="0 0 .04 0 0 .36"/>
    <body name="lower" pos="0 0 .4">
      <joint name="elbow" axis="0 1 0" range="-2.5 2.5"/>
      <geom type="capsule" size=".03" fromto="0 0 .04 0 0 .36"/><site name="tool" pos="0 0 .4"/>
    </body></body></body></worldbody></mujoco>"""


def least_clearance(folder, foot, target, tasks):
    """Drive an arm under a RexROV to a posture. Return its least gap to the hull, and any fault."""
    (path := folder / "arm.xml").write_text(SWINGING_ARM.format(foot=foot))
    arm = {"model": str(path), "position": (0, 0, -0.76), "rpy": (np.pi, 0, 0)}
    env, _ = make("halocline/Reach-v0", "zero", vehicle="rexrov", arms=[arm], control="kinematic")
    settings = {"self_collision": {}, "posture": {"target": target, "gain": 2, "max_speed": 0.5}}
    policy = halocline.make_policy(
        "icat", env, tasks=settings, actions=[{"name": "go", "tasks": tasks}]
    )
    model, data = env.unwrapped.model, env.unwrapped.data
    links = [model.body(name).geomadr[0] for name in ("upper", "lower")]
    observation, least, collisions = env.reset(seed=0)[0], np.inf, 0
    for _ in range(900):
        observation, *_, info = env.step(policy(observation))
        gaps = [
            mujoco.mj_geomDistance(model, data, g, model.geom("hull").id, 1, None) for g in links
        ]
        least, collisions = min(least, *gaps), collisions + info["collisions"]
    return least, collisions


@pytest.mark.parametrize(
    ("foot", "target"),
    [
        (0.15, [2.2, 0.0]),  # The forearm is in the hull in over a quarter of all postures.
        (0.35, [2.0, 1.0]),  # In just under a quarter.
        (0.15, [2.6, -2.2]),  # Only the first link meets it, and MuJoCo calls those two neighbours.
    ],
)
def test_the_arm_stops_short_of_the_hull_by_the_stated_minimum(tmp_path, foot, target):
    least, collisions = least_clearance(tmp_path, foot, target, ["posture"])
    assert least < 0 and collisions > 0
    least, collisions = least_clearance(tmp_path, foot, target, ["self_collision", "posture"])
    assert 0.02 <= least < 0.07 and collisions == 0


def random_arm(rng):
    """Four short links on random axes, over a wide base."""
    bodies = ""
    for axis in rng.normal(size=(4, 3)):
        bodies += f'<body pos="0 0 {rng.uniform(0.05, 0.2)}">'
        bodies += f'<joint axis="{axis[0]} {axis[1]} {axis[2]}"/>'
        bodies += f'<geom type="capsule" size=".02" fromto="0 0 0 0 0 {rng.uniform(0.02, 0.1)}"/>'
    return mujoco.MjModel.from_xml_string(
        f"""<mujoco><worldbody><body><geom type="box" size=".3 .3 .1" pos="0 0 -.1"/>
        {bodies}<site name="tool"/>{"</body>" * 5}</worldbody></mujoco>"""
    )


def test_a_row_is_past_its_threshold_wherever_a_random_arm_touches_itself():
    rng, touched = np.random.default_rng(0), 0
    for model in [random_arm(rng) for _ in range(20)]:
        rig, data = Rig(Robot(model), SelfCollision()), mujoco.MjData(model)
        values = []
        for _ in range(100):
            rig.scatter(rng)
            data.qpos[:] = rig.chain.q
            mujoco.mj_fwdPosition(model, data)
            values += [rig.rows()[0]["value"].min()] * (data.ncon > 0)
        if len(values) < 100:  # Two links that never part are past helping.
            assert max(values, default=0) <= 0
            touched += len(values)
    assert touched > 100


def test_a_ball_that_skims_an_ellipsoid_is_clear_until_it_is_pushed_in():
    model = mujoco.MjModel.from_xml_string(
        """<mujoco><worldbody><body><geom type="ellipsoid" size=".2 .2 .05"/>
        <body><joint/><geom size=".01" pos="0 0 1"/>
        <body><joint type="slide" range="0 .001"/>
        <geom size=".01" pos=".18 0 .034"/><site name="tool"/></body></body></body>
        </worldbody></mujoco>"""
    )
    rig, data = Rig(Robot(model), SelfCollision()), mujoco.MjData(model)
    for angle, depth in itertools.product(np.linspace(-3, 3, 20), (0.0, 0.02)):
        rig.chain.q[:] = data.qpos[:] = angle, -depth
        mujoco.mj_fwdPosition(model, data)
        assert (data.ncon > 0) == (depth > 0) == (rig.rows()[0]["value"].min() < 0.02)

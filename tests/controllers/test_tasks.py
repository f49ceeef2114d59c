"""Kinematics against MuJoCo's, and every Jacobian against finite differences."""

import gymnasium
import mujoco
import numpy as np
import pytest

import halocline  # noqa: F401
from halocline.controllers.tasks.task import task_types
from halocline.kinematics.chain import BASE
from halocline.kinematics.robot import Robot
from tests.controllers.rigs import Rig

TASKS = task_types()
ODD_ARM = """<mujoco><worldbody><body pos=".1 .2 .3" euler="10 20 30">
  <body pos="0 0 .2"><joint name="a" axis="1 1 0" pos=".1 0 0" ref="20"/>
    <joint name="b" type="slide" axis="0 1 1" ref=".1"/><geom size=".1"/>
    <body pos=".3 0 0" euler="0 40 0"><body pos="0 .1 0">
      <joint name="c" pos="0 .1 .1"/><geom size=".1"/>
      <site name="tool" pos=".1 .1 0" euler="5 6 7"/>
</body></body></body></body></worldbody></mujoco>"""


@pytest.fixture(scope="module")
def uvms():
    return gymnasium.make("halocline/Transport-v0").unwrapped.model


def mirror(model, rig, tool):
    """MuJoCo's pose and Jacobian of a tool, with the base's linear columns in its own frame."""
    robot, data = rig.robot, mujoco.MjData(model)
    data.qpos[robot.qpos_index] = rig.chain.q
    data.qpos[robot.base_qpos] = rig.chain.links["pose"][BASE][: 7 * robot.floating]
    mujoco.mj_fwdKinematics(model, data)
    site, full = model.site(tool).id, np.zeros((6, model.nv))
    mujoco.mj_jacSite(model, data, full[:3], full[3:], site)
    jacobian = np.c_[full[:, robot.base_qvel], full[:, robot.qvel_index]]
    if robot.floating:
        jacobian[:, :3] = jacobian[:, :3] @ data.xmat[robot.vehicle].reshape(3, 3)
    return np.r_[data.site_xpos[site], data.site_xquat[site]], jacobian


@pytest.mark.parametrize("tool", ["left/tool", "right/tool", "tool"])
def test_poses_and_jacobians_are_mujocos(uvms, tool):
    model = mujoco.MjModel.from_xml_string(ODD_ARM) if tool == "tool" else uvms
    rig, rng = Rig(Robot(model), TASKS["pose"](frame=tool)), np.random.default_rng(0)
    for _ in range(30):
        rig.scatter(rng)
        pose, jacobian = mirror(model, rig, tool)
        own = np.array(rig.context.pose(rig.frames[tool]))
        own[3:] *= np.sign(own[3:] @ pose[3:])
        np.testing.assert_allclose(own, pose, atol=1e-12)
        np.testing.assert_allclose(rig.rows()[1], jacobian, atol=1e-12)


@pytest.mark.parametrize("name", ["joint_limits", "manipulability", "horizontal_attitude"])
def test_an_inequalitys_jacobian_is_the_slope_of_its_value(uvms, name):
    rig, rng = Rig(Robot(uvms), TASKS[name]()), np.random.default_rng(0)
    for _ in range(50):
        rig.scatter(rng)
        velocity = rng.normal(size=20)
        np.testing.assert_allclose(
            rig.rows()[1] @ velocity, rig.slope("value", velocity), atol=1e-6
        )


def test_manipulability_is_yoshikawas_measure(uvms):
    rig = Rig(Robot(uvms), TASKS["manipulability"]())
    rig.scatter(np.random.default_rng(0))
    arms = [mirror(uvms, rig, tool)[1][:, 6:] for tool in rig.robot.tools]
    np.testing.assert_allclose(
        rig.rows()[0]["value"], [np.sqrt(np.linalg.det(j @ j.T)) for j in arms]
    )


def test_the_object_constraint_is_the_slope_of_the_tools_relative_pose(uvms):
    rig, rng = Rig(Robot(uvms), TASKS["object_constraint"](gain=1)), np.random.default_rng(0)
    for _ in range(50):
        rig.scatter(rng)
        rig.hierarchy.start()
        velocity = rng.normal(size=20)
        rows, jacobian = rig.rows()
        np.testing.assert_allclose(rows["reference"], 0, atol=1e-12)
        np.testing.assert_allclose(jacobian[:, :6], 0, atol=1e-12)  # The vehicle strains nothing.
        np.testing.assert_allclose(
            jacobian @ velocity, -rig.slope("reference", velocity), atol=1e-6
        )


def test_activation_is_a_raised_cosine_over_the_buffer(uvms):
    rig = Rig(Robot(uvms), TASKS["joint_limits"](margin=0.1, buffer=0.4, gain=2))
    for q, activation, reference in [
        (2.3, 0, 0),
        (2.5, 0.5 - 0.5**1.5, -0.2),
        (-2.6, 0.5, 0.4),
        (3, 1, -1.2),
    ]:
        rig.chain.q[0] = q
        row = rig.rows()[0][0]
        assert (row["activation"], row["reference"]) == pytest.approx((activation, reference))

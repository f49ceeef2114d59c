"""The Jacobians of the position, orientation, posture and wall tasks."""

import gymnasium
import numpy as np
import pytest

import halocline  # noqa: F401
from halocline.controllers.tasks.task import task_types
from tests.controllers.rigs import Rig

TASKS = task_types()


@pytest.fixture(scope="module")
def robot():
    return gymnasium.make("halocline/Transport-v0").unwrapped.robot


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        ("position", {"frame": "left/tool", "max_speed": 99}),
        ("orientation", {"frame": "right/tool", "max_turn_rate": 99}),
        ("posture", {"joints": ["right/joint2", "left/joint5"], "target": [1, 2], "max_speed": 99}),
    ],
)
def test_an_equalitys_jacobian_is_the_slope_of_its_error(robot, kind, settings):
    rig, rng = Rig(robot, TASKS[kind](gain=1, **settings)), np.random.default_rng(0)
    for _ in range(30):
        rig.scatter(rng)
        if kind == "orientation":  # The rotation vector's rate is ω only where it is zero.
            rig.chain.frames["offset"][rig.frames["goal"]] = rig.context.pose(
                rig.frames["right/tool"]
            )
        velocity = rng.normal(size=20)
        np.testing.assert_allclose(
            rig.rows()[1] @ velocity, -rig.slope("reference", velocity), atol=1e-6
        )


@pytest.mark.parametrize("fixed_to", ["world", "vehicle", "left/link4"])
def test_a_walls_jacobian_is_the_slope_of_the_distance(robot, fixed_to):
    wall = TASKS["virtual_wall"](point=(0.1, 0.2, 0.3), normal=(0, 3, 4), fixed_to=fixed_to)
    rig, rng = Rig(robot, wall), np.random.default_rng(0)
    for _ in range(30):
        rig.scatter(rng)
        (rows, jacobian), velocity = rig.rows(), rng.normal(size=20)
        np.testing.assert_allclose(jacobian @ velocity, rig.slope("value", velocity), atol=1e-6)
    if fixed_to == "world":
        _, y, z = rig.context.pose(rig.frames["left/tool"])[:3]
        assert rows["value"][0] == pytest.approx(0.6 * (y - 0.2) + 0.8 * (z - 0.3))

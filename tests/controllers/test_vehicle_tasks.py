"""The tasks that place a vehicle: their values in closed form, and their Jacobians by slopes."""

import gymnasium
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from halocline import InputError
from halocline.controllers.tasks.task import task_types
from halocline.kinematics.chain import BASE
from tests.controllers.rigs import Rig

CASES = [  # With the vehicle at (0, 0, 2) and yawed by 0.3, and the object at (3, 4, 0).
    ("altitude", "over", {"target": 0.0}, 2.0),
    ("altitude_limits", "over", {"minimum": 1.0}, 2.0),
    ("horizontal_distance", "target", {"maximum": 1.0}, 5.0),
    ("heading", "goal", {}, 0.3),
    ("alignment", "target", {}, 0.3 - np.arctan2(4, 3)),
    ("camera_centering", "target", {}, np.arctan2(5, -2)),
]


@pytest.fixture(scope="module")
def robot():
    return gymnasium.make("halocline/Transport-v0").unwrapped.robot


@pytest.mark.parametrize(("kind", "key", "settings", "value"), CASES)
def test_the_value_is_the_geometric_one(robot, kind, key, settings, value):
    rig = Rig(robot, task_types()[kind](frame="vehicle", **{key: "object"}, **settings))
    rig.chain.links["pose"][BASE] = 0, 0, 2, np.cos(0.15), 0, 0, np.sin(0.15)
    rig.chain.frames["offset"][rig.frames["object"], :3] = 3, 4, 0
    assert rig.rows()[0]["value"] == pytest.approx([value])


@pytest.mark.parametrize("other", ["object", "right/tool"])
@pytest.mark.parametrize(("kind", "key", "settings"), [case[:3] for case in CASES])
def test_the_jacobian_is_the_slope_of_the_value(robot, kind, key, settings, other):
    rig = Rig(robot, task_types()[kind](frame="left/tool", **{key: other}, **settings))
    rng = np.random.default_rng(0)
    for _ in range(50):
        rig.scatter(rng)
        turn = Rotation.random(rng=rng).as_quat(scalar_first=True)
        rig.chain.frames["offset"][rig.frames["object"]] = np.r_[rng.normal(size=3), turn]
        velocity = rng.normal(size=20)
        slope = rig.slope("value", velocity)
        np.testing.assert_allclose(rig.rows()[1] @ velocity, slope, atol=1e-6, rtol=1e-5)


@pytest.mark.parametrize(("kind", "key", "settings"), [case[:3] for case in CASES])
def test_a_frame_on_its_target_gives_finite_rows(robot, kind, key, settings):
    rig = Rig(robot, task_types()[kind](frame="vehicle", **{key: "object"}, **settings))
    rig.chain.links["pose"][BASE] = 0, 0, 0, 0.5**0.5, 0, 0.5**0.5, 0  # Its x axis is vertical.
    rig.rows()
    assert np.isfinite(rig.stack.jacobian).all() and np.isfinite(rig.stack.velocity).all()


@pytest.mark.parametrize(("part", "columns"), [("vehicle", range(6)), ("arms", range(6, 20))])
def test_null_velocity_selects_its_part(robot, part, columns):
    rows, jacobian = Rig(robot, task_types()["null_velocity"](part=part)).rows()
    np.testing.assert_array_equal(jacobian, np.eye(20)[columns])
    assert not rows["reference"].any() and rows["activation"].all()


@pytest.mark.parametrize("kind", ["altitude_limits", "horizontal_distance"])
def test_a_range_must_have_room(kind):
    for bounds, message in (({}, "minimum: give it"), ({"minimum": 2, "maximum": 1}, "maximum")):
        with pytest.raises(InputError, match=message):
            task_types()[kind].parse(bounds)

import gymnasium
import numpy as np
import pytest
from scipy import signal

import halocline
from halocline import InputError
from halocline.controllers.tasks.admittance import Admittance
from halocline.controllers.tasks.joint_bounds import JointBounds
from halocline.controllers.tasks.vehicle_hold import VehicleHold
from halocline.kinematics.chain import integrate, update_chain
from halocline.spatial import compose, from_rotation_vector, invert, pose_error, to_rotation_vector
from tests.controllers.rigs import Rig

STEP = 0.01
LEVER = np.array([0, 0, 0.096])  # From the sensor to the tool, in the arm's model.


@pytest.fixture(scope="module")
def env():
    return gymnasium.make("halocline/Valve-v0", clamped=False).unwrapped


class Bench(Rig):
    """A tool that moves just as it is asked, from a random pose."""

    def __init__(self, env, task, goal=(0, 0, 0, 1, 0, 0, 0), seed=0):
        super().__init__(env.robot, task, ("goal",), ("wrist",))
        self.scatter(np.random.default_rng(seed))
        self.home = self.tool()
        self.chain.frames["offset"][self.frames["goal"]] = compose(self.home, goal)
        self.hierarchy.start()

    def tool(self):
        return self.context.pose(self.frames["tool"])

    def push(self, wrench):
        """Load the tool, as the sensor behind it would read it."""
        reading = np.r_[wrench[:3], wrench[3:] + np.cross(LEVER, wrench[:3])]
        self.chain.frames["wrench"][self.frames["wrist"]] = reading

    def play(self, duration):
        """Where the tool is after each step, seen from where it began."""
        path = []
        for _ in range(round(duration / STEP)):
            rows, jacobian = self.rows()
            integrate(self.chain, np.linalg.pinv(jacobian) @ rows["reference"], STEP)
            update_chain(self.chain)
            pose = compose(invert(self.home), self.tool())
            path.append(pose[:3] + to_rotation_vector(pose[3:]))
        return np.array(path)


@pytest.mark.parametrize("axis", range(6))
def test_a_steady_load_gives_the_step_response_of_a_mass_on_a_spring(env, axis):
    mass, damper, stiffness, load = 20.0 + axis, 40.0, 100.0 + 10 * axis, 2.0
    gains = {"mass": 20.0 + np.arange(6), "stiffness": 100.0 + 10 * np.arange(6)}
    bench = Bench(env, Admittance(damper=[damper] * 6, **gains), seed=axis)
    bench.push(load * np.eye(6)[axis])
    path = bench.play(4.0)
    _, response = signal.step(([load], [mass, damper, stiffness]), T=STEP * np.arange(len(path)))
    assert response.max() > 1.1 * load / stiffness  # It rings, so all three gains show.
    np.testing.assert_allclose(path, np.outer(response, np.eye(6)[axis]), atol=5e-4)


@pytest.mark.parametrize("stiff", range(6))
def test_the_selection_stiffens_one_of_the_tools_own_axes(env, stiff):
    selection = 1 - np.eye(6)[stiff]
    bench = Bench(env, Admittance(selection=selection, stiffness=[1000] * 6), seed=stiff)
    bench.push(np.full(6, 2.0))
    np.testing.assert_allclose(bench.play(4.0)[-1], 0.002 * selection, atol=3e-5)


def test_the_filter_is_stable_with_gains_far_faster_than_its_step(env):
    bench = Bench(env, Admittance(mass=[1e-6] * 6, damper=[1e-3] * 6, stiffness=[1e4] * 6))
    bench.push(np.r_[5.0, np.zeros(5)])
    np.testing.assert_allclose(bench.play(5.0)[-1], [5e-4, 0, 0, 0, 0, 0], atol=1e-6)


def test_with_no_load_it_goes_straight_to_the_goal_on_a_trapezoid(env):
    way, angle = np.array([0.1, -0.2, 0.2]), np.array([0.0, 0.36, 0.48])
    task = Admittance(max_speed=0.1, max_turn_rate=0.3, ramp_time=1.0)
    bench = Bench(env, task, goal=(*way, *from_rotation_vector(angle)))
    path = bench.play(5.0)
    for part, goal, limit in ((path[:, :3], way, 0.1), (path[:, 3:], angle, 0.3)):
        length = np.linalg.norm(goal)
        speed = np.linalg.norm(np.diff(part, axis=0), axis=1) / STEP
        assert speed.max() == pytest.approx(limit, rel=0.03)
        assert STEP * np.sum(speed > limit / 2) == pytest.approx(length / limit, abs=0.04)
        np.testing.assert_allclose(np.cross(part, goal / length), 0, atol=1e-3)
        np.testing.assert_allclose(part[-1], goal, atol=2e-4)
    np.testing.assert_allclose(bench.rows()[0]["value"], 0, atol=1e-9)


def test_it_keeps_up_with_a_goal_faster_than_its_own_speed(env):
    bench, velocity = Bench(env, Admittance(max_speed=0.01)), np.array([0.1, 0.0, -0.05])
    goal = bench.chain.frames[bench.frames["goal"]]
    goal["twist"][:3] = velocity
    for _ in range(200):
        bench.play(STEP)
        goal["offset"][:3] += STEP * velocity
    assert np.linalg.norm(pose_error(goal["offset"], bench.tool())[0]) < 2e-3


@pytest.mark.parametrize("task", [Admittance(gain=1.0), VehicleHold(gain=1.0)])
def test_the_jacobian_is_the_slope_of_the_error(env, task):
    for seed in range(20):
        bench = Bench(env, task, seed=seed)
        velocity = np.random.default_rng(seed).normal(size=env.robot.size)
        jacobian = bench.rows()[1]
        np.testing.assert_allclose(
            -bench.slope("reference", velocity), jacobian @ velocity, atol=1e-6
        )


def test_a_task_that_two_actions_share_steps_once_while_they_blend(env):
    first = {"name": "first", "tasks": ["vehicle_hold", "approach"]}
    two = [first | {"until": {"time": 0.2}}, first | {"name": "second"}]
    tasks = {"vehicle_hold": {}, "approach": {"type": "admittance", "goal": "valve"}}
    policies = [
        halocline.make_policy("stpik", env, tasks=tasks, actions=actions, ramp_time=0.0)
        for actions in ([first], two)
    ]
    observation, _ = env.reset(seed=0)
    observation["wrist"][:] = 1.0
    for _ in range(200):
        np.testing.assert_allclose(*(policy(observation) for policy in policies), atol=1e-6)
    assert policies[1].sequencer.shares == {1: 1.0}


@pytest.mark.parametrize(
    ("task", "settings", "message"),
    [
        (Admittance, {"selection": [1, 1, 1]}, r"selection: expected shape \(6,\)"),
        (Admittance, {"selection": [1, 1, 1, 1, 1, 2]}, r"selection\[5\]: expected less"),
        (Admittance, {"mass": [0] * 6}, r"mass\[0\]: expected greater than 0"),
        (Admittance, {"sensor": "elbow"}, "sensor: .*'elbow'.*Valid choices: wrist"),
        (Admittance, {"frame": "goal"}, "frame: unknown name 'goal'"),
        (JointBounds, {}, "lower: give it"),
        (JointBounds, {"upper": {"joint9": 1.0}}, "upper: unknown name 'joint9'.*joint7"),
        (JointBounds, {"lower": {"joint1": 1.0}, "upper": {"joint1": 0.0}}, "upper.joint1"),
    ],
)
def test_bad_settings_are_refused_by_name(env, task, settings, message):
    with pytest.raises(InputError, match=message):
        Bench(env, task.parse(settings))

"""What holds for every environment, in every control mode."""

import copy
import pickle
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

from halocline import HaloclineError, SimulationError
from halocline.envs import ENVIRONMENTS


@pytest.fixture(params=["force", "velocity", "kinematic"])
def control(request):
    return request.param


@pytest.fixture(params=ENVIRONMENTS)
def name(request):
    return request.param


def actions(env, count, seed=0):
    return np.random.default_rng(seed).uniform(-0.3, 0.3, (count, *env.action_space.shape))


def play(env, count=25):
    return [env.step(action) for action in actions(env, count)]


def test_check_env_passes_with_no_warning(name, control):
    with warnings.catch_warnings(action="error"):
        env = gymnasium.make(name, control=control, render_mode="rgb_array")
        check_env(env.unwrapped)
        env.close()


def test_one_seed_gives_one_episode_whatever_came_before(name, control):
    fresh, used = (gymnasium.make(name, control=control) for _ in range(2))
    used.reset(seed=9)
    for action in actions(used, 40, seed=1):
        used.step(3 * action)
    used.unwrapped.data.xfrc_applied[:] = 5
    if control != "kinematic":
        used.unwrapped.data.qvel[0] = 1e12
        with pytest.raises(SimulationError, match="diverged"):
            used.step(action)
    assert data_equivalence(fresh.reset(seed=3), used.reset(seed=3), exact=True)
    assert data_equivalence(play(fresh), play(used), exact=True)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_alike(name, control, clone):
    env = clone(gymnasium.make(name, control=control, render_mode="rgb_array"))
    env.reset(seed=0)
    play(env)
    picture = env.render()
    other = clone(env)
    np.testing.assert_array_equal(other.render(), picture)
    assert data_equivalence(play(env), play(other), exact=True)
    assert data_equivalence(env.reset(), other.reset(), exact=True)
    env.close()
    other.close()


def test_observations_are_fresh_arrays_that_flatten_and_vary_with_the_seed(name):
    env = gymnasium.make(name)
    first, _ = env.reset(seed=0)
    kept = copy.deepcopy(first)
    later = play(env)[-1][0]
    assert data_equivalence(first, kept, exact=True)
    assert later in env.observation_space
    assert not data_equivalence(env.reset(seed=1)[0], first)
    flat = gymnasium.wrappers.FlattenObservation(env)
    assert flat.reset(seed=0)[0].shape == (sum(map(len, first.values())),)


def test_the_episode_is_truncated_at_its_duration_and_the_sparse_reward_marks_success(name):
    env = gymnasium.make(name, duration=0.05, reward="sparse")
    env.reset(seed=0)
    steps = play(env, 5)
    assert [step[3] for step in steps] == [False] * 4 + [True]
    assert all(step[1] == step[4]["is_success"] - 1 for step in steps)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"control": "torque"},
            "control: expected 'velocity', 'force' or 'kinematic', got 'torque'",
        ),
        ({"curent": (0, 0, 0)}, "curent: unknown key. Did you mean 'current'"),
        ({"current": (0, 0)}, r"current: expected shape \(3,\), got \(2,\)"),
        ({"current": (0, np.nan, 0)}, r"current\[1\]: expected a finite number"),
        ({"duration": -1}, "duration: expected greater than 0"),
        ({"duration": True}, "duration"),
        ({"timestep": 0.003}, "control_period.*whole number"),
        ({"picture": {"camera": "top"}}, "picture.camera.*Valid choices: chase"),
    ],
)
def test_bad_options_are_refused_by_name(name, options, message):
    with pytest.raises(ValueError, match=message) as caught:
        gymnasium.make(name, **options)
    assert isinstance(caught.value, HaloclineError)


def test_a_bad_action_is_refused_and_changes_nothing(name):
    env = gymnasium.make(name).unwrapped
    env.reset(seed=0)
    size = env.action_space.shape[0]
    for action, message in (
        (np.zeros(size + 1), "expected shape"),
        (np.full(size, np.nan), "finite"),
    ):
        with pytest.raises(ValueError, match=f"action.*{message}"):
            env.step(action)
    assert env.data.time == 0

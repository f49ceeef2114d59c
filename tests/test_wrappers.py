import pickle

import gymnasium
import numpy as np
import pytest

from halocline import InputError
from halocline.wrappers import DelayCommands

VALVE = "halocline/Valve-v0"


def joints(env, actions):
    env.reset(seed=0)
    return np.array([env.step(action)[0]["joint_position"] for action in actions])


@pytest.mark.parametrize("control", ["velocity", "force", "kinematic"])
def test_the_wrapper_and_the_option_both_apply_each_action_62_steps_late(control):
    actions = np.random.default_rng(0).uniform(-0.1, 0.1, (80, 8))
    late = [np.r_[np.zeros(7), 1.0]] * 62 + list(actions[:18])
    expected = joints(gymnasium.make(VALVE, control=control), late)
    for env in (
        DelayCommands(gymnasium.make(VALVE, control=control), 0.62),
        gymnasium.make(VALVE, control=control, command_delay=0.62),
    ):
        for _ in range(2):  # A reset forgets what was on its way.
            np.testing.assert_array_equal(joints(env, actions), expected)


def test_it_keeps_a_copy_of_each_action_and_survives_pickling_and_its_spec():
    env = DelayCommands(gymnasium.make("halocline/Transport-v0", control="kinematic"), 0.02)
    env.reset(seed=0)
    action = np.full(20, 0.5)
    env.step(action)
    action[:] = 0
    other = pickle.loads(pickle.dumps(env))
    assert [other.step(action)[0]["joint_velocity"].any() for _ in range(3)] == [False, True, False]
    assert isinstance(gymnasium.make(env.spec), DelayCommands)


def test_bad_input_is_refused_at_once():
    env = gymnasium.make(VALVE)
    for delay in (-0.1, np.nan, "long", 0.615):
        with pytest.raises(InputError, match=r"^delay: "):
            DelayCommands(env, delay)
        with pytest.raises(InputError, match=r"^command_delay: "):
            gymnasium.make(VALVE, command_delay=delay)
    with pytest.raises(InputError, match="one of Halocline's"):
        DelayCommands(gymnasium.make("Pendulum-v1"), 0.1)
    with pytest.raises(InputError, match="before a wrapper that changes the actions"):
        DelayCommands(gymnasium.wrappers.ClipAction(env), 0.1)
    delayed = DelayCommands(env, 0.62)
    delayed.reset(seed=0)
    with pytest.raises(InputError, match=r"action.*finite"):
        delayed.step(np.full(8, np.nan))

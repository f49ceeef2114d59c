"""What libraries expect of a Gymnasium environment's spec."""

import copy
import itertools
import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec

from halocline.envs import ENVIRONMENTS

STATION = "halocline/StationKeeping-v0"  # 20 s by default.
COARSE = {"control": "kinematic", "control_period": 0.5}


def length(env):
    env.reset(seed=0)
    action = np.zeros(env.action_space.shape)
    return next(step for step in itertools.count(1) if np.any(env.step(action)[3]))


def test_every_id_states_its_steps():
    seconds = {"StationKeeping": 20, "Grasp": 90, "NoduleInspection": 90, "UvmsReach": 120}
    seconds |= {"CooperativeTransport": 90, "Pilot": 240, "Waypoints": 450}
    for spec in map(gymnasium.spec, ENVIRONMENTS):
        assert spec.max_episode_steps == 100 * seconds.get(spec.name, 60)


@pytest.mark.parametrize(
    ("options", "steps"),
    [
        ({}, 40),
        ({"duration": 3.0}, 6),
        ({"duration": 30.0, "max_episode_steps": 40}, 40),
        ({"max_episode_steps": 90}, 40),
    ],
)
@pytest.mark.parametrize("mode", [None, "sync", "vector_entry_point"])
def test_the_spec_has_the_length_of_an_episode(options, steps, mode):
    options = COARSE | options
    env = (
        gymnasium.make_vec(STATION, 1, mode, **options)
        if mode
        else gymnasium.make(STATION, **options)
    )
    assert env.spec.max_episode_steps == length(env) == steps


def test_no_limit_from_a_spec_cuts_a_longer_episode_short():
    longer = {"control": "kinematic", "duration": 20.5}
    short = gymnasium.make(STATION, duration=0.1, control="kinematic")
    for env in (
        gymnasium.make(STATION, **longer),
        gymnasium.make(short.spec, **longer),
        gymnasium.make_vec(STATION, **longer),
    ):
        assert env.spec.max_episode_steps == length(env) == 2050
    short.unwrapped.max_steps = 30
    assert short.unwrapped.spec.max_episode_steps == length(short) == 30


def test_the_spec_survives_json_and_copying_and_serves_a_wrapper():
    env = gymnasium.make(STATION, **COARSE)
    stored = EnvSpec.from_json(env.spec.to_json())
    assert stored == env.spec and length(gymnasium.make(stored)) == 40
    assert copy.deepcopy(env).spec == pickle.loads(pickle.dumps(env)).spec == stored
    assert gymnasium.wrappers.TimeAwareObservation(env).max_timesteps == 40
    assert env.get_wrapper_attr("dt") == 0.5

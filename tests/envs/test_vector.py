"""The native vector environment, against Gymnasium's own."""

import copy
import multiprocessing
import pickle
import sys

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode
from gymnasium.wrappers import vector as wrappers

from halocline import InputError, SimulationError
from halocline.envs import ENVIRONMENTS
from halocline.envs.vector import RobotVectorEnv

STATION = "halocline/StationKeeping-v0"


def pair(name=STATION, count=3, mode=AutoresetMode.NEXT_STEP, threads=2, **options):
    native = gymnasium.make_vec(name, count, num_threads=threads, autoreset_mode=mode, **options)
    assert isinstance(native, RobotVectorEnv)
    return native, gymnasium.make_vec(name, count, "sync", {"autoreset_mode": mode}, **options)


def same(one, other):
    assert data_equivalence(one, other, exact=True)
    return one


def race(native, peer, steps=9, seed=4):
    """Both take the same actions, some beyond the bounds. Returns how many episodes ended."""
    if seed is not None:
        same(native.reset(seed=seed), peer.reset(seed=seed))
    ended = 0
    for actions in np.random.default_rng(0).uniform(-1.2, 1.2, (steps, *peer.action_space.shape)):
        _, _, terminated, truncated, _ = same(native.step(actions), peer.step(actions))
        over = terminated | truncated
        ended += over.sum()
        if over.any() and native.metadata["autoreset_mode"] == AutoresetMode.DISABLED:
            same(*(each.reset(options={"reset_mask": over}) for each in (native, peer)))
    return ended


@pytest.mark.parametrize("name", ENVIRONMENTS)
def test_every_environment_equals_sync_bit_for_bit(name):
    native, peer = pair(name, 2, duration=0.04)
    assert native.observation_space == peer.observation_space
    assert native.action_space == peer.action_space
    assert race(native, peer) == 4
    assert gymnasium.spec(name).to_json()


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("threads", [1, 4])
def test_episodes_that_end_at_different_steps(mode, threads):
    native, peer = pair(count=5, mode=mode, threads=threads, max_episode_steps=6)
    for each in (native, peer):
        each.set_attr("max_steps", [2, 3, 3, 5, 50])
    assert race(native, peer, 20) >= 20


@pytest.mark.parametrize(
    "options",
    [
        {"control": "force", "reward": "sparse"},
        {"control": "kinematic"},
        {"arms": 1, "servos": {"law": "adaptive"}, "sensors": {"noisy": True, "dvl": {}}},
        {"servos": {"law": "indirect"}},
        {"thrusters": {"dynamics": "propeller"}, "flow": {"gauss_markov": {}}},
        {"flow": {"function": lambda position, time: (time, position[0], 0.0)}},
        {"flow": {"function": lambda position, time: (time, 0, 0.0)}, "control_period": 0.02},
    ],
)
def test_options_change_both_alike(options):
    assert race(*pair(duration=0.06, **options))


def test_whole_steps_run_with_no_python_for_each_environment(monkeypatch):
    native, peer = pair("halocline/Transport-v0", 35, threads=2)  # More than there are lanes.
    race(native, peer, 1)
    for env in native.envs:
        monkeypatch.setattr(env, "begin_step", None)
    race(native, peer, 5, seed=None)


def test_a_thruster_that_fails_within_an_episode_is_noticed_in_the_same_step():
    thruster = gymnasium.make(STATION, control="force").unwrapped.action_names[0]
    failures = [{"thruster": thruster, "time": 0.03}]
    assert race(*pair(duration=0.06, thrusters={"failures": failures}), steps=15)


def test_edits_to_the_state_and_the_model_between_steps_count():
    native, peer = pair(flow={"tide": {"amplitude": (0.5, 0, 0), "period": 20.0}})
    race(native, peer, 2)
    for each in (native, peer):
        each.get_attr("data")[0].time = 5.0
        each.get_attr("data")[1].qpos[0] += 0.5
        each.get_attr("model")[2].opt.integrator = 3
    race(native, peer, 3, seed=None)


def test_seeds_and_masks():
    native, peer = pair()
    same(native.reset(seed=[7, 3, 7]), peer.reset(seed=[7, 3, 7]))
    assert native.np_random_seed == (7, 3, 7)
    race(native, peer, 2, seed=None)
    mask = np.array([False, True, False])
    same(*(each.reset(seed=1, options={"reset_mask": mask}) for each in (native, peer)))
    race(native, peer, 2, seed=None)
    unseeded = gymnasium.make_vec(STATION, 2).reset()[0]["goal_pose"]
    assert not np.array_equal(*unseeded)


def test_the_standard_wrappers():
    def wrap(env):
        env = wrappers.NormalizeObservation(wrappers.FlattenObservation(wrappers.ClipAction(env)))
        return wrappers.NormalizeReward(env)

    native, peer = map(wrap, pair(duration=0.03))
    assert race(native, peer)
    env = wrappers.DictInfoToList(wrappers.RecordEpisodeStatistics(native))
    env.reset(seed=0)
    infos = [env.step(np.zeros((3, 6)))[4] for _ in range(3)][-1]
    assert [info["episode"]["l"] for info in infos] == [3, 3, 3]


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_alike(clone):
    native, peer = pair(duration=0.03)
    race(native, peer, 3)
    assert race(clone(native), native, seed=None)


def test_pictures_and_closing():
    native, peer = pair(count=2, render_mode="rgb_array")
    race(native, peer, 1)
    same(native.render(), peer.render())
    helpers = list(native._threads._helpers._threads)
    native.close()
    peer.close()
    assert helpers and not any(thread.is_alive() for thread in helpers)


@pytest.mark.parametrize("name", [STATION, "halocline/JacoReach-v0"])
def test_one_that_diverges_is_named_and_spares_the_others(name):
    env = gymnasium.make_vec(name, 3, num_threads=2)
    env.reset(seed=0)
    env.envs[1].data.qvel[0] = 1e12
    actions = np.zeros(env.action_space.shape)
    with pytest.raises(SimulationError, match=r"^Environment 1: .*diverged"):
        env.step(actions)
    env.reset(options={"reset_mask": np.array([False, True, False])})
    env.step(actions)
    assert [data.time for data in env.get_attr("data")] == pytest.approx([0.02, 0.01, 0.02])


def test_bad_input_is_refused_and_changes_nothing():
    for name in ("num_envs", "num_threads", "autoreset_mode", "max_episode_steps", "curent"):
        with pytest.raises(InputError, match=name):
            gymnasium.make_vec(STATION, **{name: 0})
    env = gymnasium.make_vec(STATION, 2, autoreset_mode="Disabled", duration=0.01)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(np.zeros((2, 6)))
    env.reset(seed=0)
    for call, message in (
        (lambda: env.step(np.zeros(6)), r"actions: expected shape \(2, 6\)"),
        (lambda: env.step(np.array([[0.0] * 6, [np.inf] * 6])), r"actions\[1, 0\].*finite"),
        (lambda: env.reset(seed=[1]), "seed: expected one, or 2"),
        (lambda: env.reset(seed=[1, -1]), r"seed\[1\]"),
        (lambda: env.reset(options={"reset_mask": [0, 1]}), "reset_mask"),
        (lambda: env.reset(options={"mask": 1}), "options.mask"),
    ):
        with pytest.raises(InputError, match=message):
            call()
    assert env.np_random_seed == (0, 1) and env.envs[0].data.time == 0
    env.step(np.zeros((2, 6)))
    with pytest.raises(gymnasium.error.ResetNeeded, match="Environment 0 has ended"):
        env.step(np.zeros((2, 6)))


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_fork_of_a_vector_that_has_stepped_starts_threads_of_its_own():
    envs = gymnasium.make_vec(STATION, 2, num_threads=2, max_episode_steps=-1)
    envs.reset(seed=0)
    envs.step(np.zeros((2, 6)))
    child = multiprocessing.get_context("fork").Process(target=envs.step, args=[np.zeros((2, 6))])
    child.start()
    child.join(20)
    status = child.exitcode
    child.kill()
    assert status == 0

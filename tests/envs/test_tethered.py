"""A tether in the environments, and the scenario `tether-drag`."""

import copy
import pickle

import gymnasium
import numpy as np
import pytest

from halocline import InputError
from halocline.envs.tethering import tether_traces
from halocline.experiments.episode import Episode
from halocline.experiments.scenario import load_scenario

STATION = "halocline/StationKeeping-v0"
TETHER = {"anchor": (0, 0, 30), "attachment": (-0.2, 0, 0.1), "length": 45.0}
LIVELY = {
    "tether": TETHER | {"anchor_velocity": (0.2, 0, 0), "winch": {"tension": 2.0}},
    "flow": {"waves": {"height": 0.5, "period": 5.0, "spectrum": "jonswap"}},
}
SHORT = {"anchor": (-3, 0, 0), "length": 3.02, "breaking_load": 150.0}
AT_ORIGIN = {"start": {"position": (0, 0, 0)}, "current": (0, 0, 0)}


def forces(env, steps=20):
    action = np.full(env.action_space.shape, 0.3)
    return np.array([env.step(action)[0]["tether_force"] for _ in range(steps)])


def test_copies_pickles_and_a_second_episode_go_the_same_way():
    env = gymnasium.make(STATION, **LIVELY).unwrapped
    env.reset(seed=3)
    start = forces(env)
    twins = copy.deepcopy(env), pickle.loads(pickle.dumps(env))
    wanted = forces(env)
    assert all((forces(twin) == wanted).all() for twin in twins) and np.ptp(wanted[:, 0]) > 0
    env.reset(seed=3)
    assert (forces(env) == start).all()


def test_a_vector_on_threads_gives_what_single_environments_do():
    vector = gymnasium.make_vec(STATION, 3, num_threads=2, **LIVELY)
    vector.reset(seed=5)
    found, env = forces(vector), gymnasium.make(STATION, **LIVELY)
    for index in range(3):
        env.reset(seed=5 + index)
        assert (forces(env) == found[:, index]).all()
    vector.close()


@pytest.mark.parametrize("control", ["velocity", "kinematic"])
def test_passing_the_breaking_load_is_a_fault(control):
    env = gymnasium.make(STATION, tether=SHORT, control=control, **AT_ORIGIN).unwrapped
    env.reset(seed=0)
    tensions = []
    while not env.fault and env.steps < 500:
        observation, *_, info = env.step([0.5, 0, 0, 0, 0, 0])
        tensions.append(info["tether_tension"])
    assert "tether passed its breaking load" in env.fault and 0.02 < env.data.qpos[0] < 0.04
    assert max(tensions) > 50 and observation["tether_tension"] == tensions[-1]
    env.reset(seed=0)
    assert env.fault is None


def test_a_start_beyond_its_reach_is_refused_and_what_it_assumes_is_said():
    env = gymnasium.make(STATION, tether=TETHER | {"length": 25.0}).unwrapped
    with pytest.raises(InputError, match="25 m is shorter than the distance"):
        env.reset(seed=0)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(np.zeros(6))
    said = " ".join(note.text for note in env.notes)
    assert "cannot snag" in said and "never breaks" in said and "2 GPa" in said


def test_grams_given_as_kilograms_get_a_warning():
    env = gymnasium.make(STATION, tether=TETHER | {"mass_per_length": 43.0}).unwrapped
    assert [note.subject for note in env.notes if note.warning] == ["tether.mass_per_length"]


def test_without_one_nothing_is_observed_or_stored():
    env = gymnasium.make(STATION).unwrapped
    assert not any("tether" in key for key in [*env.observation_space, *env.options.plain()])
    with pytest.raises(InputError, match="'taut' needs a `tether`"):
        objectives = [{"type": "taut", "force": 1.0}]
        gymnasium.make("halocline/Worksite-v0", vehicle="bluerov2", objectives=objectives)


def test_it_is_drawn_from_end_to_end():
    tether, picture = TETHER | {"length": 250.0}, {"width": 320, "height": 180}
    yellow = []
    for options in ({"tether": tether}, {}):
        env = gymnasium.make(STATION, render_mode="rgb_array", picture=picture, **options).unwrapped
        env.reset(seed=0)
        red, green, blue = env.render().astype(int).T
        yellow.append(((red > 150) & (green > 120) & (blue < 80)).sum())
        links = sum(len(trace.points) - 1 for trace in tether_traces(env.simulation.tether))
        assert links == (251 if options else 0)
        env.close()
    assert yellow[0] > yellow[1] + 100


@pytest.mark.long
def test_in_tether_drag_the_cable_stops_the_vehicle_at_its_length():
    scenario = load_scenario("tether-drag", ["compare={}"])
    env = scenario.make_environment()
    episode = Episode(env, scenario.make_policy(env), scenario.seed)
    pulls = np.array([row["tether_force"] for row in episode])
    ends = env.unwrapped.simulation.tether.points[[0, -1]]
    assert episode.failure() is None and pulls[:, 0].min() > 0 and pulls[-1, 1] < -40
    assert np.linalg.norm(ends[1] - ends[0]) == pytest.approx(10, 0.002)

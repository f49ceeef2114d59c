"""Environments under a sea: what they feel, measure and show."""

import copy
import math
import pickle

import gymnasium
import mujoco
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

from halocline import InputError
from halocline.envs import ENVIRONMENTS
from halocline.experiments.scenario import load_scenario
from halocline.experiments.viewer import sea_lines
from halocline.rendering.lines import set_geoms
from tests.support import run_episode

SWELL = {"waves": {"spectrum": "jonswap", "height": 4.0, "period": 20.0}}
SURFACE, DENSITY, G = 30.0, 1000.0, 9.81  # A BlueROV2 brings its own fresh water.


def under(waves, depth=2.0, **options):
    start = {"position": (0.0, 0.0, SURFACE - depth)}
    return gymnasium.make(
        "halocline/Worksite-v0", vehicle="bluerov2", start=start, flow=waves, **options
    ).unwrapped


def play(env, steps=5):
    return [env.step(np.zeros(env.action_space.shape)) for _ in range(steps)]


@pytest.mark.long
@pytest.mark.parametrize("name", ENVIRONMENTS)
def test_every_wet_environment_takes_waves_and_a_tether_and_every_dry_one_refuses(name):
    tether = {"anchor": (0, 0, 30), "length": 150.0}
    if not gymnasium.make(name).unwrapped.scene.wet:
        for key, value in (("flow", SWELL), ("tether", tether)):
            with pytest.raises(InputError, match=f"{key}: this scene is dry"):
                gymnasium.make(name, **{key: value})
        return
    calm, rough = (
        gymnasium.make(name, current=(0.2, 0, 0), tether=tether, flow=flow).unwrapped
        for flow in ({}, SWELL)
    )
    for env in (calm, rough):
        env.reset(seed=0)
    np.testing.assert_array_equal(rough.data.qpos, calm.data.qpos)
    observation, _ = (play(env)[-1][0] for env in (calm, rough))
    (force,) = (value for key, value in observation.items() if key.endswith("tether_force"))
    assert force[0] > 0 and observation in calm.observation_space
    assert abs(rough.data.qvel - calm.data.qvel).max() > 1e-5
    assert {"waves", "tether"} <= {note.subject for note in rough.notes}


def test_a_seed_gives_one_sea_in_a_copy_a_pickle_and_a_vector():
    env = under(SWELL)
    env.reset(seed=1)
    other_sea = play(env)
    env.reset(seed=2)
    twins = copy.deepcopy(env), pickle.loads(pickle.dumps(env))
    results = play(env)
    assert all(data_equivalence(play(twin), results, exact=True) for twin in twins)

    vector = gymnasium.make_vec("halocline/Worksite-v0", 2, num_threads=2, **dict(env.options))
    vector.reset(seed=1)
    velocities = play(vector)[-1][0]["vehicle_velocity"]
    alone = [each[-1][0]["vehicle_velocity"] for each in (other_sea, results)]
    np.testing.assert_array_equal(velocities, alone)
    assert not np.allclose(*velocities, atol=1e-3)


def test_the_pressure_under_a_wave_dies_away_with_depth():
    k, water = 0.2, 8.0
    period = math.tau / math.sqrt(G * k * math.tanh(k * water))
    waves = {"waves": {"height": 1.0, "period": period}}
    for depth in (-0.3, 1.0, 7.0):
        sensors = {"pressure": {"position": (0, 0, 0), "rate": None}}
        env = under(waves, depth, seabed=SURFACE - water, control="kinematic", sensors=sensors)
        env.reset(seed=0)
        readings = [result[0]["pressure"][0] for result in play(env, 500)]
        surface = 0.5 * np.cos(math.tau / period * np.arange(1, 501) / 100)
        share = math.cosh(k * (water - max(0, depth))) / math.cosh(k * water)
        head = np.maximum(0, depth + share * surface)
        np.testing.assert_allclose(readings, DENSITY * G * head, atol=0.01)


def test_pictures_and_colour_cameras_show_the_surface_as_it_moves():
    picture = {"width": 96, "height": 54, "elevation": 20.0}
    sensors = {"rgb": {"front": {"width": 48, "height": 27, "rate": None}}}
    options = {"control": "kinematic", "picture": picture, "sensors": sensors}
    changes = []
    for waves in ({}, {"waves": {"height": 0.8, "period": 3.0}}):
        env = under(waves, 1.0, **options)
        first = env.reset(seed=0)[0]["front_rgb"], env.draw()
        env.data.time = 1.0
        later = play(env, 1)[0][0]["front_rgb"], env.draw()
        changes.append([abs(a[:10] - b[:10].astype(int)).mean() for a, b in zip(first, later)])
        env.close()
    assert max(changes[0]) < 1 and min(changes[1]) > 5


def test_the_viewer_gets_the_tether_and_the_surface_as_geoms():
    tether = {"anchor": (3, 0, SURFACE), "length": 5.0}
    env = under({"waves": {"height": 1.0, "period": 4.0}}, tether=tether)
    env.reset(seed=0)
    cable, net = drawn = sea_lines(env.simulation, env.data.qpos[:3])
    ends = cable.ends[0, 0], cable.ends[-1, 1]
    np.testing.assert_allclose(ends, [env.data.qpos[:3], tether["anchor"]], atol=1e-9)
    x, _, z = net.ends.T
    np.testing.assert_allclose(z, SURFACE + 0.5 * np.cos((math.tau / 4) ** 2 / G * x), atol=1e-6)
    for room in (10, 10_000):
        scene = mujoco.MjvScene(env.model, room)
        set_geoms(scene, drawn)
        assert scene.ngeom == min(room, len(cable.ends) + len(net.ends))
    np.testing.assert_allclose(scene.geoms[scene.ngeom - 1].pos, net.ends[-1, 0], atol=1e-5)


@pytest.mark.long
def test_in_shallow_water_the_tool_moves_under_a_fifth_as_much_as_the_hull():
    scenario = load_scenario("shallow-water")
    env = scenario.make_environment()
    episode, log = run_episode(env, scenario.make_policy(env), scenario.seed)
    assert episode.failure() is None
    tool, hull = log["tool_position_error"], log["hull_position_error"]
    assert hull.max() > 0.02 and tool.max() < hull.max() / 5 and tool.mean() < hull.mean() / 5

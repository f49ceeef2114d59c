import gymnasium
import numpy as np
import pytest

from halocline.experiments.scenario import load_scenario
from tests.support import run_episode


def run(name, *changes):
    scenario = load_scenario(name, changes)
    env = scenario.make_environment()
    return run_episode(env, scenario.make_policy(env), 0)


def test_the_vehicle_lands_on_its_skids_and_the_tool_comes_to_the_nodule():
    episode, log = run("nodule")
    assert episode.failure() is None
    assert np.unique(log["action_index"]).tolist() == [0, 1, 2, 3]
    inspecting = log["action_index"] == 3
    assert log["skid_contact"][inspecting].all() and log["skid_force"][-1] > 10
    assert np.ptp(log["vehicle_pose"][inspecting, :3], axis=0).max() < 0.005
    np.testing.assert_allclose(log["vehicle_pose"][-1, 2], -39.5, atol=0.001)
    tool = episode.env.data.site("tool").xpos
    assert np.linalg.norm(tool - (12.2025, 37.3748, -39.886 + 0.114 + 0.08)) < 0.01
    assert abs(np.diff(log["commanded_velocity"], axis=0)).max() < 0.01


@pytest.mark.parametrize("gain", [0.01, 0.2, 0.8])
def test_the_misalignment_decays_at_the_gain(gain):
    changes = ["environment.control=kinematic", "environment.duration=17"]
    episode, log = run("nodule-direct", f"policy.tasks.alignment.gain={gain}", *changes)
    before, after = log["misalignment"][[-101, -1]]
    assert np.log(before / after) == pytest.approx(gain, rel=0.02)
    assert "action 'land' had not finished" in episode.failure()


def test_landing_on_the_nodule_is_a_fault():
    start = {"position": (12.2, 37.4, -39.2)}
    env = gymnasium.make("halocline/NoduleInspection-v0", start=start, nodule=(12.2, 37.4, -39.886))
    env.reset(seed=0)
    for _ in range(200):
        env.step(-np.eye(13)[2])
    assert "nodule" in env.unwrapped.fault and "vehicle" in env.unwrapped.fault

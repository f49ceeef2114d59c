"""Scenes with several robots, through PettingZoo."""

import warnings

import gymnasium
import numpy as np
import pytest

from halocline import InputError, make_policy

conformance = pytest.importorskip("pettingzoo.test", reason="needs the multi-agent extra")

from halocline.multi_agent import ParallelEnv  # noqa: E402


def pipe(**options):
    link = {"loss": 0.3, "latency": 0.02, "rate": 50}
    return gymnasium.make("halocline/CooperativeTransport-v0", link=link, **options)


def three(**options):
    robots = [
        {"name": name, "vehicle": name, "start": {"position": (0, 4 * index, 0)}}
        for index, name in enumerate(("bluerov2", "rexrov", "intervention"))
    ]
    return gymnasium.make("halocline/Worksite-v0", robots=robots, control="force", **options)


@pytest.mark.parametrize("scene", [pipe, three])
def test_pettingzoos_own_tests_pass(scene):
    with warnings.catch_warnings(action="error"):
        warnings.filterwarnings("ignore", r"reset: the options \['options'\] are not used")
        conformance.parallel_api_test(ParallelEnv(scene(duration=0.3)), num_cycles=50)
        conformance.parallel_seed_test(lambda: ParallelEnv(scene(duration=0.3)), num_cycles=50)


def test_agents_with_their_own_policies_make_the_episode_that_gymnasiums_form_does():
    env, team = pipe(duration=0.5), ParallelEnv(pipe(duration=0.5))
    policy = make_policy("icat", env)
    observation, seen = env.reset(seed=4)[0], team.reset(seed=4)[0]
    policies = {agent: team.make_policy(agent) for agent in team.agents}
    while team.agents:
        observation, reward, _, truncated, _ = env.step(policy(observation))
        seen, rewards, _, truncations, _ = team.step({a: p(seen[a]) for a, p in policies.items()})
        assert rewards == {"front": reward, "rear": reward}
        assert truncations == {"front": truncated, "rear": truncated}
    for agent, other in (("front", "rear"), ("rear", "front")):
        assert seen[agent] in team.observation_space(agent)
        np.testing.assert_array_equal(seen[agent]["wrist"], observation[f"{agent}/wrist"])
        assert [key for key in seen[agent] if "/" in key] == [f"{other}/vehicle_pose"]
    assert team.state() in team.state_space
    assert sorted(team.state()) == sorted(np.concatenate(list(observation.values())))
    with pytest.raises(gymnasium.error.ResetNeeded):
        team.step({})


def test_what_cannot_be_used_is_refused_by_name():
    with pytest.raises(InputError, match="named `robots`, and it has none"):
        ParallelEnv(gymnasium.make("halocline/StationKeeping-v0"))
    with pytest.raises(InputError, match="a wrapper has changed"):
        ParallelEnv(gymnasium.wrappers.FlattenObservation(env := three()))
    team = ParallelEnv(env)
    with pytest.raises(gymnasium.error.ResetNeeded):
        team.state()
    team.reset(seed=0)
    actions = {agent: np.zeros(8) for agent in team.agents}
    with pytest.raises(InputError, match="actions: expected one for each of"):
        team.step({"rexrov": np.zeros(8)})
    with pytest.raises(InputError, match=r"actions\['rexrov'\]: expected shape \(8,\)"):
        team.step(actions | {"rexrov": np.zeros(3)})
    with pytest.raises(InputError, match="agent: unknown name 'rov'"):
        team.make_policy("rov")

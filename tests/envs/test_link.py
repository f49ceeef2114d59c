"""What a link delivers, and when."""

import copy

import gymnasium
import numpy as np
import pytest

from halocline import InputError, make_policy

ROBOTS = [
    {"name": name, "vehicle": "bluerov2", "start": {"position": (0, y, 0)}}
    for name, y in (("a", 0), ("b", 3))
]


def make(robots=ROBOTS, **link):
    return gymnasium.make("halocline/Worksite-v0", robots=robots, link=link).unwrapped


def talk(env, steps, seed=0):
    """Each sends its step's number, b with a minus. A row is what a and b have, and a's age."""
    observation, rows = env.reset(seed=seed)[0], []
    assert not observation["a/message"].any()
    action, names = np.zeros(env.action_space.shape), env.action_names
    for step in range(1, steps + 1):
        action[[names.index("a/message27"), names.index("b/message27")]] = step / 1e4, -step / 1e4
        observation = env.step(action)[0]
        heard = [round(1e4 * observation[f"{name}/message"][-1]) for name in "ab"]
        rows.append([*heard, observation["a/message_age"][0]])
    return np.array(rows)


@pytest.mark.parametrize(
    ("rate", "latency", "delay"), [(10, 0.1, 10), (100, 0, 1), (3, 0.255, 26), (50, 0.7, 70)]
)
def test_each_message_arrives_after_the_latency_at_the_rate(rate, latency, delay):
    rows = talk(make(rate=rate, latency=latency), 200)
    sent = np.ceil(np.arange(200) * 100 / rate - 1e-9)  # In steps from the start.
    for now, (at_a, at_b, age) in enumerate(rows, 1):
        arrived = sent[sent + delay <= now]
        assert at_b == -at_a == (arrived[-1] + 1 if len(arrived) else 0)
        assert age == pytest.approx((now - (arrived[-1] if len(arrived) else 0)) / 100)


def test_losses_have_their_chance_and_follow_the_seed_and_the_direction():
    env = make(rate=100, latency=0, loss=0.2)
    rows = talk(env, 1000)
    lost = abs(rows[:, :2]) != np.arange(1, 1001)[:, None]
    np.testing.assert_allclose(lost.mean(axis=0), 0.2, atol=0.04)  # Three standard deviations.
    assert lost.all(axis=1).mean() == pytest.approx(0.2**2, abs=0.02)
    np.testing.assert_array_equal(talk(env, 100), rows[:100])
    assert (talk(env, 100, seed=1) != rows[:100]).any()


def test_an_outage_loses_one_senders_messages_while_it_lasts():
    rows = talk(make(rate=100, latency=0, outages=[{"start": 0.1, "end": 0.3, "sender": "b"}]), 40)
    steps = np.arange(1, 41)
    np.testing.assert_array_equal(rows[:, 1], steps)
    np.testing.assert_array_equal(-rows[:, 0], np.where((steps > 10) & (steps <= 30), 10, steps))


def test_a_copy_keeps_the_messages_in_flight():
    env = make(latency=0.3, loss=0.3)
    talk(env, 25)
    other, action = copy.deepcopy(env), np.zeros(env.action_space.shape)
    heard = [[each.step(action)[0]["b/message"][-1] for _ in range(40)] for each in (env, other)]
    assert heard[0] == heard[1] and any(heard[0])


@pytest.mark.parametrize("name", ["icat", "zero"])
def test_a_policy_that_does_not_cooperate_sends_zeros(name):
    env = make()
    policy, observation = make_policy(name, env), env.reset(seed=0)[0]
    for _ in range(160):  # Past the mission's ramp.
        observation = env.step(policy(observation))[0]
    assert not observation["a/message"].any() and observation["a/message_age"] < 0.2


@pytest.mark.parametrize(
    ("link", "message"),
    [
        ({"rate": 200}, "link.rate: a robot sends at most once a control step"),
        ({"rate": 0}, "link.rate: expected greater"),
        ({"latency": 1e5}, "link.latency: expected less than or equal to 60"),
        ({"loss": 20}, "link.loss: expected less than or equal to 1"),
        ({"outages": [{"start": 2, "end": 1}]}, r"link.outages\[0\].end: expected later"),
        ({"outages": [{"start": 2, "sender": "c"}]}, r"link.outages\[0\].sender: unknown name"),
        ({"robots": ROBOTS[:1]}, "link: it joins two `robots`, and this scene has 1"),
    ],
)
def test_a_bad_link_is_refused_by_name(link, message):
    with pytest.raises(InputError, match=message):
        make(**link)

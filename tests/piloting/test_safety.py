"""A pilot who holds full stick toward a limit never crosses it, under full dynamics.

Limits are judged on the simulator's own state. The same stick with the task off must cross them.
"""

import math

import numpy as np
import pytest

from halocline.controllers.piloting.aids import SAFETY
from tests.piloting.flights import fly

NEAR_PANEL = (4.6, 0, -104.6)
ROUGH = {"sensors": {"noisy": True}, "current": (0.25, -0.1, 0)}  # It sets toward the panel.


def stick(*twist, off=False, frame="yaw", **aids):
    aids = dict.fromkeys(SAFETY, False) if off else aids
    return [{"stick": twist, "frame": frame, "aids": aids}]


@pytest.mark.parametrize(
    ("script", "start", "rpy", "options"),
    [
        (stick(1, 0, 0, 0, 0, 0), NEAR_PANEL, (0, 0, 0), {}),
        (stick(1, 0, 0, 0, 0, 0), NEAR_PANEL, (0, 0, 0), ROUGH),
        (stick(-1, 0, 0, 0, 0, 0), NEAR_PANEL, (0, 0, math.pi), {"control": "force"}),
        (stick(1, 0, 0, 1, -1, 1, frame="world"), NEAR_PANEL, (0, 0, 0), {}),  # Tumbling.
        (stick(1, -1, 0, 0, 0, 0), (5.6, 3.6, -104.6), (0, 0, 0), ROUGH),  # At its corner.
        (
            stick(0, 1, 0, 0, 0, 0),
            (5, 0, -103.1),
            (0, 0, -math.pi / 2),
            {},
        ),  # Only the skids meet it.
    ],
)
def test_full_stick_toward_the_panel(script, start, rpy, options):
    log = fly(script, 11, start, rpy, **options)
    assert 2 < log["panel_distance"].min() < 2.3
    assert not log["collisions"].any()


@pytest.mark.parametrize(
    ("script", "start", "options"),
    [
        (stick(0, 0, -1, 0, 0, 0), (0, 0, -104), {}),
        (stick(0, 0, -1, 1, 1, 0, obstacle_avoidance=False), (0, 0, -104), ROUGH),
        (stick(1, 0, -1, 0, 0, 0, obstacle_avoidance=False), (14, 0, -104), {}),  # Up the bank.
        (stick(0, 0, -1, 0, 0, 0), (9, 0, -100.5), {}),  # Onto the panel's top.
    ],
)
def test_full_stick_toward_the_seabed(script, start, options):
    log = fly(script, 11, start, **options)
    assert 1.5 < log["altitude"].min() < 2.1
    assert not log["collisions"].any()


@pytest.mark.parametrize(("sign", "options"), [(1, {}), (-1, ROUGH)])
@pytest.mark.parametrize("axis", [0, 1])
def test_full_stick_in_roll_or_pitch(axis, sign, options):
    twist = np.r_[0, 0, 0, sign * np.eye(3)[axis]]
    angles = fly(stick(*twist, frame="body"), 7, (0, 0, -100), **options)["rpy"][:, axis]
    assert math.pi / 4 - 0.1 < (sign * angles).max() < math.pi / 4


def test_a_descent_onto_the_panels_edge_is_stopped_though_the_altimeter_misses_it():
    log = fly(stick(0, 0, -1, 0, 0, 0), 10, (9, 1.9, -100.5))
    assert log["altimeter"].min() > 4
    assert log["panel_distance"].min() > 1.5


def test_the_yaw_limit_counts_whole_turns_from_the_first_heading():
    log = fly(stick(0, 0, 0, 0, 0, -1, yaw_limit=2.2 * math.pi), 21, (0, 0, -100), (0, 0, 2))
    assert -1.1 < log["tether_turns"].min() < -1.08


def test_a_pilot_who_throws_every_stick_about_stays_within_every_limit():
    random = np.random.default_rng(0)
    script = [
        {"time": 2.0 * index, "frame": "world", "stick": [1, sway / 4, -1, *turn]}
        for index, (sway, *turn) in enumerate(random.choice([-1, 1], (9, 4)).tolist())
    ]
    log = fly(script, 18, NEAR_PANEL, **ROUGH)
    assert log["panel_distance"].min() > 2
    assert log["altitude"].min() > 1.5
    assert abs(log["rpy"][:, :2]).max() < math.pi / 4


def test_without_the_safety_tasks_the_same_sticks_cross_the_limits():
    assert fly(stick(1, 0, 0, 0, 0, 0, off=True), 10, NEAR_PANEL)["collisions"].any()
    assert fly(stick(0, 0, -1, 0, 0, 0, off=True), 10, (0, 0, -104))["collisions"].any()
    assert fly(stick(0, 0, 0, 1, 0, 0, off=True), 5, (0, 0, -100))["rpy"][:, 0].max() > 1


def test_the_safety_tasks_know_only_what_the_sensors_tell_them():
    blind = {"sensors": {"scanner": {"range": 0.1}}, "profiler": {"range": 0.1}}
    assert fly(stick(1, 0, 0, 0, 0, 0), 10, NEAR_PANEL, **blind)["collisions"].any()


def test_the_vehicle_answers_at_once_after_leaning_on_a_limit():
    script = [*stick(1, 0, 0, 0, 0, 0), {"time": 14, "stick": [-1, 0, 0, 0, 0, 0]}]
    log = fly(script, 16, NEAR_PANEL)
    assert abs(log["qvel"][1200:1400]).max() < 0.03  # It rests there, and does not shake.
    assert log["qvel"][-1, 0] < -0.35

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from halocline.controllers import icat
from halocline.controllers.solvers.icat import ICAT
from tests.controllers.stacks import equality, make_stack, run

seeds = st.integers(0, 2**32)


def textbook(levels, damping=1e-4, threshold=0.01, weight=10.0):
    """The recursion as printed, on full matrices."""
    eye = np.eye(levels[0][0].shape[1])

    def inverse(g, a, q):
        s, v = np.linalg.eigh(g.T @ a @ g + weight * (eye - q).T @ (eye - q))
        p = np.where(s < threshold, damping * (1 + np.cos(np.pi * s / threshold)) / 2, 0)
        return v * (s / (s**2 + p)) @ v.T @ g.T @ a @ a

    rho, q = 0 * eye[0], eye
    for jacobian, activation, reference in [*levels, (eye, eye.sum(0), 0 * rho)]:
        g, a = jacobian @ q, np.diag(activation)
        p = inverse(g, a, eye)
        rho = rho + q @ p @ g @ inverse(g, a, q) @ (reference - jacobian @ rho)
        q = q @ (eye - p @ g)
    return rho


def random_levels(rng):
    """With rows that are off, in transition, tiny, zero, or repeated from a level above."""
    size, levels = rng.integers(1, 21), []
    for _ in range(rng.integers(1, 7)):
        rows = rng.integers(1, 9)
        jacobian = rng.normal(size=(rows, size)) * rng.choice([1, 1, 1, 0.05, 0], (rows, 1))
        if levels and rng.random() < 0.3:
            jacobian[0] = levels[-1][0][0] + rng.choice([0, 1e-9, 1e-4]) * rng.normal(size=size)
        activation = (
            rng.choice([0, 1, 1, 1e-3, rng.random()], rows) if rng.random() < 0.7 else np.ones(rows)
        )
        levels.append((jacobian, activation, rng.normal(size=rows)))
    return levels


def limited(levels, max_speed):
    stack = make_stack([[equality(*row) for row in zip(j, r, a)] for j, a, r in levels], max_speed)
    return run(ICAT(), stack)


def test_matches_the_authors_code(reference_data):
    cases = (reference_data / "icat-cases.jsonl").read_text().splitlines()
    assert cases
    for case in map(json.loads, cases):
        levels = [(x["jacobian"], x["activation"], x["reference"]) for x in case["levels"]]
        np.testing.assert_allclose(icat(levels), case["velocity"], rtol=0, atol=1e-8)


def test_matches_the_printed_recursion():
    rng = np.random.default_rng(0)
    for _ in range(500):
        levels = random_levels(rng)
        options = {"damping": 1e-3, "threshold": 0.1, "weight": 1} if rng.random() < 0.3 else {}
        np.testing.assert_allclose(icat(levels, **options), textbook(levels, **options), atol=1e-8)


def test_is_continuous_on_the_papers_two_row_example():
    jacobian, reference = np.array([[1, -0.5], [1, 1]]), np.array([0.1, 0.1])

    def sweep(count):
        return np.array([icat([(jacobian, [1, a], reference)]) for a in np.linspace(0, 1, count)])

    coarse, fine = sweep(501), sweep(5001)
    np.testing.assert_allclose(fine[0], np.linalg.pinv(jacobian[:1]) @ reference[:1])
    np.testing.assert_allclose(fine[-1], np.linalg.solve(jacobian, reference), atol=1e-12)
    steps = [abs(np.diff(velocities, axis=0)).max() for velocities in (coarse, fine)]
    assert steps[1] < 1e-4
    assert steps[1] < steps[0] / 5  # A jump would not shrink with the step.


@given(seeds)
def test_a_lower_level_cannot_disturb_a_fully_active_one(seed):
    rng = np.random.default_rng(seed)
    lower = random_levels(rng)
    size = lower[0][0].shape[1]
    top = np.linalg.qr(rng.normal(size=(size, size)))[0][: max(1, size // 2)]
    reference = rng.normal(size=len(top))
    velocity = icat([(top, np.ones(len(top)), reference), *lower])
    np.testing.assert_allclose(top @ velocity, reference, atol=1e-9)


@given(seeds)
def test_speed_limits_hold_and_cost_the_top_level_nothing(seed):
    rng = np.random.default_rng(seed)
    lower = [(j, a, 100 * r) for j, a, r in random_levels(rng)]
    size = lower[0][0].shape[1]
    max_speed = rng.uniform(0.2, 1, size)
    top = np.linalg.qr(rng.normal(size=(size, size)))[0][:1]
    velocity = limited([(top, np.ones(1), np.array([0.15])), *lower], max_speed)
    assert (abs(velocity) <= max_speed + 1e-12).all()
    np.testing.assert_allclose(top @ velocity, 0.15, atol=1e-9)


def test_the_velocity_has_no_jump_when_a_higher_level_saturates():
    """The lower level's step in the saturated joint changes sign along the sweep."""
    top = (np.array([[1.0, 0.2, 0.0]]), np.ones(1), np.array([5.0]))
    velocities = [
        limited([top, (np.array([[0, slope, 1.0]]), np.ones(1), np.array([0.5]))], np.ones(3))
        for slope in np.linspace(-0.5, 0.5, 2001)
    ]
    assert abs(np.diff(velocities, axis=0)).max() < 1e-3


@pytest.mark.parametrize(
    ("levels", "options", "message"),
    [
        ([], {}, "levels: expected at least one"),
        ([([[1, 0]], [1])], {}, r"levels\[0\]: expected \(jacobian"),
        ([([[1, 0]], [1, 1], [0])], {}, r"levels\[0\] activation: expected shape \(1,\)"),
        ([([[1, 0]], [1], [0]), ([[1]], [1], [0])], {}, r"levels\[1\] jacobian"),
        ([([[1, np.nan]], [1], [0])], {}, r"jacobian\[0, 1\].*nan"),
        ([([[1, 0]], [2], [0])], {}, "activation: expected 0 to 1"),
        ([([[1, 0]], [1], [0])], {"damping": -1}, "damping"),
    ],
)
def test_bad_input_is_refused_by_name(levels, options, message):
    with pytest.raises(ValueError, match=message):
        icat(levels, **options)

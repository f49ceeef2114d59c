import itertools

import numpy as np
import pytest
from scipy.optimize import brentq

from halocline.controllers.solvers._damping import LAWS
from halocline.controllers.solvers.stpik import STPIK
from tests.controllers.stacks import equality, inequality, make_stack, run

UNDAMPED = {"singular_region": 1e-6, "limit_speeds": False}


def enumerate_plainly(sets, goals):
    """Every leaf by pseudoinverses, then the two rules, then the highest norm."""

    def leaf(held):
        velocity, null = np.zeros(goals[0][0].shape[1]), np.eye(goals[0][0].shape[1])
        for jacobian, reference in [(sets[k][0][None], -sets[k][1]) for k in sorted(held)] + goals:
            inverse = np.linalg.pinv(jacobian @ null, rtol=1e-9)
            velocity = velocity + inverse @ (reference - jacobian @ velocity)
            null = null - inverse @ jacobian @ null
        return velocity

    active = [k for k, (_, value) in enumerate(sets) if value < 1]
    subsets = [set(c) for n in range(len(active) + 1) for c in itertools.combinations(active, n)]
    admissible = [
        leaf(held)
        for held in subsets
        if held == {k for k in active if sets[k][0] @ leaf(held - {k}) < -sets[k][1] - 1e-9}
    ]
    return max(admissible, key=np.linalg.norm)


@pytest.mark.parametrize("enumerate_up_to", [0, 8], ids=["search", "tree"])
def test_equals_plain_enumeration(enumerate_up_to):
    rng, solver, held = (
        np.random.default_rng(0),
        STPIK(enumerate_up_to=enumerate_up_to, **UNDAMPED),
        0,
    )
    for _ in range(120):
        sets = [
            (rng.normal(size=9), rng.choice([0, rng.uniform(-0.2, 1.3)]))
            for _ in range(rng.integers(1, 6))
        ]
        goals = [(rng.normal(size=(rows, 9)), 2 * rng.normal(size=rows)) for rows in (2, 1)]
        levels = [[inequality(*row) for row in sets]]
        stack = make_stack(
            levels + [[equality(*row) for row in zip(*goal)] for goal in goals], np.ones(9)
        )
        stack.memory[: len(sets)] = rng.integers(0, 2, len(sets))  # Wherever the last step ended.
        np.testing.assert_allclose(run(solver, stack), enumerate_plainly(sets, goals), atol=1e-8)
        held += stack.memory.sum()
    assert held > 100


def test_a_joint_stops_at_its_safety_threshold_leaves_it_freely_and_recovers_from_beyond():
    def rate(value, wanted):
        limit = inequality([1.0], value, lower=-1, upper=1, buffer=0.2, gain=2)
        return run(STPIK(), make_stack([[limit], [equality([1.0], wanted)]], [0.5]))[0]

    assert rate(0.7, 0.45) == pytest.approx(0.45)  # Not active.
    assert rate(0.9, 0.45) == pytest.approx(0.2)
    assert rate(0.9, 0.1) == pytest.approx(0.1)
    assert rate(1.0, 0.45) == pytest.approx(0)
    assert rate(1.0, -0.3) == pytest.approx(-0.3)
    assert rate(-1.1, -0.3) == pytest.approx(0.2)
    assert rate(-3.0, -0.3) == pytest.approx(0.5)  # No faster than the speed limit.


def test_many_active_tasks_are_all_kept_within_the_speed_limits():
    rng = np.random.default_rng(0)
    for _ in range(100):
        sets = [inequality(rng.normal(size=20), rng.uniform(0, 0.1)) for _ in range(20)]
        goal = [equality(rng.normal(size=20), rng.normal()) for _ in range(6)]
        stack = make_stack([sets, goal], rng.uniform(0.5, 1, 20))
        velocity = run(STPIK(), stack)
        assert (abs(velocity) <= stack.max_speed + 1e-12).all()
        assert (stack.jacobian[:20] @ velocity >= -stack.rows["value"][:20] - 1e-6).all()


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("smallest", [1e-4, 0.03, 0.3, 2.0])
def test_each_damping_law_is_the_thesiss(law, smallest):
    rng = np.random.default_rng(0)
    u, _, v = np.linalg.svd(rng.normal(size=(3, 7)), full_matrices=False)
    jacobian, reference, bound = u * (3, 2.5, smallest) @ v, np.array([0.2, -0.1, 0.15]), 0.6

    def damped(squared):
        return jacobian.T @ np.linalg.solve(jacobian @ jacobian.T + squared * np.eye(3), reference)

    def excess(squared):
        return np.linalg.norm(damped(squared)) - bound

    region = np.linalg.norm(reference) / bound
    baerlocher = region**2 / 4 if smallest < region / 2 else max(0, smallest * (region - smallest))
    iterated = np.sqrt(baerlocher)
    for _ in range(40 if baerlocher else 0):
        iterated = max(0, iterated + 0.01 * excess(iterated**2))
    squared = {
        "maciejewski": max(0, smallest * (1 / bound - smallest)),
        "deo_walker": brentq(excess, 0, 10, xtol=1e-20) if excess(0) > 0 else 0,
        "caccavale": max(0, 1 - (smallest / 0.05) ** 2) * 0.05**2,
        "baerlocher": baerlocher,
        "iterative_baerlocher": iterated**2,
        "sugihara": reference @ reference / 2 + 0.01,
    }[law]
    stack = make_stack([[equality(*row) for row in zip(jacobian, reference)]], np.ones(7))
    velocity = run(STPIK(law=law, max_norm=bound, limit_speeds=False), stack)
    np.testing.assert_allclose(velocity, damped(squared), atol=1e-8)

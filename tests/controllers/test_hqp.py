import clarabel
import numpy as np
import pytest
from scipy import sparse

from halocline.controllers.solvers.hqp import HQP
from tests.controllers.stacks import equality, inequality, make_stack, run


def random_levels(rng, size):
    """Equalities and inequalities at every level, some repeated, opposed, zero or out of reach."""
    levels, rows = [], [rng.normal(size=size)]
    for _ in range(rng.integers(1, 6)):
        levels.append([])
        for _ in range(rng.integers(1, 6)):
            choices = [
                rng.normal(size=size),
                -rows[rng.integers(len(rows))],
                np.eye(size)[0],
                0 * rows[0],
            ]
            rows.append(choices[rng.choice(4, p=[0.75, 0.15, 0.07, 0.03])])
            if rng.random() < 0.45:
                levels[-1].append(equality(rows[-1], rng.normal() * rng.choice([0.1, 1, 5])))
            else:
                upper = rng.choice([np.inf, 0.6])
                levels[-1].append(
                    inequality(rows[-1], rng.uniform(-0.5, 0.9), upper=upper, buffer=1e9)
                )
    return levels


def ranges(level):
    """Each row's Jacobian, and the least and the greatest rate that it allows."""
    rates = [
        (row["lower"] - row["value"], row["upper"] - row["value"])
        if "value" in row
        else (row["reference"],) * 2
        for _, row in level
    ]
    return np.array([jacobian for jacobian, _ in level]), *np.array(rates).T


def residuals(levels, velocity):
    return np.array(
        [
            np.linalg.norm(j @ velocity - (j @ velocity).clip(low, high))
            for j, low, high in map(ranges, levels)
        ]
    )


def cascade(levels, lower, upper, velocity):
    """Each level's least residual, then the least norm, by Clarabel.

    Each program keeps what `velocity` achieves above it. If that is optimal at every level, it is
    the cascade's answer; this way Clarabel's own tolerance does not build up from level to level.
    """
    size, hard, least = len(lower), np.eye(len(lower)), []
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-11
    for jacobian, low, high in [*map(ranges, levels), (hard, 0 * lower, 0 * lower)]:
        count = len(jacobian)  # Variables: the velocity, a slack a row, and a bound on their norm.
        rows = np.block(
            [
                [hard, np.zeros((len(hard), count + 1))],
                [jacobian, np.eye(count), np.zeros((count, 1))],
            ]
        )
        bounds = np.r_[upper, high, -lower, -low]
        finite, cone = (
            np.isfinite(bounds),
            -np.eye(size + count + 1)[[-1, *range(size, size + count)]],
        )
        solution = clarabel.DefaultSolver(
            sparse.csc_matrix((size + count + 1,) * 2),
            np.eye(size + count + 1)[-1],
            sparse.csc_matrix(np.r_[np.r_[rows, -rows][finite], cone]),
            np.r_[bounds[finite], np.zeros(count + 1)],
            [clarabel.NonnegativeConeT(int(finite.sum())), clarabel.SecondOrderConeT(count + 1)],
            settings,
        ).solve()
        least.append(solution.x[-1])
        hard, reached = np.r_[hard, jacobian], np.r_[hard, jacobian] @ velocity
        lower, upper = (
            np.minimum(np.r_[lower, low], reached),
            np.maximum(np.r_[upper, high], reached),
        )
        lower, upper = lower - 1e-12, upper + 1e-12
    return least


def random_problem(rng):
    size = rng.integers(2, 13)
    levels = random_levels(rng, size)
    stack = make_stack(levels, rng.uniform(0.3, 2, size))
    stack.velocity[:] = rng.uniform(-1, 1, size) * stack.max_speed
    stack.memory[:size] = rng.integers(-1, 2, size)  # Any warm start must do.
    return levels, stack, rng.choice([10.0, 50.0, 1000.0], size)


def test_equals_a_cascade_of_programs_solved_by_clarabel():
    rng = np.random.default_rng(0)
    for _ in range(200):
        levels, stack, acceleration = random_problem(rng)
        lower = np.maximum(-stack.max_speed, stack.velocity - 0.01 * acceleration)
        upper = np.minimum(stack.max_speed, stack.velocity + 0.01 * acceleration)
        velocity = run(HQP(max_acceleration=acceleration.tolist()), stack)
        assert ((lower <= velocity) & (velocity <= upper)).all()
        own = [*residuals(levels, velocity), np.linalg.norm(velocity)]
        np.testing.assert_allclose(own, cascade(levels, lower, upper, velocity), atol=1e-6)


@pytest.mark.parametrize("last_residual", [0, 0.5])
def test_a_lower_level_never_changes_a_higher_ones_residual(last_residual):
    rng = np.random.default_rng(1)
    for _ in range(300):
        levels, whole, acceleration = random_problem(rng)
        whole.memory[len(acceleration) :] = last_residual
        count, solver = (
            rng.integers(1, len(levels) + 1),
            HQP(max_acceleration=acceleration.tolist()),
        )
        top = make_stack(levels[:count], whole.max_speed)
        top.velocity[:], top.memory[:] = whole.velocity, whole.memory[: len(top.memory)]
        alone, together = (residuals(levels[:count], run(solver, stack)) for stack in (top, whole))
        np.testing.assert_allclose(together, alone, rtol=0, atol=1e-8)


def test_a_step_in_the_reference_is_followed_at_each_joints_own_limits():
    stack = make_stack([[equality([1, 0], 9), equality([0, 1], -9)]], [0.5, 1.0])
    velocities = np.array([run(HQP(max_acceleration=[2, 5]), stack) for _ in range(40)])
    time = 0.01 * np.arange(1, 41)
    np.testing.assert_allclose(
        velocities, np.c_[np.minimum(2 * time, 0.5), -np.minimum(5 * time, 1)]
    )


def test_a_free_joint_makes_up_for_a_saturated_one():
    stack = make_stack([[equality([1, 0.1], 0.6)]], [0.5, 2.0])
    np.testing.assert_allclose(run(HQP(max_acceleration=1000), stack), [0.5, 1.0])


def test_damping_balances_the_residual_as_ridge_regression_does():
    stack = make_stack([[equality([0.01, 0], 1.0)]], [5, 5])
    stack.memory[2] = 0.8
    velocity = run(HQP(max_acceleration=1000, horizon=0.1), stack)
    np.testing.assert_allclose(velocity, [0.01 / (0.01**2 + 0.08), 0], atol=1e-12)

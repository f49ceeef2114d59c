import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

from halocline.controllers.line import CRITERIA, trapezoid
from halocline.experiments.scenario import load_scenario
from tests.support import run_episode


def verdicts(scenario):
    env = scenario.make_environment()
    policy = scenario.make_policy(env)
    _, log = run_episode(env, policy, 0)
    metrics = policy.metrics(log)
    return " ".join(metrics[name] for name in CRITERIA), log


def test_the_profile_is_the_integral_of_its_rate():
    time = np.linspace(0, 1.2, 3601)
    progress, rate = np.array([trapezoid(t) for t in time]).T
    np.testing.assert_allclose(progress, cumulative_trapezoid(rate, time, initial=0), atol=1e-9)
    assert (progress[-1], rate.max()) == (1, 1.5)


@pytest.mark.parametrize("case", [1, 2])
def test_hqp_meets_all_four_criteria_within_each_joints_limits(case):
    scenario = load_scenario("singularity")
    found, log = verdicts(scenario if case == 2 else scenario.compare["hqp, case 1"])
    assert found == "yes yes yes yes"
    limits = np.radians([36] * 4 + [48] * 3) * (1 + 1e-4)
    assert (abs(log["commanded_velocity"]) <= limits).all()
    assert (abs(np.diff(log["commanded_velocity"], axis=0)) <= limits * 0.01 / 0.05).all()


@pytest.mark.parametrize(
    ("label", "published"),
    [
        ("maciejewski, case 1", "no no no"),
        ("maciejewski, case 2", "yes no no"),
        ("deo_walker, case 1", "no yes yes"),
        ("deo_walker, case 2", "yes yes yes"),
        ("baerlocher, case 2", "yes no no"),
        ("sugihara, case 1", "yes no no"),
    ],
)
def test_the_laws_behave_as_in_the_thesiss_table(label, published):
    assert verdicts(load_scenario("singularity").compare[label])[0].startswith(published)

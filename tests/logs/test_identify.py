"""Fits to simulated logs, whose true coefficients are known, and to real ones."""

import json
import tomllib
from pathlib import Path

import gymnasium
import numpy as np
import pytest
import tomli_w

from halocline.cli import execute
from halocline.experiments.identification.subject import load_subject
from halocline.kinematics.robot import VEHICLE_AXES
from halocline.logs.identification.parameters import Parameters
from halocline.models.body_overrides import BodyOverride
from tests.logs.flights import MOTION, fly, pushes, save, steps, swing_arm, with_noise

EXAMPLES = Path(__file__).parents[2] / "examples" / "identification"
TRUE = {
    "model": "bluerov2",
    "volume": 0.0138,
    "buoyancy_center": [0.004, -0.003, 0.03],
    "added_mass": [9, 11, 14, 0.3, 0.25, 0.12],
    "linear_drag": [8, 10, 20, 0.4, 0.5, 0.3],
    "quadratic_drag": [100, 160, 240, 1.6, 0.9, 1.1],
    "thrusters": {"*": {"time_constant": 0.09}, "thruster3": {"gain": 0.75}},
}
RIGHT = {
    "net_buoyancy": 9.81 * (13.8 - 13.5),
    "thruster_lag": 0.09,
    **{f"gain.thruster{number}": 0.75 if number == 3 else 1 for number in range(1, 9)},
    **{f"buoyancy_center.{axis}": at for axis, at in zip("xyz", TRUE["buoyancy_center"])},
}
for index, axis in enumerate(VEHICLE_AXES):
    RIGHT[f"inertia.{axis}"] = [13.5, 13.5, 13.5, 0.26, 0.23, 0.37][index] + TRUE["added_mass"][
        index
    ]
    RIGHT |= {f"{kind}.{axis}": TRUE[kind][index] for kind in ("linear_drag", "quadratic_drag")}


@pytest.fixture
def identify(tmp_path):
    def run(robot, logs, *flags):
        files = [
            save(tmp_path / f"run{index}.csv", log) if isinstance(log, dict) else str(log)
            for index, log in enumerate(logs)
        ]
        assert (
            execute(["identify", str(robot), *files, "--out", str(tmp_path / "fit"), *flags]) == 0
        )
        return json.loads((tmp_path / "fit" / "summary.json").read_text("utf-8"))

    return run


def spoil(columns, seed):
    """One sample in fifty of the position and the twist is wild."""
    random, count = np.random.default_rng(seed), len(columns["time"])
    return columns | {
        name: columns[name] + (random.random(count) < 0.02) * random.uniform(0.5, 1.5, count)
        for name in (*MOTION[:3], *MOTION[7:])
    }


@pytest.mark.long
def test_every_excited_parameter_is_found_through_noise_and_outliers(identify, tmp_path):
    thrusts = [steps(0, 40), steps(1, 40), pushes(2, 90), steps(3, 10)]
    logs = [spoil(with_noise(fly(TRUE, each), seed), seed) for seed, each in enumerate(thrusts)]
    summary = identify("bluerov2", logs)
    found = summary["parameters"]
    assert {name: found[name]["value"] for name in RIGHT} == pytest.approx(RIGHT, rel=0.05)
    assert set(summary["undetermined"]) == found.keys() - RIGHT.keys() and summary["settled"]
    misses = [
        abs(found[name]["value"] - RIGHT[name]) / found[name]["uncertainty"] for name in RIGHT
    ]
    assert max(misses) < 4 and np.median(misses) > 0.1  # The uncertainties are honest.
    assert [*summary["held_out"]] == ["run3"] and [*summary["fitted"]] == ["run0", "run1", "run2"]
    env = gymnasium.make("halocline/Worksite-v0", vehicle=str(tmp_path / "fit" / "robot.toml"))
    assert env.unwrapped.model.numeric("vehicle:volume").data == pytest.approx(0.0138, rel=1e-3)


@pytest.mark.long
def test_what_a_log_does_not_excite_is_named_and_kept(identify, tmp_path):
    """It only rises and sinks, and its other sensors have a bias. Its one log is split."""
    true = {"model": "bluerov2", "volume": 0.0138, "added_mass": [9, 11, 14, 0.3, 0.25, 0.12]}
    thrusts = steps(0, 40, thrusters=1) * np.repeat([0, 1], 4)
    log = with_noise(fly(true, thrusts), 0)
    log |= {name: log[name] + bias for name, bias in zip("uvpr", (0.005, -0.008, 0.003, 0.003))}
    summary = identify("bluerov2", [log])
    found = summary["parameters"]
    for name, right in (("inertia.heave", 27.5), ("net_buoyancy", RIGHT["net_buoyancy"])):
        assert found[name]["value"] == pytest.approx(right, rel=0.05)
    for name in found:
        if name.endswith(("surge", "sway", "roll", "pitch", "yaw", "thruster1")):
            assert name in summary["undetermined"] and found[name]["value"] == found[name]["prior"]
    assert summary["rmse"]["w"] < 0.007 < 0.02 < summary["before"]["rmse"]["w"]
    assert [*summary["held_out"]] == ["run0 (end)"]
    written = tomllib.loads((tmp_path / "fit" / "robot.toml").read_text())
    assert written["format"] == 1 and written["quadratic_drag"][:2] == [141, 217]
    assert "gain" not in written["thrusters"]["thruster1"]


@pytest.mark.long
def test_a_links_wet_weight_is_found_and_written_for_its_arm(identify, tmp_path):
    arm = {"name": "left", "model": "alpha5", "position": [0.25, 0, -0.2]}
    vehicle = {"model": "bluerov2", "volume": 0.0146, "buoyancy_center": [0.02, 0, 0.03]}
    heavier = arm | {"bodies": {"link4": {"volume": 0.00009}}}
    logs = [swing_arm({"vehicle": vehicle, "arms": [heavier]}, seed, 12) for seed in range(3)]
    table = {"environment": {"id": "halocline/Worksite-v0", "vehicle": vehicle, "arms": [arm]}}
    (tmp_path / "given.toml").write_text(tomli_w.dumps(table))
    summary = identify(
        tmp_path / "given.toml", map(with_noise, logs, range(3)), "--hold-out", "run0"
    )
    weight = summary["parameters"]["wet_weight.left/link4"]
    assert weight["prior"] == pytest.approx(9.81 * (0.333 - 0.155))
    assert weight["value"] == pytest.approx(9.81 * (0.333 - 0.09), rel=0.05)
    written = tomllib.loads((tmp_path / "fit" / "robot.toml").read_text())["environment"]
    assert written["arms"][0]["bodies"]["link4"]["volume"] == pytest.approx(0.00009, abs=1.2e-5)
    assert [*summary["held_out"]] == ["run0"]


@pytest.mark.parametrize("vehicle", ["rexrov", "bluerov2"])
def test_any_values_within_the_bounds_make_a_body_that_water_only_slows(vehicle):
    parameters, random = Parameters(load_subject(vehicle).rigs[0]), np.random.default_rng(0)
    priors, scales, lower, upper = map(parameters.column, ("prior", "scale", "lower", "upper"))
    for _ in range(100):
        values = (priors + 2 * scales * random.normal(size=len(priors))).clip(lower, upper)
        body = parameters.coefficients(values).vehicle
        BodyOverride.parse(body)
        twists = random.normal(size=(200, 6)) * 10 ** random.uniform(-2, 1, (200, 6))
        assert ((abs(twists) * twists @ body["quadratic_drag"].T * twists).sum(1) >= 0).all()


@pytest.mark.parametrize(
    ("names", "words"), [(["run7"], "run1"), (["run0", "run1"], "leaves none to fit")]
)
def test_a_bad_choice_of_logs_to_hold_out_is_refused(tmp_path, capsys, names, words):
    logs = [save(tmp_path / f"run{i}.csv", {"time": [0, 0.1], "u": [0, i]}) for i in range(2)]
    flags = [word for name in names for word in ("--hold-out", name)]
    assert execute(["identify", "bluerov2", *logs, *flags, "--out", str(tmp_path / "fit")]) == 2
    assert words in capsys.readouterr().err and not (tmp_path / "fit").exists()


@pytest.mark.long
def test_a_real_vehicles_tilt_under_its_arm_is_predicted_on_unseen_runs(identify, reference_data):
    """Oregon's logs. In one of those held out, something that is not logged jolts it."""
    logs, columns = reference_data / "logs", EXAMPLES / "oregon-columns.toml"
    robot = EXAMPLES / "oregon.toml"
    summary = identify(robot, [logs / "oregon-38-runs.csv.gz"], "--columns", str(columns))
    for axis in ("roll", "pitch"):
        assert summary["on_fitted_logs"]["rmse"][axis] < np.radians(0.5)
        assert summary["rmse"][axis] < 0.65 * summary["before"]["rmse"][axis]

"""A laboratory's own task from TOML alone, and its own environment from Python."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import gymnasium
import numpy as np
import pytest

from halocline import InputError
from halocline.cli import execute
from halocline.experiments.scenario import load_scenario
from halocline.wrappers import DelayCommands
from tests.support import run_episode

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_the_amphora_is_lifted_by_friction_and_left_inside_the_basket():
    scenario = load_scenario(EXAMPLES / "own-task" / "recover.toml")
    env = scenario.make_environment()
    episode, log = run_episode(env, scenario.make_policy(env), 3)
    assert episode.failure() is None and not (env.model.eq_type == 1).any()  # There is no weld.
    offset = log["amphora_pose"][-1, :3] - log["basket_pose"][-1, :3]
    assert np.hypot(*offset[:2]) < 0.15 and 0.01 < offset[2] < 0.07
    assert log["amphora_pose"][:, 2].max() > -2 + 0.26  # It went in over the rim.


@pytest.mark.long
def test_the_lever_is_thrown_and_the_report_says_what_was_assumed(tmp_path):
    lever = str(EXAMPLES / "own-task" / "lever.toml")
    assert execute(["run", lever, "--no-video", "--seed", "3", "--out", str(tmp_path / "a")]) == 0
    angle = np.load(tmp_path / "a" / "log.npz")["panel/lever_position"]
    assert abs(angle[:500]).max() < 1e-3 and angle[-1] == pytest.approx(1.57, abs=0.05)
    assert "at the gripper&#x27;s site pinch" in (tmp_path / "a" / "report.html").read_text()


@pytest.fixture
def laboratory(tmp_path):
    """The example in a folder of its own, and a way to run a command from elsewhere."""
    (folder := tmp_path / "laboratory").mkdir()
    shutil.copy(EXAMPLES / "orbit.toml", folder)
    code = (EXAMPLES / "own_environment.py").read_text()
    assert len(code.splitlines()) < 60
    (folder / "own_environment.py").write_text(f"{code}\nopen('imported', 'w').close()\n")
    (folder / "sweep.toml").write_text(
        'scenarios = ["orbit.toml"]\nparameters.environment.duration = [1.0, 60.0]'
    )

    def halocline(*words):
        command = [sys.executable, "-m", "halocline", *words]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    return halocline


@pytest.mark.parametrize("words", ["run orbit.toml", "check orbit.toml", "sweep sweep.toml"])
def test_a_file_runs_no_code_unless_the_command_line_allows_it(laboratory, words, tmp_path):
    shutil.copy(tmp_path / "laboratory" / "own_environment.py", tmp_path)
    command, file = words.split()
    done = laboratory(command, f"laboratory/{file}")
    assert done.returncode == 2 and "--allow-code" in done.stderr
    assert not (tmp_path / "imported").exists()


def test_a_comparison_cannot_bring_code_in_either(tmp_path):
    (path := tmp_path / "a.toml").write_text('base = "hover"\ncompare.b.environment.id = "os:x-v0"')
    with pytest.raises(InputError, match=r"compare.b.environment.id: 'os:x-v0' is Python code"):
        load_scenario(path)


@pytest.mark.long
def test_an_outside_environment_has_runs_reports_videos_and_sweeps(laboratory, tmp_path):
    small = ["--set", "environment.picture={width=160,height=90}", "--set", "video.speed=20"]
    done = laboratory(
        "run", "laboratory/orbit.toml", "--allow-code", "--video", "--out", "a", *small
    )
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "a" / "video.mp4").stat().st_size > 1000
    assert "Orbit error" in (tmp_path / "a" / "report.html").read_text()
    x, y = np.load(tmp_path / "a" / "log.npz")["vehicle_pose"][:, :2].T
    assert np.ptp(np.unwrap(np.arctan2(y, x))) > 2 * np.pi - 0.01
    done = laboratory(
        "sweep", "laboratory/sweep.toml", "--allow-code", "--workers", "1", "--out", "b"
    )
    journal = (tmp_path / "b" / "journal.jsonl").read_text().splitlines()
    assert [json.loads(line)["success"] for line in journal] == [False, True]


def test_an_environment_that_a_function_makes_is_stepped_through_its_wrappers(tmp_path):
    def make(delay):
        goal = {"type": "reach", "frame": "vehicle", "goal": {"position": (1, 0, 0)}}
        env = gymnasium.make("halocline/Worksite-v0", vehicle="bluerov2", objectives=[goal])
        return DelayCommands(env, delay)

    gymnasium.register("tests/Delayed-v0", make)
    (path := tmp_path / "a.toml").write_text('[environment]\nid = "tests/Delayed-v0"\ndelay = 0.3')
    try:
        assert execute(["run", str(path), "--no-video", "--out", str(tmp_path / "a")]) == 0
        with pytest.raises(InputError, match=r"environment: .*unexpected keyword argument 'dely'"):
            load_scenario(path, ["environment.dely=1"]).make_environment()
    finally:
        del gymnasium.registry["tests/Delayed-v0"]
    log = np.load(tmp_path / "a" / "log.npz")
    assert abs(log["vehicle_velocity"][30, 0]) < 1e-3 and log["action"][30, 0] > 0.01


def test_an_entry_point_that_a_dataset_stored_still_loads():
    spec = gymnasium.envs.registration.EnvSpec(
        "halocline/Transport-v0", "halocline.envs.transport_v0:TransportEnv"
    )
    assert gymnasium.make(spec).unwrapped.scenario == "transport"

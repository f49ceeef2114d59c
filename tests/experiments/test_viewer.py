import os
import shutil
import subprocess
import sys

import pytest

from halocline.cli import execute

# Closes the window, as a user would, once the scene has moved for a while.
WATCH = """
import sys
from mujoco import viewer
from halocline.cli import execute

is_running, launch, seen = viewer.Handle.is_running, viewer.launch_passive, []
viewer.launch_passive = lambda model, data, **more: seen.append(data) or launch(model, data, **more)
viewer.Handle.is_running = lambda window: is_running(window) and seen[0].time < 0.15
status = execute(["view", sys.argv[1]])
print(status, seen[0].time >= 0.15, seen[0].xpos.any())
"""


@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="needs Xvfb")
@pytest.mark.parametrize("what", ["shallow-water", "out"])
@pytest.mark.long
def test_the_viewer_plays_a_scenario_and_replays_a_run(what, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    execute(["run", "transport", "--no-video", "--set", "environment.duration=0.5", "--out", "out"])
    environment = {k: v for k, v in os.environ.items() if k != "PYOPENGL_PLATFORM"}
    command = ["xvfb-run", "--auto-servernum", sys.executable, "-c", WATCH, what]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=240)
    assert (done.returncode, done.stdout.strip()) == (0, "0 True True"), done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a screen")
def test_with_no_screen_the_viewer_says_so(monkeypatch, capsys):
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    assert execute(["view", "transport"]) == 2
    assert "needs a screen" in capsys.readouterr().err

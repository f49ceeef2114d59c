"""The cost of compiling on a first run, of starting afterwards, and a whole run's peak memory."""

import os
import subprocess
import sys
import tempfile
import time

from timing import machine


def measure(title: str, folder: str, *arguments: str) -> None:
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "halocline", *arguments],
        cwd=folder,
        env=os.environ | {"NUMBA_CACHE_DIR": folder},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(status) not in (0, 1):  # One control step fails its mission.
        raise SystemExit(f"halocline {' '.join(arguments)} failed")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(f"| {title} | {time.perf_counter() - start:.1f} | {megabytes:.0f} |")


def main() -> None:
    one_step = ("run", "transport", "--no-video", "--set", "environment.duration=0.01")
    print(f"{machine()}\n\n| Command | Seconds | Peak memory, MB |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        measure("One control step and its report, compiling", folder, *one_step)
        measure("The same, compiled", folder, *one_step)
        measure("`halocline list`", folder, "list")
        measure("`halocline run transport --no-video`", folder, "run", "transport", "--no-video")
        measure("`halocline run transport`", folder, "run", "transport", "--video")


if __name__ == "__main__":
    main()

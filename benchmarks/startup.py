"""The cost of compiling on a first run, of starting afterwards, and a whole run's peak memory."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from timing import machine


def measure(title: str, scratch: str, *arguments: str) -> None:
    """A run has started once its log holds a control step."""
    out = Path(tempfile.mkdtemp(dir=scratch))
    log, start = out / "log.partial", time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "halocline", "run", "transport", "--out", out, *arguments],
        env=os.environ | {"NUMBA_CACHE_DIR": scratch},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    while not (log.exists() and log.stat().st_size > 50_000):
        if process.poll() is not None:
            raise SystemExit(f"{title} failed")
        time.sleep(0.02)
    started = time.perf_counter() - start
    _, status, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(status):
        raise SystemExit(f"{title} failed")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(f"| {title} | {started:.1f} | {time.perf_counter() - start:.1f} | {megabytes:.0f} |")


def main() -> None:
    print(f"{machine()}\n")
    print("| `halocline run transport` | Under way after, s | In all, s | Peak memory, MB |")
    print("|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        measure("The first run, which compiles, with no video", scratch, "--no-video")
        measure("A later one", scratch, "--no-video")
        measure("With video, drawn in software", scratch, "--video")


if __name__ == "__main__":
    main()

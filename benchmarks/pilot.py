"""Does a live flight keep real time, and are pictures dropped before control steps?

    python -m benchmarks.pilot [SECONDS]

Headless Chromium flies the page, with every picture drawn in software, while more and more other
processes compete for the cores. The peer is the clock.
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from benchmarks.timing import machine
from tests.piloting.browser import CHROMIUM, new_page
from tests.piloting.flights import live_flight


def measure(flight, server, seconds: float, rivals: int) -> str:
    """One row of the table."""
    steps, frames = [], []
    step, shoot = flight.env.step, server.cameras.shoot
    with ExitStack() as stack:
        for _ in range(rivals):
            rival = stack.enter_context(subprocess.Popen([sys.executable, "-c", "while 1: pass"]))
            stack.callback(rival.kill)
        time.sleep(1)
        flight.env.step = lambda action: (
            steps.append((time.monotonic(), flight.env.data.time, flight.link.lag)) or step(action)
        )
        server.cameras.shoot = lambda *request: frames.append(0) or shoot(*request)
        time.sleep(seconds)
        flight.env.step, server.cameras.shoot = step, shoot
    clock, simulated, lag = np.array(steps).T
    skipped = round(np.ptp(simulated) / flight.env.options.control_period) + 1 - len(steps)
    lags = " | ".join(f"{1e3 * value:.1f}" for value in np.percentile(lag, [50, 99, 100]))
    return (
        f"| {rivals} | {np.ptp(simulated) / np.ptp(clock):.3f} | {skipped} | {lags} | "
        f"{len(frames) / seconds:.1f} |"
    )


def main(seconds: float) -> None:
    if CHROMIUM is None:
        sys.exit("There is no Chromium on PATH.")
    os.environ["LIBGL_ALWAYS_SOFTWARE"] = "1"
    print(f"{machine()}; load before starting: {os.getloadavg()[0]:.1f}\n")
    print(
        "| Busy processes | Simulated / real time | Steps skipped | Median lag, ms | p99 | Most "
        "| Frames/s |\n|---|---|---|---|---|---|---|"
    )
    with (
        tempfile.TemporaryDirectory() as folder,
        live_flight(Path(folder)) as (flight, server),
        new_page() as page,
    ):
        page.goto(server.url)
        page.get_by_text("In control").wait_for()
        page.keyboard.down("w")
        page.keyboard.down("ArrowLeft")
        for rivals in (0, os.cpu_count(), 2 * os.cpu_count()):
            print(measure(flight, server, seconds, rivals), flush=True)


if __name__ == "__main__":
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 20.0)

"""`plan` in this checkout against `plan` in a release, problem by problem.

Each side runs in a process of its own, and they take turns, so that a busy machine slows both.
This checkout verifies the plans of both.
"""

import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
from timing import machine

from halocline.planners import Problem, verify

HERE = Path(__file__).parents[1]
ROUNDS = 3  # A problem's time is their median, which leaves out any compiling.

# It answers a file and an index with the motion, the time of `plan`, and the time of the searches.
# Those are timed in a second plan, so that the first is the one that a user gets.
PLANNER = """
import functools, pickle, sys, time
from halocline.planners import Parts, Problem, plan

def timed(call, *arguments, **options):
    began = time.process_time()
    return call(*arguments, **options), time.process_time() - began

def search(*arguments):
    path, seconds = timed(default, *arguments)
    searches.append(seconds)
    return path

load, default = functools.cache(Problem.load_all), Parts().planner
while request := pickle.load(sys.stdin.buffer):
    problem, searches = load(request[0])[request[1]], []
    result, seconds = timed(plan, problem)
    plan(problem, parts=Parts(planner=search))
    motion = (result.time, result.q) if result.success else None
    pickle.dump((motion, seconds, sum(searches)), sys.stdout.buffer)
    sys.stdout.flush()
"""


def race_release(release, files, first=None):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    sides = {
        name: subprocess.Popen(
            [sys.executable, "-c", PLANNER],
            cwd=source,
            env=os.environ | {"PYTHONPATH": ""},
            **pipes,
        )
        for name, source in (("Now", HERE), ("The release", release))
    }
    print("| Problems | | Solved | False successes | Median, ms | p95, ms | Search, ms | Ratio |")
    print("|---|---" + "|--:" * 6 + "|")
    for file in files:
        rows = {name: [] for name in sides}
        problems = Problem.load_all(file)[:first]
        for index, problem in enumerate(problems):
            request = str(Path(file).resolve()), index
            rounds = [[ask(side, request) for side in sides.values()] for _ in range(ROUNDS)]
            for name, answers in zip(sides, zip(*rounds)):
                motion = answers[-1][0]
                false = motion is not None and verify(problem, *motion) is not None
                times = np.median([answer[1:] for answer in answers], axis=0)
                rows[name].append((motion is not None and not false, false, *1e3 * times))
        then = np.median(rows["The release"], axis=0)[2]
        for name, results in rows.items():
            solved, false, times, searches = np.transpose(results)
            median, p95 = np.percentile(times, [50, 95])
            counts = f"{solved.sum():.0f} of {len(problems)} | {false.sum():.0f}"
            cells = f"{median:.1f} | {p95:.0f} | {np.median(searches):.2f} | {median / then:.2f}"
            print(f"| {Path(file).stem} | {name} | {counts} | {cells} |", flush=True)
    for side in sides.values():
        side.communicate(pickle.dumps(None))
    print(
        f"\nProcessor time on {machine()}. Search is the median of all a plan's searches together."
    )


def ask(side, request):
    pickle.dump(request, side.stdin)
    side.stdin.flush()
    return pickle.load(side.stdout)

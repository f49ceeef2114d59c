"""Plan and verify generated problems, or write them to a file."""

import collections
import contextlib
import functools
import itertools
import json
import multiprocessing
import tempfile
import time
import traceback
from pathlib import Path
from typing import NamedTuple

import numpy as np
from planning_baxter import vary
from planning_families import Generator, family_of
from planning_files import write_files
from timing import machine

from halocline.planners import Problem, plan, verify

_TIME_FOR_IMPOSSIBLE = 0.5  # s. A planner may well spend all that it is given on one.


class Batch(NamedTuple):
    """Where problems come from: the families, with their files in `folder`, or a Baxter file."""

    seed: int
    folder: Path
    given: Path | None = None

    def problem(self, index):
        if self.given:
            return vary(_load(self.given), index, self.seed)
        return _generator(self.folder, self.seed)(index)[0]


class Result(NamedTuple):
    name: str
    outcome: str  # solved, failed, false success or crash.
    reason: str | None
    planning: float  # s of processor time.
    harness: float  # The same, of generating and verifying.


_load, _generator = functools.cache(Problem.load_all), functools.cache(Generator)


def choose(start, count, family=None):
    """The indices of `count` problems from `start` on, of one family or of all in turn."""
    if family is None:
        return range(start, start + count)
    later = (index for index in itertools.count(start) if family_of(index) == family)
    return list(itertools.islice(later, count))


def judge(batch, time_limit, index):
    began = time.process_time()
    problem = batch.problem(index)
    impossible, generated = problem.name.startswith("impossible"), time.process_time()
    try:
        limit = min(time_limit, _TIME_FOR_IMPOSSIBLE) if impossible else time_limit
        result = plan(problem, time_limit=limit)
    except Exception:
        return Result(problem.name, "crash", traceback.format_exc(-1), 0.0, generated - began)
    planning = time.process_time() - generated
    outcome, reason = "failed", result.reason
    if result.success:
        reason = verify(problem, result.time, result.q)
        reason = reason or ("`verify` accepts it, and it has no solution" if impossible else None)
        outcome = "false success" if reason else "solved"
        if outcome == "solved" and result.planning_time > time_limit:
            outcome, reason = "failed", f"it took {result.planning_time:.1f} s"
    return Result(problem.name, outcome, reason, planning, time.process_time() - began - planning)


def soundness(indices, seed, time_limit, processes=1, given=None):
    """Print each surprise, then a table by family. Return whether none was false or crashed."""
    families = collections.defaultdict(list)
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        write_files(Path(folder))
        work = functools.partial(judge, Batch(seed, Path(folder), given), time_limit)
        work(indices[0])  # So that the kernels are compiled once, and not timed.
        pool = processes > 1 and stack.enter_context(multiprocessing.Pool(processes))
        for result in pool.imap(work, indices, 4) if pool else map(work, indices):
            family = result.name.rstrip("-0123456789")
            families[family].append(result)
            if result.outcome != ("failed" if family == "impossible" else "solved"):
                print(f"{result.name}: {result.outcome}: {result.reason}", flush=True)
    print("\n| Family | Solved | False successes | Crashes | Median, ms | p95, ms |")
    print("|---" + "|--:" * 5 + "|")
    results = [result for each in families.values() for result in each]
    for family, each in (families | {"All": results}).items():
        counts = collections.Counter(result.outcome for result in each)
        median, p95 = 1e3 * np.percentile([result.planning for result in each], [50, 95])
        cells = f"{counts['solved']} of {len(each)} | {counts['false success']} | {counts['crash']}"
        print(f"| {family} | {cells} | {median:.0f} | {p95:.0f} |")
    harness = 1e3 * np.mean([result.harness for result in results])
    print(f"\nProcessor time on {machine()}. To generate and verify a problem: {harness:.0f} ms.")
    return all(result.outcome in ("solved", "failed") for result in results)


def write_problems(indices, seed, out, given=None):
    """As JSON Lines. The files that they name go in a folder beside it, with its name."""
    folder = out.resolve().with_name(f"{out.stem}-files")
    if given is None:
        write_files(folder)
    with out.open("w", encoding="utf-8") as file:
        for index in indices:
            table = Batch(seed, folder, given).problem(index).plain()
            for part in (table["robot"], *table["obstacles"], *table.get("held", ())):
                for key in {"model", "file"}.intersection(part if isinstance(part, dict) else ()):
                    if Path(part[key]).parent == folder:
                        part[key] = f"{folder.name}/{Path(part[key]).name}"
            print(json.dumps(table), file=file)

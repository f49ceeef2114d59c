"""A sweep's table, and its report with confidence intervals."""

import csv
import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from halocline.experiments.page import html_figure, html_table, write_page
from halocline.experiments.report import metric_unit
from halocline.experiments.sweeps.grid import FORMAT, Job

Outcomes = Mapping[str, Mapping[str, Any]]
Interval = tuple[float, float, float]  # The estimate, then the ends of its 95 % interval.
_MAX_PLOTTED, _MAX_FAILURES = 60, 200


def write_csv(path: Path, jobs: list[Job], outcomes: Outcomes) -> None:
    """One row a finished run, in the sweep's own order however the runs were shared out."""
    rows = [
        {"format": FORMAT, "run": job.key, **job.labels, "seed": job.seed}
        | {"success": int(outcome["success"]), "reason": outcome["reason"]}
        | outcome["metrics"]
        for job in jobs
        if (outcome := outcomes.get(job.key))
    ]
    columns = list(dict.fromkeys(name for row in rows for name in row))
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(_cell, columns))
        writer.writerows([_cell(row.get(name)) for name in columns] for row in rows)


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula; an apostrophe keeps it text."""
    if isinstance(value, list):
        return json.dumps(value)
    if isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r\n")):
        try:
            float(value)
        except ValueError:
            return f"'{value}"
    return value


def success_interval(successes: int, runs: int) -> Interval:
    """Wilson's, which stays honest at 0 and at 100 %."""
    interval = stats.binomtest(successes, runs).proportion_ci(method="wilson")
    return successes / runs, interval.low, interval.high


def mean_interval(values: list[float]) -> Interval:
    """Student's. One value has none."""
    mean, count = float(np.mean(values)), len(values)
    half = stats.t.ppf(0.975, count - 1) * stats.sem(values) if count > 1 else math.nan
    return mean, mean - half, mean + half


def groups(jobs: list[Job], outcomes: Outcomes) -> dict[str, list[Mapping[str, Any]]]:
    """The outcomes of runs that differ only in their seed, under what sets them apart."""
    varied = [key for key in jobs[0].labels if len({job.labels[key] for job in jobs}) > 1]
    found: dict[str, list[Mapping[str, Any]]] = {}
    for job in jobs:
        parts = [
            job.labels[key]
            if key in ("scenario", "policy", "planner")
            else f"{key} = {job.labels[key]}"
            for key in varied or ["scenario"]
        ]
        if job.key in outcomes:
            found.setdefault(", ".join(filter(None, parts)), []).append(outcomes[job.key])
    return found


def success_table(jobs: list[Job], outcomes: Outcomes) -> tuple[list[list[str]], list[str]]:
    rows = []
    for name, runs in groups(jobs, outcomes).items():
        successes = sum(run["success"] for run in runs)
        _, low, high = success_interval(successes, len(runs))
        rows.append([name, f"{successes} of {len(runs)}", f"{low:.0%} to {high:.0%}"])
    return rows, ["", "successes", "95 % interval"]


def write_sweep_report(path: Path, title: str, jobs: list[Job], outcomes: Outcomes) -> None:
    found = groups(jobs, outcomes)
    samples: dict[str, dict[str, list[float]]] = {}
    for name, runs in found.items():
        for metric, value in (item for run in runs for item in run["metrics"].items()):
            if isinstance(value, int | float):
                samples.setdefault(metric, {}).setdefault(name, []).append(value)
    means = {m: {name: mean_interval(v) for name, v in by.items()} for m, by in samples.items()}
    rates = {
        n: success_interval(sum(r["success"] for r in runs), len(runs)) for n, runs in found.items()
    }
    titles = {m: f"{m.replace('_', ' ')}, {metric_unit(m)}".rstrip(", ") for m in means}
    rows = [[name, *(_describe(by.get(name)) for by in means.values())] for name in found]
    body = [
        f"<p>{len(outcomes)} of {len(jobs)} runs. Intervals are 95 % over the seeds: Wilson's for "
        "success, and Student's for a mean, which takes in failed runs too.</p>",
        f"<h2>Success</h2>{html_table(*success_table(jobs, outcomes))}",
        f'<h2>Metrics</h2><div class="wide">{html_table(rows, ["", *titles.values()])}</div>',
    ]
    if len(found) <= _MAX_PLOTTED:
        plots = [_plot("success rate", rates), *(_plot(titles[m], by) for m, by in means.items())]
        body.append(f'<div class="plots">{"".join(plots)}</div>')
    failures = [
        [", ".join(filter(None, job.labels.values())), str(job.seed), outcome["reason"]]
        for job in jobs
        if (outcome := outcomes.get(job.key)) and not outcome["success"]
    ]
    if failures:
        shown = f", the first {_MAX_FAILURES}" if len(failures) > _MAX_FAILURES else ""
        table = html_table(failures[:_MAX_FAILURES], ["", "seed", "reason"])
        body.append(f"<h2>Failed runs{shown}</h2>{table}")
    write_page(path, title, body)


def _describe(interval: Interval | None) -> str:
    if interval is None:
        return ""
    mean, _, high = interval
    return f"{mean:.4g}" if math.isnan(high) else f"{mean:.4g} ± {high - mean:.2g}"


def _plot(title: str, intervals: dict[str, Interval]) -> str:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.2, 0.9 + 0.28 * len(intervals)), layout="constrained")
    axes, (mean, low, high) = figure.subplots(), np.array(list(intervals.values())).T
    places = -np.arange(len(mean))
    axes.errorbar(
        mean, places, xerr=np.nan_to_num([mean - low, high - mean]).clip(0), fmt="o", capsize=3
    )
    names = [name if len(name) < 56 else f"{name[:22]}…{name[-32:]}" for name in intervals]
    axes.set_yticks(places, names, fontsize=8, parse_math=False)
    axes.set_ylim(places[-1] - 0.6, 0.6)
    axes.set_title(title, loc="left", fontsize=11, parse_math=False)
    axes.ticklabel_format(axis="x", scilimits=(-3, 5), useOffset=False)
    axes.locator_params(axis="x", nbins=4)
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
    return html_figure(figure, title)

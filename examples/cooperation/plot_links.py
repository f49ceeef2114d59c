"""Plot success and strain against the link, from the results of the sweep `links.toml`.

python examples/cooperation/plot_links.py runs/links [--out links.png]
"""

import argparse
import csv
import json
from collections import defaultdict
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

CASES = {
    "cooperative-transport": "Nothing wrong",
    "lost-thruster.toml": "A thruster lost",
    "joint-limit.toml": "A joint limit",
}
OUT_OF_REACH = "joint-limit.toml"


def read_runs(folder):
    """The rows of the results, by scenario and then by link."""
    runs = defaultdict(lambda: defaultdict(list))
    with (folder / "results.csv").open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            runs[row["scenario"]][row["environment.link"]].append(row)
    return runs


def ends_well(row):
    """Whether the pipe was delivered or, with its goal out of reach, stopped with no fault."""
    if row["scenario"] == OUT_OF_REACH:
        return row["reason"].startswith("the object ended")
    return row["success"] == "1"


def describe(link):
    link = json.loads(link)
    return f"{link['rate']:g} a second\n{link['latency']:g} s late\n{link['loss']:.0%} lost"


def plot(runs):
    figure = Figure(figsize=(10, 4), layout="constrained")
    success, strain = figure.subplots(1, 2)
    for number, (scenario, by_link) in enumerate(runs.items()):
        style = {
            "label": CASES.get(scenario, scenario),
            "color": f"C{number}",
            "marker": "os^"[number % 3],
        }
        places = np.arange(len(by_link)) + 0.06 * (number - 1)  # Side by side.
        groups = by_link.values()
        success.plot(
            places, [100 * np.mean(list(map(ends_well, rows))) for rows in groups], **style
        )
        forces = [
            [float(row["max_internal_force_aloft"] or "nan") for row in rows] for rows in groups
        ]
        least, median, most = np.transpose([np.nanpercentile(f, [0, 50, 100]) for f in forces])
        strain.errorbar(places, median, [median - least, most - median], capsize=3, **style)
        for axes in (success, strain):
            axes.set_xticks(range(len(by_link)), map(describe, by_link))
    success.set(title="Delivered or, at the joint limit, safely stopped, %", ylim=(-5, 105))
    strain.set(title="Peak force before any collision or overrun, N", ylim=(0, None))
    for axes in (success, strain):
        axes.grid(axis="y", alpha=0.3)
        axes.legend()
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="the sweep's")
    parser.add_argument("--out", type=Path, help="by default, links.png in that folder")
    given = parser.parse_args()
    out = given.out or given.folder / "links.png"
    plot(read_runs(given.folder)).savefig(out, dpi=100)
    print(f"Wrote {out}")


if __name__ == "__main__":
    main()

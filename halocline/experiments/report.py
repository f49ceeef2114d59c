"""A run's report: one HTML file, with its plots inside."""

import base64
import io
from collections.abc import Iterable, Mapping
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from halocline.compiled import Array
from halocline.display import Log, Plot

_MAX_POINTS = 4000

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #16262e; max-width: 1180px; margin: 2em auto;
  padding: 0 1em }
h1 { margin-bottom: 0 } h2 { margin-top: 1.6em; border-bottom: 1px solid #d5dde1 }
.success, .failure { display: inline-block; padding: .25em .8em; border-radius: 4px; color: white }
.success { background: #1b7f4b } .failure { background: #b3261e }
.top, .plots { display: grid; gap: 1em; align-items: start;
  grid-template-columns: repeat(auto-fill, minmax(min(460px, 100%), 1fr)) }
img { width: 100% } table { border-collapse: collapse; width: 100% }
td, th { padding: .25em .8em .25em 0; border-bottom: 1px solid #e6ecef; text-align: left }
td { font-variant-numeric: tabular-nums } pre { background: #f3f6f7; padding: 1em; overflow: auto }
.wide { overflow-x: auto; margin-bottom: 1.5em } .wide td { white-space: nowrap }
footer { color: #5d707a; margin-top: 2em }
"""


def write_report(
    path: Path,
    summary: Mapping[str, Any],
    log: Log,
    sections: Mapping[str, Iterable[Plot]],
    scenario: str,
    still: Array | Any = None,
    others: Mapping[str, Log] | None = None,
) -> None:
    """Write the outcome, the metrics, a still if there is one, and each section's plots.

    `others` are the logs of the runs that this one is compared with.
    """
    outcome = "Success" if summary["success"] else f"Failed: {summary['reason']}"
    rows = [
        (name.replace("_", " "), format_metric(name, v)) for name, v in summary["metrics"].items()
    ]
    body = [
        f"<p>{escape(summary['description'])}</p>",
        f'<p class="{"success" if summary["success"] else "failure"}">{escape(outcome)}</p>',
        f"<p>{escape(summary['environment'])}, policy {escape(summary['policy'])}, "
        f"seed {summary['seed']}</p>",
        f'<div class="top">{html_table(rows)}{"" if still is None else _still(still)}</div>',
    ]
    time = log["time"]
    if others:
        logs = {summary["label"]: log, **others}
        plots = [plot for section in sections.values() for plot in section if plot.compare]
        images = "".join(_overlay(plot, logs) for plot in plots)
        table = html_table(*comparison_table(summary))
        body.append(f'<h2>Comparison</h2><div class="wide">{table}</div>')
        body.append(f'<div class="plots">{images}</div>')
    for title, section in sections.items():
        if images := "".join(_plot(plot, time, log[plot.channel]) for plot in section):
            body.append(f'<h2>{escape(title)}</h2><div class="plots">{images}</div>')
    versions = ", ".join(f"{name} {version}" for name, version in summary["versions"].items())
    body += [
        f"<h2>Scenario</h2><details><summary>As resolved</summary><pre>{escape(scenario)}</pre>",
        f"</details><footer>{escape(versions)}</footer>",
    ]
    write_page(path, summary["scenario"], body)


def write_page(path: Path, title: str, body: Iterable[str]) -> None:
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
    path.write_text(
        f'<!doctype html>\n<html lang="en"><head>{head}<title>{escape(title)}</title>'
        f"<style>{_STYLE}</style></head>\n<body><h1>{escape(title)}</h1>\n"
        + "\n".join(body)
        + "</body></html>\n",
        encoding="utf-8",
    )


def html_table(rows: Iterable[Iterable[str]], header: Iterable[str] = ()) -> str:
    lines = ["".join(f"<th>{escape(cell)}</th>" for cell in header)]
    lines += ["".join(f"<td>{escape(cell)}</td>" for cell in row) for row in rows]
    return f"<table>{''.join(f'<tr>{line}</tr>' for line in lines if line)}</table>"


def html_figure(figure: Any, description: str) -> str:
    """A Matplotlib figure as an image inside the page."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=130)
    return _image(buffer, "png", description)


def comparison_table(summary: Mapping[str, Any]) -> tuple[list[list[str]], list[str]]:
    """The rows and the header of a run beside its comparisons, with the longer side down."""
    runs = {summary["label"]: summary, **summary["comparisons"]}
    names = list(dict.fromkeys(name for run in runs.values() for name in run["metrics"]))
    cells = [["", "outcome", *(name.replace("_", " ") for name in names)]]
    for label, run in runs.items():
        values = [format_metric(name, run["metrics"].get(name, "")) for name in names]
        cells.append([label, "success" if run["success"] else "failed", *values])
    if len(runs) <= 6:
        cells = [list(row) for row in zip(*cells)]
    return cells[1:], cells[0]


def format_metric(name: str, value: Any) -> str:
    """A metric for people to read, with the unit that the last words of its name imply."""
    units = {
        "m": ("position_error", "drift", "distance", "clearance"),
        "rad": ("orientation_error", "tilt", "joint_margin", "angle"),
        "N": ("force",),
        "N·m": ("torque",),
        "s": ("duration", "time"),
        "m/s": ("speed",),
        "m/s or rad/s": ("command_step",),
    }
    if isinstance(value, list):
        return f"[{', '.join(format_metric('', item) for item in value)}]"
    if not isinstance(value, float):
        return str(value)
    unit = next((unit for unit, endings in units.items() if name.endswith(endings)), "")
    return f"{value:.4g} {unit}".strip()


def _plot(plot: Plot, time: Array, values: Array) -> str:
    lines = _columns(plot, values).T
    labels = list(plot.labels) or [""] * len(lines)
    return _draw(plot, [(label, time, line) for label, line in zip(labels, lines)])


def _overlay(plot: Plot, logs: Mapping[str, Log]) -> str:
    """One line a run: the plot's column or, if it has several, their norm."""
    lines = []
    for label, log in logs.items():
        if plot.channel in log:
            values = _columns(plot, log[plot.channel])
            line = values[:, 0] if values.shape[1] == 1 else np.linalg.norm(values, axis=1)
            lines.append((label, log["time"], line))
    return _draw(plot._replace(title=plot.title + ", norm" * (values.shape[1] > 1)), lines)


def _columns(plot: Plot, values: Array) -> Array:
    values = values.reshape(len(values), -1)
    return values if plot.columns is None else values[:, list(plot.columns)]


def _draw(plot: Plot, lines: list[tuple[str, Array, Array]]) -> str:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.2, 2.9))
    longest = max((len(label) for label, _, _ in lines), default=0)
    right = min(0.79, max(0.55, 0.92 - 0.0105 * longest))
    figure.subplots_adjust(left=0.125, right=right, bottom=0.16, top=0.86)
    axes = figure.subplots()
    for index, (label, time, line) in enumerate(lines):
        style: dict[str, Any] = {"label": label, "linestyle": "-" if index < 10 else "--"}
        if len(lines) > 8 and not line.any():  # In a crowd, a line that stays at zero goes unnamed.
            style = {"color": "0.75", "zorder": 1}
        axes.plot(*_thin(time, line), linewidth=1.3, **style)
    for limit in plot.limits:
        axes.axhline(limit, color="0.3", linestyle="--", linewidth=1)
    axes.ticklabel_format(axis="y", scilimits=(-3, 5), useOffset=False)
    if plot.logarithmic and any((line > 0).any() for _, _, line in lines):
        axes.set_yscale("log")
    if plot.channel.startswith("activation/"):
        axes.set_ylim(-0.03, 1.03)
    axes.set_title(plot.title, loc="left", fontsize=11, pad=12, parse_math=False)
    axes.set(xlabel="time (s)", ylabel=plot.unit)
    axes.margins(x=0)
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
    if axes.get_legend_handles_labels()[1]:
        legend = axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8)
        for text in legend.get_texts():
            text.set_parse_math(False)
    return html_figure(figure, plot.title)


def _thin(time: Array, line: Array) -> tuple[Array, Array]:
    """At most a few thousand points, keeping the highest and the lowest of each stretch."""
    stretch = len(time) // (_MAX_POINTS // 2)
    if stretch < 3:
        return time, line
    blocks = line[: len(line) // stretch * stretch].reshape(-1, stretch)
    starts = np.arange(len(blocks)) * stretch
    kept = np.unique(np.r_[starts + blocks.argmin(1), starts + blocks.argmax(1), len(line) - 1])
    return time[kept], line[kept]


def _still(pixels: Any) -> str:
    from matplotlib.image import imsave

    buffer = io.BytesIO()
    imsave(buffer, pixels, format="jpeg", pil_kwargs={"quality": 88})
    return _image(buffer, "jpeg", "The last frame")


def _image(buffer: io.BytesIO, kind: str, description: str) -> str:
    content = base64.b64encode(buffer.getvalue()).decode()
    return f'<img alt="{escape(description)}" src="data:image/{kind};base64,{content}">'

"""A run's report: one HTML file, with its plots inside."""

from collections.abc import Iterable, Mapping
from html import escape
from pathlib import Path
from typing import Any

from halocline.display import Log, Plot
from halocline.experiments.page import html_still, html_table, write_page
from halocline.experiments.plots import html_plot


def write_report(
    path: Path,
    summary: Mapping[str, Any],
    log: Log,
    sections: Mapping[str, Iterable[Plot]],
    scenario: str,
    still: Any = None,
    comparison: Iterable[str] = (),
) -> None:
    """Write the outcome, the metrics, a still and a comparison if there are any, and the plots."""
    outcome = "Success" if summary["success"] else f"Failed: {summary['reason']}"
    rows = [
        (name.replace("_", " "), format_metric(name, v)) for name, v in summary["metrics"].items()
    ]
    body = [
        f"<p>{escape(summary['description'])}</p>",
        f'<p class="{"success" if summary["success"] else "failure"}">{escape(outcome)}</p>',
        f"<p>{escape(summary['environment'])}, policy {escape(summary['policy'])}, "
        f"seed {summary['seed']}</p>",
        f'<div class="top">{html_table(rows)}{"" if still is None else html_still(still)}</div>',
    ]
    time = log["time"]
    body += comparison
    for title, section in sections.items():
        if images := "".join(html_plot(plot, time, log[plot.channel]) for plot in section):
            body.append(f'<h2>{escape(title)}</h2><div class="plots">{images}</div>')
    if notes := summary.get("assumed"):
        listed = html_table([(note["source"], note["subject"], note["text"]) for note in notes])
        body.append(f"<h2>Assumed or left out</h2>{listed}")
    versions = ", ".join(f"{name} {version}" for name, version in summary["versions"].items())
    body += [
        f"<h2>Scenario</h2><details><summary>As resolved</summary><pre>{escape(scenario)}</pre>",
        f"</details><footer>{escape(versions)}</footer>",
    ]
    write_page(path, summary["scenario"], body)


def format_metric(name: str, value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(format_metric('', item) for item in value)}]"
    return f"{value:.4g} {metric_unit(name)}".strip() if isinstance(value, float) else str(value)


def metric_unit(name: str) -> str:
    """The unit that the last words of a metric's name imply."""
    units = {
        "m": ("position_error", "drift", "distance", "clearance"),
        "rad": ("orientation_error", "tilt", "joint_margin", "angle"),
        "rad or m": ("joint_error",),
        "N": ("force", "tension"),
        "N·m": ("torque",),
        "s": ("duration", "time"),
        "m/s": ("speed",),
        "m/s or rad/s": ("command_step",),
    }
    return next((unit for unit, endings in units.items() if name.endswith(endings)), "")

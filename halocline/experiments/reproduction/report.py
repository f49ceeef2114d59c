"""Running the papers' scenarios, and judging each claim."""

import json
from collections.abc import Iterable
from html import escape
from pathlib import Path
from typing import Any

from halocline.experiments.page import html_table, write_page
from halocline.experiments.reproduction import (
    course_report,
    thesis_dynamics,
    thesis_kinematics,
    whole_body,
)
from halocline.experiments.reproduction.claim import Claim, Paper, Result
from halocline.experiments.runner import versions
from halocline.experiments.scenario import load_scenario
from halocline.experiments.sweeps.grid import Job

FORMAT = 1
PAPERS = {
    "whole-body": [whole_body.PAPER],
    "thesis": [thesis_dynamics.PAPER, thesis_kinematics.PAPER],
    "report": [course_report.PAPER],
}


def jobs(papers: Iterable[Paper]) -> list[Job]:
    """One for each scenario that a claim needs, with its comparisons."""
    names = dict.fromkeys(claim.scenario for paper in papers for claim in paper.claims)
    scenarios = {name: load_scenario(name) for name in names if name}
    return [Job(name, {}, scenario.seed, scenario) for name, scenario in scenarios.items()]


def judge(papers: Iterable[Paper], runs: Path) -> list[dict[str, Any]]:
    return [
        {"paper": paper.title, "section": claim.section, "claim": claim.statement}
        | {"published": claim.published, **_finding(claim, runs), "scenario": claim.scenario}
        for paper in papers
        for claim in paper.claims
    ]


def _finding(claim: Claim, runs: Path) -> dict[str, Any]:
    try:
        ours, holds = (
            claim.judge(Result(runs / claim.scenario)) if claim.scenario else claim.judge()
        )
    except (OSError, LookupError, ValueError, ArithmeticError) as error:  # Its run ended early.
        return {"ours": f"Not measured: {error!r}", "holds": None}
    return {"ours": ours, "holds": bool(holds)}


def verdict(finding: dict[str, Any]) -> str:
    return {True: "yes", False: "no", None: "unknown"}[finding["holds"]]


def write(folder: Path, findings: list[dict[str, Any]]) -> None:
    summary = {"format": FORMAT, "claims": findings, "versions": versions()}
    (folder / "summary.json").write_text(json.dumps(summary, indent=2) + "\n", "utf-8")
    held = sum(finding["holds"] is True for finding in findings)
    body = [
        f"<p>{held} of {len(findings)} claims hold. Every figure of ours was computed afresh. The "
        "papers give few of their robots' parameters, so the robots are ours, and a claim that "
        "fails here may hold for theirs.</p>"
    ]
    for paper in dict.fromkeys(finding["paper"] for finding in findings):
        own = [finding for finding in findings if finding["paper"] == paper]
        rows = [[f["section"], f["claim"], f["published"], f["ours"], verdict(f)] for f in own]
        names = dict.fromkeys(f["scenario"] for f in own if f["scenario"])
        links = ", ".join(f'<a href="runs/{name}/report.html">{name}</a>' for name in names)
        body += [
            f"<h2>{escape(paper)}</h2>",
            html_table(rows, ["Section", "Claim", "Published", "Ours", "Holds"]),
            f"<p>The runs, with their plots: {links}.</p>",
        ]
    write_page(folder / "report.html", "The papers, reproduced", body)

import json

from halocline.cli import execute
from halocline.experiments.reproduction import report


def test_a_paper_is_reproduced_from_fresh_runs(tmp_path):
    out = tmp_path / "out"
    arguments = ["reproduce", "--paper", "whole-body", "--out", str(out), "--workers", "1"]
    assert execute(arguments) == 0
    claims = json.loads((out / "summary.json").read_text())["claims"]
    assert [claim["holds"] for claim in claims] == [True] * 4
    error = json.loads((out / "runs/transport/summary.json").read_text())["metrics"][
        "position_error"
    ]
    assert f"{1e3 * error:.1f} mm" in (out / "report.html").read_text("utf-8")
    assert execute(arguments) == 2  # It never overwrites unasked.

    summary = out / "runs/transport/summary.json"
    summary.write_text(summary.read_text().replace('"success": true', '"success": false'))
    (out / "runs/grasp/summary.json").unlink()
    again = report.judge(report.PAPERS["whole-body"], out / "runs")
    assert [claim["holds"] for claim in again] == [True, None, False, True]


def test_every_claim_is_stated_and_names_a_scenario_that_loads():
    papers = [paper for parts in report.PAPERS.values() for paper in parts]
    assert all(claim.statement and claim.published for paper in papers for claim in paper.claims)
    assert len(report.jobs(papers)) == 20

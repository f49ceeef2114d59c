import json
import math

import pytest

from halocline.cli import execute
from halocline.experiments.reproduction import report
from halocline.experiments.reproduction.claim import Paper
from halocline.experiments.reproduction.experiment import SEEDS, Experiment
from halocline.experiments.reproduction.judging import Finding
from halocline.experiments.reproduction.measures import LESS, NEAR, Measure, distance, ratio
from halocline.experiments.sweeps import workers

PAPERS = [paper for parts in report.PAPERS.values() for paper in parts]
CLAIM = PAPERS[0].claims[0]


def drifting_paper():
    """With no control, a vehicle drifts in the current, but by under 1 cm in 0.1 s."""
    paper = Paper("A <short> paper", ("The vehicle is ours.",))
    changes = {"environment.duration": 0.1, "environment.learning": [], "policy": {"name": "zero"}}
    drift = Experiment("station-keeping", changes, {}, departures=("It has no controller.",))

    @paper.claim("1", "A centimetre", drift)
    def stays(run):
        """It stays near."""
        return [distance("Drift", run["position_error"], NEAR)]

    @paper.claim("2", "None", drift)
    def still(run):
        """It is still."""
        return [distance("Drift", run["position_error"], NEAR._replace(high=0))]

    @paper.claim("3", "0.1 s", drift, by_construction="That is its duration.")
    def ends(run):
        """It ends."""
        return [Measure("Duration", run["duration"], "s")]

    return paper


def run_in_this_process(jobs, kept, _):
    """The sweeps' tests cover the workers, which are slow to start."""
    yield from ((job, workers.run_job(job, kept)) for job in jobs)


def test_the_command_runs_judges_and_reports(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(workers, "run_locally", run_in_this_process)
    monkeypatch.setitem(report.PAPERS, "report", [paper := drifting_paper()])
    out = tmp_path / "out"
    arguments = ["reproduce", "--paper", "report", "--out", str(out), "--workers", "1"]
    assert execute(arguments) == 0
    assert "1 of 2 claims hold" in capsys.readouterr().out
    summary = json.loads((out / "summary.json").read_text())
    assert [claim["holds"] for claim in summary["claims"]] == [True, False]
    assert [claim["claim"] for claim in summary["not_counted"]] == ["It ends."]
    released = {"paper", "section", "claim", "published", "ours", "holds", "scenario"}
    assert summary["format"] == 1 and "versions" in summary and released < set(summary["claims"][0])

    run = out / "runs/station-keeping"
    drift = 1e3 * json.loads((run / "summary.json").read_text())["metrics"]["position_error"]
    assert summary["claims"][0]["measures"][0]["values"] == [drift]
    page = (out / "report.html").read_text("utf-8")
    for text in (
        "choice of claims is ours",
        f"{drift:.3g} mm",
        "It has no controller.",
        "&lt;short",
    ):
        assert text in page
    assert (run / "report.html").exists() and 'href="runs/station-keeping/report.html"' in page
    assert execute(arguments) == 2  # It never overwrites unasked.

    (run / "summary.json").write_text('{"success": null, "reason": "the disk is full"}')
    assert "the disk is full" in report.judge([paper], out / "runs")[paper][0].trouble
    (run / "summary.json").unlink()
    findings = report.judge([paper], out / "runs")
    assert [finding.verdict for finding in findings[paper]] == ["unknown"] * 3
    report.write(out, findings)
    assert "0 of 2 claims hold" in (out / "report.html").read_text("utf-8")


def test_one_bad_seed_fails_a_claim_and_shows_in_the_spread():
    finding = Finding(CLAIM, [[distance("Error", error, NEAR)] for error in (0.002, 0.597, 0.001)])
    assert (finding.holds, finding.seeds_held) == (False, 2)
    assert finding.ours == "Error: 2 mm (1 to 597)"


@pytest.mark.parametrize(("value", "reference"), [(0, 0), (math.nan, 1), (1, math.nan), (0.95, 1)])
def test_nothing_undefined_or_barely_smaller_is_less(value, reference):
    finding = Finding(CLAIM, [[ratio("Ratio", value, reference, LESS)]])
    assert finding.holds is False
    json.dumps(finding.spreads[0].plain(), allow_nan=False)


def test_a_claim_that_needs_nothing_does_not_hold():
    assert Finding(CLAIM, [[Measure("Shown", 1.0)]]).holds is None


def test_each_seed_reaches_its_runs_and_missions_fade():
    jobs = report.jobs(PAPERS)
    assert len({job.key for job in jobs}) == len(jobs)
    by_key = {job.key: job.scenario for job in jobs}
    last = SEEDS - 1
    assert by_key[f"valve-misaligned-seed-{last}"].compare["without admittance"].seed == last
    assert by_key[f"jaco-trap-seed-{last}"].policy["planner"]["seed"] == last
    blending = {
        key
        for key, scenario in by_key.items()
        for policy in (each.policy for each in (scenario, *scenario.compare.values()))
        if len(policy.get("actions", ())) > 1 and policy.get("transition") != "fade"
    }
    assert not blending

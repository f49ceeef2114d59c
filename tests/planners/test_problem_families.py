"""The generator of problems in benchmarks/."""

import importlib
from pathlib import Path

import pytest

from halocline.planners import Problem, verify


@pytest.mark.long
def test_a_written_problem_of_each_family_is_solved_by_its_route(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    families = importlib.import_module("planning_families")
    indices = range(len(families.FAMILIES))
    importlib.import_module("planning_soundness").write_problems(indices, 3, tmp_path / "a.jsonl")
    problems = Problem.load_all(tmp_path / "a.jsonl")
    generate = families.Generator(tmp_path / "a-files", 3)
    for index in reversed(indices):  # No problem depends on those before it.
        problem, route = generate(index)
        assert problem == problems[index]
        assert problem.name.startswith("impossible") or verify(problems[index], *route) is None

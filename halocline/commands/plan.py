"""`halocline plan`."""

import json
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from halocline.commands._shared import FAILED
from halocline.errors import InputError, check_name

FORMAT = 1


def command(
    problem: Path,
    /,
    *,
    seed: int = 0,
    time_limit: float = 5.0,
    cruise_speed: float = 0.1,
    stage: str | None = None,
    name: str | None = None,
    out: Path | None = None,
    overwrite: Annotated[bool, Parameter(negative=())] = False,
) -> int:
    """Plan an arm's motion among obstacles, and verify it with MuJoCo.

    Args:
        problem: A JSON or TOML file, or a JSON Lines file of many problems.
        seed: One seed gives one plan.
        time_limit: Seconds for each problem.
        cruise_speed: Of the tool, m/s.
        stage: cartesian or joint, to use that stage alone.
        name: Solve only the problem of this name.
        out: A file for the plans, as JSON with one on each line.
        overwrite: Replace the file given by --out.
    """
    from halocline.planners import Problem, plan, verify

    problems = Problem.load_all(problem)
    if name is not None:
        check_name("--name", name, [one.name for one in problems if one.name])
        problems = [one for one in problems if one.name == name]
    options: dict[str, Any] = {"time_limit": time_limit, "cruise_speed": cruise_speed}
    if stage is not None:
        options["stages"] = [check_name("--stage", stage, ("cartesian", "joint"))]
    if out is not None:
        _check_output(out, problem, overwrite)

    solved = 0
    for index, one in enumerate(problems):
        result = plan(one, seed, **options)
        reason = result.reason or verify(one, result.time, result.q)
        solved += reason is None
        outcome = f"a motion of {result.time[-1]:.2f} s from the {result.stage} stage, verified"
        outcome = f"solved: {outcome}" if reason is None else f"failed: {reason}"
        label = one.name or (f"problem {index + 1}" if len(problems) > 1 else problem.stem)
        _say(f"{label}: {outcome} (planned in {1000 * result.planning_time:.0f} ms)")
        if out is not None:
            record = {"format": FORMAT, "name": label, "success": reason is None, "reason": reason}
            record |= {"stage": result.stage, "time": result.time.tolist(), "q": result.q.tolist()}
            with out.open("a" if index else "w", encoding="utf-8") as file:
                file.write(json.dumps(record) + "\n")
    if len(problems) > 1:
        print(f"Solved {solved} of {len(problems)}.")
    return 0 if solved == len(problems) else FAILED


def _say(line: str) -> None:
    """On one line, whatever the names in it hold."""
    line = "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in line)
    print(line, flush=True)


def _check_output(out: Path, problem: Path, overwrite: bool) -> None:
    if out.is_dir() or not out.parent.is_dir():
        raise InputError(f"--out: expected a file in a folder that exists, got {out}.")
    if out.exists() and out.samefile(problem):
        raise InputError(f"--out: {out} is the problem's own file.")
    if out.exists() and not overwrite:
        raise InputError(f"--out: {out} exists. Add --overwrite to replace it.")

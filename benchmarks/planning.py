"""The planner on files of problems, and beside OMPL's RRT-Connect followed by mink.

    python benchmarks/planning.py rates FILE.jsonl   solved by both stages, and by each alone
    python benchmarks/planning.py race FILE.jsonl    against the peer, problem by problem
    python benchmarks/planning.py release SOURCE FILE.jsonl...   against a release's source
    python benchmarks/planning.py fresh              on 200 new Jaco problems
    python benchmarks/planning.py obstacles          how the time grows with their number

A problem counts as solved if its plan comes within 5 s and MuJoCo verifies it. The times are of
every problem, solved or not.
"""

import argparse
import functools
import time

import mujoco
import numpy as np
from planning_release import race_release
from timing import machine

from halocline.planners import Problem, plan, verify
from halocline.planners.verification import problem_model

TIME_LIMIT, THESIS = 5.0, 0.25


def ours(problem, **options):
    def solve():
        result = plan(problem, time_limit=TIME_LIMIT, **options)
        return result.q if result.success else None

    return solve


def peer(problem, avoids):
    from planning_peer import Peer

    return functools.partial(Peer(problem, avoids).solve, TIME_LIMIT)


def compare(problems, rivals, counts=None):
    """Each rival takes a problem and returns the call to time. `counts` limits its obstacles."""
    rows = {name: [] for name in rivals}
    for rival in rivals.values():
        rival(problems[0])()
    for whole in problems:
        for name, rival in rivals.items():
            obstacles = whole.obstacles[: counts[name]] if counts else whole.obstacles
            problem = whole.model_copy(update={"obstacles": obstacles})
            solve = rival(problem)
            began, used = time.perf_counter(), time.process_time()
            q = solve()
            used, elapsed = time.process_time() - used, time.perf_counter() - began
            false = q is not None and verify(problem, 0.01 * np.arange(len(q)), q) is not None
            rows[name].append((q is not None and not false and elapsed <= TIME_LIMIT, false, used))
    print("| | Solved | False successes | Median, ms | p95, ms | Median / first |\n" + "|---" * 6)
    first = np.median(np.array(next(iter(rows.values())))[:, 2])
    for name, results in rows.items():
        solved, false, times = np.transpose(results)
        median, p95 = np.percentile(times, [50, 95])
        cells = f"{1e3 * median:.0f} | {1e3 * p95:.0f} | {median / first:.1f}"
        print(f"| {name} | {solved.sum():.0f} of {len(problems)} | {false.sum():.0f} | {cells} |")
    print(f"\nProcessor time on {machine()}. The thesis reports a mean of {1e3 * THESIS:.0f} ms.")


def fresh_problem(rng, count=4):
    """A Jaco problem like the thesis's: spheres beside a clear joint path, one on the chord."""
    blank = Problem.parse({"robot": "jaco", "start": [0] * 7, "goal": {"position": [0, 0, 0]}})
    model, data = problem_model(blank)
    lower, upper = np.where(model.jnt_limited[:7], model.jnt_range[:7].T, [[-np.pi], [np.pi]])
    shapes, tool = np.flatnonzero(model.geom_group == 3), model.site("tool").id
    while True:
        ends, swept, tools, contacts = rng.uniform(lower, upper, (2, 7)), [], [], 0
        for q in np.linspace(*ends, 60):
            data.qpos[:7] = q
            mujoco.mj_fwdPosition(model, data)
            axes = data.geom_xmat[shapes, 2::3] * model.geom_size[shapes, 1:2]
            swept += [data.geom_xpos[shapes] + t * axes for t in (-1, -0.5, 0, 0.5, 1)]
            tools.append(np.r_[data.site_xpos[tool], data.site_xquat[tool]])
            contacts += data.ncon
        a, b = tools[0][:3], tools[-1][:3]
        if contacts or not 0.8 < np.linalg.norm(b - a) < 1.2:
            continue
        spheres, points = [], np.concatenate(swept)
        for tries in range(20 * count):
            center = a + rng.uniform(0.2, 0.8) * (b - a) + rng.normal(0, 0.3, 3) * bool(spheres)
            radius = rng.uniform(0.06, 0.12)
            if np.linalg.norm(points - center, axis=1).min() > radius + 0.065:
                spheres.append({"shape": "sphere", "position": center, "radius": radius})
            elif not spheres and tries > 50:
                break
            if len(spheres) == count:
                goal = {"position": b, "quaternion": tools[-1][3:]}
                table = {"robot": "jaco", "start": ends[0], "goal": goal, "obstacles": spheres}
                return Problem.parse(table)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("study", choices=["rates", "race", "release", "fresh", "obstacles"])
    parser.add_argument("file", nargs="?")
    parser.add_argument("files", nargs="*")
    parser.add_argument("--first", type=int, help="use only so many problems")
    arguments, rng = parser.parse_args(), np.random.default_rng(0)
    if arguments.study == "obstacles":
        problems = [fresh_problem(rng, 400) for _ in range(arguments.first or 20)]
        counts = {f"{count} obstacles": count for count in (4, 40, 400)}
        return compare(problems, dict.fromkeys(counts, ours), counts)
    if arguments.study == "fresh":
        return compare(
            [fresh_problem(rng) for _ in range(arguments.first or 200)], {"Halocline": ours}
        )
    if arguments.file is None:
        parser.error(f"{arguments.study} needs a file of problems")
    if arguments.study == "release":
        return race_release(arguments.file, arguments.files, arguments.first)
    rivals = {"Halocline": ours}
    if arguments.study == "race":
        rivals["OMPL, then mink"] = functools.partial(peer, avoids=True)
        rivals["OMPL, then mink with no collision limit"] = functools.partial(peer, avoids=False)
    else:
        for stage in ("cartesian", "joint"):
            rivals[f"The {stage} stage alone"] = functools.partial(ours, stages=[stage])
    return compare(Problem.load_all(arguments.file)[: arguments.first], rivals)


if __name__ == "__main__":
    main()

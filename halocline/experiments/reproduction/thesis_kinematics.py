"""The claims of chapters 4 and 5 of Di Vito's thesis."""

import math
import time

import gymnasium
import numpy as np

from halocline.experiments.reproduction.claim import Finding, Paper, Result
from halocline.planners import Problem, plan

PAPER = Paper("Di Vito, Planning and control of UVMS: kinematic control and planning")

_PROBLEMS = 30


@PAPER.claim("4.2.1", "Table 4.1", "singularity")
def damping(run: Result) -> Finding:
    """Five damping laws chatter, track and saturate as tabulated, in two cases each."""
    others = {label: run.versus(label).summary["metrics"] for label in run.summary["comparisons"]}
    judged = {k: m["thesis_differs_on"] for k, m in others.items() if "thesis_differs_on" in m}
    differing = [
        f"{label} on {what.split()[0]}" for label, what in judged.items() if what != "none"
    ]
    found = f"{len(judged) - len(differing)} of {len(judged)} rows agree"
    return found + "".join(f"; not {row}" for row in differing), not differing


@PAPER.claim("4.3.3", "Fig. 4.21: within ±45°", "pilot-survey")
def piloting(run: Result) -> Finding:
    """The safety tasks keep a piloted vehicle within its limits, and off the panel."""
    roll, pitch = (math.degrees(run[f"max_{name}_angle"]) for name in ("roll", "pitch"))
    found = (
        f"Roll {roll:.0f}°, pitch {pitch:.0f}°, {run['min_panel_distance']:.1f} m from the panel"
    )
    return found, run.success and max(roll, pitch) <= 45


@PAPER.claim("4.4.5", "The circle is followed", "circle")
def singular_circle(run: Result) -> Finding:
    """The tool follows a circle through a singular configuration."""
    error, sigma = 1e3 * run["max_position_error"], run["min_singular_value"]
    return f"Within {error:.1f} mm, with σ down to {sigma:.4f}", run.success and sigma < 0.01


@PAPER.claim("4.4.5", "The limits hold; with two, tracking suffers", "circle")
def bounded_circle(run: Result) -> Finding:
    """Joint limits outrank the circle."""
    one, two = run.versus("wrist bounded"), run.versus("elbow and wrist bounded")
    wrist, (elbow, other) = (
        one.log["joint_position"][-1000:, 5],
        two.log["joint_position"][-1000:, [3, 5]].T,
    )
    beyond = max(wrist.max() - 0.55, elbow.max() + 1.1, 0.45 - other.min(), 0)
    errors = [1e3 * each["max_position_error"] for each in (one, two)]
    found = f"At most {beyond:.3f} rad over; errors of {errors[0]:.1f} and {errors[1]:.0f} mm"
    return found, beyond < 0.01 and errors[0] < errors[1]


@PAPER.claim("4.4.6", "90° and back", "valve")
def valve(run: Result) -> Finding:
    """The arm turns a valve and turns it back."""
    there, back = (math.degrees(run[name]) for name in ("furthest_angle", "final_angle"))
    return f"To {there:.1f}°, and back to {back:z.1f}°", run.success


@PAPER.claim("4.4.6", "12 N and 1.5 N·m, at sea", "valve-misaligned")
def admittance(run: Result) -> Finding:
    """Admittance control keeps an unexpected contact gentle: here, a third or less of the force."""
    force, stiff = run["max_contact_force"], run.versus("without admittance")["max_contact_force"]
    found = f"{force:.1f} N and {run['max_contact_torque']:.1f} N·m; {stiff:.0f} N without it"
    return found, run.success and stiff >= 3 * force


@PAPER.claim("5.2", "Fig. 5.5: no collision", "jaco-obstacles")
def replanning(run: Result) -> Finding:
    """When two of four obstacles move into the path, the arm re-plans and reaches its goal."""
    found = f"{run['replans']} re-plans, {run['collision_steps']} steps in collision"
    return found, run.success and run["replans"] > 0


@PAPER.claim("5.1", "The reason for a planner", "jaco-trap")
def trap(run: Result) -> Finding:
    """The planner escapes a local minimum in which STPIK alone stays."""
    alone = run.versus("STPIK alone")
    error, stuck = 1e3 * run["position_error"], alone["position_error"]
    found = f"{error:.1f} mm from the goal, against {stuck:.2f} m"
    return found, run.success and not alone.success


@PAPER.claim("5.2", "250 ms on an i7-4510U, for about 1 m")
def planning_time() -> Finding:
    """A move of the Jaco among four obstacles is planned and checked in a quarter of a second."""
    problems = [_jaco_problem(seed) for seed in range(_PROBLEMS)]
    plan(problems[0][0])  # Compiles.
    seconds, solved = [], 0
    for problem, _ in problems:
        start = time.perf_counter()
        solved += plan(problem).success
        seconds.append(time.perf_counter() - start)
    mean, travel = np.mean(seconds), np.mean([distance for _, distance in problems])
    found = (
        f"{1e3 * mean:.0f} ms on this machine, for {travel:.2f} m; {solved} of {_PROBLEMS} solved"
    )
    return found, mean <= 0.25


def _jaco_problem(seed: int) -> tuple[Problem, float]:
    """A random episode of the environment with its obstacles where they end, and its length."""
    env = gymnasium.make("halocline/JacoReach-v0", control="kinematic")
    observation, info = env.reset(seed=seed)
    for _ in range(500):
        observation, *_ = env.step(np.zeros(7))
    goal, model = observation["goal_pose"], env.unwrapped.model  # type: ignore[attr-defined]
    spheres = [
        {
            "shape": "sphere",
            "position": observation[f"{name}_pose"][:3],
            "radius": model.geom(name).size[0],
        }
        for name in (f"obstacle{number}" for number in range(1, 5))
    ]
    problem = {
        "robot": "jaco",
        "start": observation["joint_position"],
        "goal": {"position": goal[:3], "quaternion": goal[3:]},
        "obstacles": spheres,
    }
    return Problem.parse(problem), info["position_error"]

"""The indirect law against PID and the thesis's law, at the same gains.

With no arguments it prints every table. Otherwise name some: moves, waypoints, others, learning,
cost. With HALOCLINE_DATA set, `others` includes a vehicle read from Gazebo's SDF.
"""

import os
import sys
import tempfile
import time
from pathlib import Path

import gymnasium
import numpy as np

import halocline
from halocline.controllers.dynamic.tracking import DynamicPolicy
from halocline.experiments.episode import Episode
from halocline.experiments.scenario import load_scenario

MOVES = ("pitch-move", "yaw-move")
LOGGED = ("time", "position_error", "orientation_error")
AT_GOAL = {"start": {"position": (0, 0, 0)}, "goal": {"position": (0, 0, 0)}}
SEEDS = 20


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def peaks(name: str, law: str, *changes: str, save: str | None = None) -> np.ndarray:
    """The peak distance and angle after the learning phase, in mm and mrad."""
    scenario = load_scenario(name, ["compare={}", *changes], law)
    env = scenario.make_environment()
    policy = scenario.make_policy(env)
    rows = [[each[key] for key in LOGGED] for each in Episode(env, policy, scenario.seed)]
    if save:
        policy.save(save)
    log = np.array(rows)
    return 1e3 * log[log[:, 0] >= env.options.learning_time() - 1e-9, 1:].max(axis=0)


def integrals(law: str, *changes: str) -> np.ndarray:
    """The linear and angular error integrals of `waypoints`, in mm/s and mrad/s."""
    changes = ("compare={}", f"environment.servos.law={law}", *changes)
    scenario = load_scenario("waypoints", changes)
    env = scenario.make_environment()
    episode = Episode(env, scenario.make_policy(env), scenario.seed)
    keys = ("action", "vehicle_velocity", "waypoints_left")
    rows = [[np.array(each[key]) for key in keys] for each in episode]
    assert episode.failure() is None, episode.failure()
    error = [a.clip(-1, 1) * env.robot.max_speed - twist for a, twist, left in rows if left[0]]
    return 1e3 * np.linalg.norm(np.reshape(error, (-1, 2, 3)), axis=2).mean(axis=0)


def moves() -> None:
    row("Law", "Pitch, mm", "mrad", "Yaw, mm", "mrad")
    with tempfile.TemporaryDirectory() as folder:
        peaks("station-keeping", "indirect", "environment.duration=130", save=folder)
        frozen = "policy.learn=false"
        runs = {
            "pid": ["pid"],
            "adaptive": ["adaptive"],
            "indirect": ["indirect"],
            "frozen after the learning phase": ["indirect", frozen, f"policy.estimates='{folder}'"],
            "frozen at the true model": ["indirect", frozen, "policy.estimates=nominal"],
        }
        for label, run in runs.items():
            row(label, *(f"{peak:.3f}" for name in MOVES for peak in peaks(name, *run)))


def waypoints() -> None:
    row("Law", "Linear, mm/s", "Angular, mrad/s")
    noisy = "environment.sensors.noisy=true"
    runs = {
        "pid": ["pid"],
        "pid, bandwidth 5": ["pid", "environment.servos.bandwidth=5"],
        "adaptive": ["adaptive"],
        "indirect": ["indirect"],
        "pid, noisy": ["pid", noisy],
        "indirect, noisy": ["indirect", noisy],
    }
    for label, run in runs.items():
        row(label, *(f"{value:.3f}" for value in integrals(*run)))


def others() -> None:
    """Peak errors as indirect / PID, away from the case that the estimator was tuned on."""
    row("Change", "Pitch, mm", "mrad", "Yaw, mm", "mrad")
    cases = {name: [f"environment.vehicle={name}"] for name in ("rexrov", "bluerov2")}
    if data := os.environ.get("HALOCLINE_DATA"):
        model = Path(data, "robots", "bluerov2_heavy.sdf").as_posix()
        cases["bluerov2_heavy.sdf"] = [f"environment.vehicle={{model='{model}'}}"]
    cases |= {
        "an arm": ["environment.arms=1"],
        "current (0.3, -0.1, 0)": ["environment.current=[0.3, -0.1, 0]"],
        "lagging thrusters": ["environment.thrusters.dynamics=lag"],
        "propellers": ["environment.thrusters.dynamics=propeller", "policy.integral_rate=1"],
        "noisy sensors": ["environment.sensors.noisy=true"],
    }
    for label, changes in cases.items():
        pairs = [
            zip(*(peaks(name, law, *changes) for law in ("indirect", "pid"))) for name in MOVES
        ]
        row(label, *(f"{ours:.2f} / {theirs:.2f}" for pair in pairs for ours, theirs in pair))


def learning() -> None:
    """Random moves on noisy sensors: the worst axis's error, as the median and the worst of seeds.

    The current turns at 120 s, and a push begins at 150 s.
    """
    errors = np.array([learn(seed) for seed in range(SEEDS)])
    row("Time, s", "Mass", "Moment of inertia", "Drag at 0.3 m/s", "At 0.3 rad/s", "GB_z")
    for seconds, each in zip((120, 150, 180), 100 * errors.swapaxes(0, 1)):
        row(seconds, *(f"{np.median(e):.1f} ({e.max():.1f}) %" for e in each.T))


def learn(seed: int) -> list[list[float]]:
    random = np.random.default_rng(seed)
    poses = random.uniform(-1, 1, (45, 2, 3)) * [[0.6] * 3, [0.35, 0.35, 1.0]]
    legs = [{"position": p, "rpy": rpy, "duration": 4.0, "ramp": 0.4} for p, rpy in poses.tolist()]
    options = {"moves": legs, "duration": 181, "sensors": {"noisy": True}} | AT_GOAL
    env = gymnasium.make("halocline/StationKeeping-v0", control="force", **options).unwrapped
    true = summary(halocline.make_policy("indirect", env, estimates="nominal"))
    policy, errors = halocline.make_policy("indirect", env), []
    observation, _ = env.reset(seed=seed)
    for seconds in (120, 150, 180):
        while env.data.time < seconds:
            observation = env.step(policy(observation))[0]
        errors.append([abs(a / b - 1).max() for a, b in zip(summary(policy), true)])
        env.simulation.current = (-0.1, 0.3, 0.0)
        if seconds == 150:
            env.data.xfrc_applied[env.robot.vehicle] = 40, -30, 30, 3, -3, 5
    return errors


def summary(policy: DynamicPolicy) -> list[np.ndarray]:
    vehicle = policy.estimates["vehicle"]
    inertia, drag = vehicle["inertia"].diagonal(), vehicle["linear_drag"]
    drag = drag + 0.3 * vehicle["quadratic_drag"]
    return [inertia[:3], inertia[3:], drag[:3], drag[3:], vehicle["righting_moment"][2]]


def cost() -> None:
    """The processor time of `env.step` in velocity mode, over that with the PI law."""
    laws = ("pid", "adaptive", "indirect")
    envs = [gymnasium.make("halocline/StationKeeping-v0", servos={"law": law}) for law in laws]
    actions = 0.3 * np.sin(np.outer(np.arange(1000), [1, 2, 3, 4, 5, 6]) / 300)
    times = np.zeros((8, len(laws)))
    for repeat in times:
        for index, env in enumerate(envs):
            env.reset(seed=0)
            start = time.process_time()
            for action in actions:
                env.unwrapped.step(action)
            repeat[index] = time.process_time() - start
    for law, ratio in zip(laws, np.median(times[1:] / times[1:, :1], axis=0)):
        row(law, f"{ratio:.2f}")


if __name__ == "__main__":
    tables = {each.__name__: each for each in (moves, waypoints, others, learning, cost)}
    for table in sys.argv[1:] or tables:
        print(f"\n{table}")
        tables[table]()

"""One policy call against one mink step, on the dual-arm UVMS, along a transport episode.

mink is set up as in its own examples: a frame task for each tool, configuration and velocity
limits, and the DAQP solver. Its step is the update of its kinematics and `solve_ik`. A policy is
timed whole, from observation to action, with all five of its tasks. Each runs 50 steps a turn.
"""

import itertools
import time

import mink
import numpy as np
from episode import record_transport
from timing import machine, print_race

import halocline

TURN = 50


def main() -> None:
    env, states = record_transport()
    robot, configuration = env.robot, mink.Configuration(env.model)
    policies = {name: halocline.make_policy(name, env) for name in ("icat", "stpik", "hqp")}
    tasks = [mink.FrameTask(tool, "site", 1.0, 1.0, lm_damping=1.0) for tool in robot.tools]
    speeds = dict(zip(robot.joints, robot.max_speed[robot.base_size :]))
    limits = [mink.ConfigurationLimit(env.model), mink.VelocityLimit(env.model, speeds)]

    times = {name: [] for name in ("mink", "its solve_ik alone", *policies)}
    steps = list(itertools.pairwise(states))
    for turn in (steps[start : start + TURN] for start in range(0, len(steps), TURN)):
        for (_, _, qpos, *_), ahead in turn:
            configuration.update(ahead[2])
            for task in tasks:
                task.set_target_from_configuration(configuration)
            start = time.perf_counter()
            configuration.update(qpos)
            middle = time.perf_counter()
            mink.solve_ik(configuration, tasks, 0.01, "daqp", damping=1e-3, limits=limits)
            end = time.perf_counter()
            times["mink"].append(end - start)
            times["its solve_ik alone"].append(end - middle)
        for (name, policy), ((observation, *_), _) in itertools.product(policies.items(), turn):
            start = time.perf_counter()
            policy(observation)
            times[name].append(time.perf_counter() - start)
    print(machine())
    print_race("One call", {name: np.array(t[20:]) for name, t in times.items()}, "mink")


if __name__ == "__main__":
    main()

"""One policy call against one mink `solve_ik`, on the dual-arm UVMS, along a transport episode.

mink is set up as in its own examples: a frame task for each tool, configuration and velocity
limits, and the DAQP solver. Only `solve_ik` is timed; updating its kinematics is not. The policy
is timed whole, from observation to action, with all five of its tasks.
"""

import itertools
import time

import mink
import numpy as np
from episode import record_transport
from timing import machine, print_race

import halocline


def main() -> None:
    env, states = record_transport()
    policy, robot = halocline.make_policy("icat", env), env.robot
    configuration = mink.Configuration(env.model)
    tasks = [mink.FrameTask(tool, "site", 1.0, 1.0, lm_damping=1.0) for tool in robot.tools]
    speeds = dict(zip(robot.joints, robot.max_speed[robot.base_size :]))
    limits = [mink.ConfigurationLimit(env.model), mink.VelocityLimit(env.model, speeds)]

    times = {"mink solve_ik": [], "icat policy": []}
    for (observation, _, qpos, *_), ahead in itertools.pairwise(states):
        configuration.update(ahead[2])
        for task in tasks:
            task.set_target_from_configuration(configuration)
        configuration.update(qpos)
        start = time.perf_counter()
        mink.solve_ik(configuration, tasks, 0.01, "daqp", damping=1e-3, limits=limits)
        middle = time.perf_counter()
        policy(observation)
        times["icat policy"].append(time.perf_counter() - middle)
        times["mink solve_ik"].append(middle - start)
    print(machine())
    print_race("One call", {name: np.array(t[20:]) for name, t in times.items()}, "mink solve_ik")


if __name__ == "__main__":
    main()

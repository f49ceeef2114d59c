"""A controller of your own: a proportional law that steers a vehicle to its station.

From this folder: halocline run hover --policy own_policy:make --set policy.gain=1.5
"""

import numpy as np


def make(env, gain=1.0):
    max_speed = env.unwrapped.robot.max_speed  # An action is a share of each of these.

    def policy(observation):
        return np.clip(gain * observation["goal_error"] / max_speed, -1, 1)

    return policy

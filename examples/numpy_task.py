"""A new task in plain NumPy: tether the vehicle, so that its arms must reach for the goal."""

import gymnasium
import numpy as np

import halocline
from halocline.controllers import Inequality, Kinematics, NumpyTask


class Tether(NumpyTask):
    anchor: tuple[float, float, float] = (0.0, 0.0, 0.0)
    length: float = 4.5  # m

    def rows(self, robot: Kinematics) -> Inequality:
        cable = robot.position("vehicle") - self.anchor
        distance = np.linalg.norm(cable)
        jacobian = cable / max(distance, 1e-9) @ robot.jacobian("vehicle")[:3]
        return Inequality(jacobian, distance, upper=self.length, buffer=0.3)


env = gymnasium.make("halocline/Transport-v0", goal={"position": (3, -1, -4)})
tasks = ["object_constraint", "joint_limits", Tether(), "horizontal_attitude", "object_pose"]
policy = halocline.make_policy("icat", env, actions=[{"name": "carry", "tasks": tasks}])

observation, info = env.reset(seed=0)
terminated = truncated = False
while not (terminated or truncated):
    observation, reward, terminated, truncated, info = env.step(policy(observation))
paid_out = np.linalg.norm(observation["vehicle_pose"][:3])
print(f"Success: {info['is_success']}, with {paid_out:.2f} m of tether paid out.")

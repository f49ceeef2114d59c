"""STPIK's cost as more set-based tasks become active: whole control steps on the dual-arm UVMS.

Twenty virtual walls, on frames all over both arms, stay in the hierarchy. Either 2 or all 20 are
near enough to be active, while both tools sweep to and fro against them. Then the cost
of a step among more and more obstacles.
"""

import gymnasium
import numpy as np
from solvers import Body, ghost
from timing import machine, print_race, race

import halocline  # noqa: F401
from halocline.controllers.hierarchy import Hierarchy
from halocline.controllers.solvers.stpik import STPIK
from halocline.controllers.tasks.obstacle_distance import ObstacleDistance
from halocline.controllers.tasks.pose import PoseTask
from halocline.controllers.tasks.task import Context
from halocline.controllers.tasks.virtual_wall import VirtualWall
from halocline.kinematics.chain import integrate, update_chain
from halocline.kinematics.obstacles import Obstacle
from halocline.kinematics.robot import Robot
from halocline.mjcf import load_asset


def stepper(env, paths, active, counts):
    start, rng = Body(env), np.random.default_rng(0)
    chain, frames = env.robot.chain(["g0", "g1"])
    chain.links[:], chain.q[:] = start.chain.links, start.chain.q
    update_chain(chain)
    walls = {}
    for index in range(20):
        frame = f"{('left', 'right')[index % 2]}/link{7 - index // 2 % 5}"
        normal = rng.normal(size=3)
        normal /= np.linalg.norm(normal)
        point = start.pose(frame)[:3] - normal * (0.05 if index < active else 99)
        walls[str(index)] = VirtualWall(frames=[frame], point=point, normal=normal, buffer=9)
    poses = {tool: PoseTask(frame=tool, goal=f"g{i}") for i, tool in enumerate(env.robot.tools)}
    hierarchy = Hierarchy([walls, poses], STPIK(), Context(env.robot, chain, frames, 0.01))
    targets, stack = zip(*paths), hierarchy.controller.stack

    def prepare():
        integrate(chain, stack.velocity, 0.01)
        update_chain(chain)
        for index, (pose, _) in enumerate(next(targets)):
            chain.frames["offset"][frames[f"g{index}"]] = pose
        counts.append(((stack.rows["value"][:20] < 9).sum(), stack.memory[:20].sum()))

    return prepare, hierarchy.solve


def among_obstacles(count):
    """One control step of the Jaco at home, with small spheres scattered through its workspace."""
    rng = np.random.default_rng(0)
    spheres = [
        Obstacle(shape="sphere", position=position, radius=0.02)
        for position in rng.uniform((-0.9, -0.9, 0), (0.9, 0.9, 1.2), (count, 3))
    ]
    robot = Robot(load_asset("arms", "jaco").compile()).among(
        sphere.as_shape(index) for index, sphere in enumerate(spheres)
    )
    chain, frames = robot.chain(["goal"])
    chain.q[:] = 4.71, 2.84, 0, 0.75, 4.62, 4.48, 4.88
    update_chain(chain)
    levels = [{"obstacles": ObstacleDistance()}, {"pose": PoseTask()}]
    return Hierarchy(levels, STPIK(), Context(robot, chain, frames, 0.01)).solve


def main():
    env = gymnasium.make("halocline/Transport-v0", control="kinematic").unwrapped
    env.reset(seed=0)
    paths = [ghost(env, tool, 0, 0.6) for tool in env.robot.tools]
    calls, counts = {}, {2: [], 20: []}
    for active in counts:
        calls[f"prepare {active}"], calls[f"{active} active"] = stepper(
            env, paths, active, counts[active]
        )
    times = race(calls, len(paths[0]) - 20)
    print(machine())
    print_race("One step", {name: t for name, t in times.items() if "active" in name}, "2 active")
    for rows in counts.values():
        print("On average {:.1f} were active, and {:.1f} held.".format(*np.mean(rows[1:], axis=0)))
    times = race({f"{n} obstacles": among_obstacles(n) for n in (4, 40, 400, 4000)}, 300)
    print_race("One step of the Jaco", times, "4 obstacles")


if __name__ == "__main__":
    main()

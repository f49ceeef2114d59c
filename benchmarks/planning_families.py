"""Seeded families of planning problems.

Each problem is built round a route that `verify` accepts, so it can be solved. The family
`impossible` is the exception: whatever a planner returns for it is a false success.
"""

import math
from pathlib import Path

import numpy as np
from planning_files import CLOUDS, HOLLOW, MESHES
from planning_routes import Rejected, Rig, pose, random_quaternion

from halocline.planners import Problem, verify

CLEARANCE = 0.012  # m from a route to its obstacles.
TIGHT = 0.003  # m, of the same at a grasp.
_TWO_PANDAS = {"model": "two-pandas.xml", "tools": ["left/tool", "right/tool"]}
_ROBOTS = {
    "two-pandas": (_TWO_PANDAS, 14),
    "hulls": ({"model": "hulls.xml"}, 7),
    "rail": ({"model": "rail.xml"}, 8),
}
_READY = np.tile([0, -0.785, 0, -2.356, 0, 1.571, 0.785], 2)  # Both hands point down.
_LEANING = np.tile([0, -0.3, 0, -2.0, 0, 1.9, 0], 2)  # They all but meet.


class Generator:
    """Problem `index` of a seed is always the same. `folder` holds what `write_files` wrote."""

    def __init__(self, folder: Path, seed: int = 0):
        self.folder, self.seed, self._rigs = folder, seed, {}

    def __call__(self, index: int):
        """The problem, and times and postures that solve it, or None."""
        rng, family = np.random.default_rng([self.seed, index]), family_of(index)
        kind = index // len(FAMILIES)  # Not drawn, so that easy kinds do not crowd out hard ones.
        while True:
            try:
                rig, route, goal, obstacles = FAMILIES[family](self, rng, kind)
            except Rejected:
                continue
            problem = rig.problem(route[0], goal, obstacles)
            problem = problem.model_copy(update={"name": f"{family}-{index}"})
            if family == "impossible":
                return problem, None
            if obstacles and verify(problem, rig.times(route), route) is None:
                return problem, (rig.times(route), route)

    def rig(self, name, held=()):
        if name not in self._rigs:
            robot, size = _ROBOTS.get(name, (name, 7))
            if isinstance(robot, dict):
                robot = robot | {"model": self.folder / robot["model"]}
            goal = [{"position": [0, 0, 0]}] * (2 if name == "two-pandas" else 1)
            self._rigs[name] = Rig(
                Problem.parse({"robot": robot, "start": [0] * size, "goal": goal})
            )
        return Rig(self._rigs[name].blank, held) if held else self._rigs[name]

    def primitive(self, rng, position):
        """Blocks and balls, and rods and plates that are thin enough to step over."""
        thick, long, thin = rng.uniform((0.04, 0.2, 0.001), (0.1, 0.5, 0.01))
        shapes = [
            {"shape": "sphere", "radius": thick},
            {"shape": "box", "size": rng.uniform(0.05, 0.25, 3)},
            {"shape": "box", "size": [long, 2 * thick, thin]},
            {"shape": "cylinder", "radius": thick, "height": long / 2},
            {"shape": "cylinder", "radius": thin, "height": long},
            {"shape": "capsule", "radius": thick / 2, "height": long},
        ]
        return pick(rng, shapes) | {"position": position, "quaternion": random_quaternion(rng)}

    def mesh(self, rng, position, names=MESHES):
        shape = {"shape": "mesh", "file": self.folder / pick(rng, names)}
        place = {"position": position, "quaternion": random_quaternion(rng)}
        return shape | place | {"scale": rng.uniform(0.07, 0.2, 3)}

    def cloud(self, rng, position):
        radius = {"shape": "points", "radius": rng.uniform(0.003, 0.012)}
        if rng.random() < 0.25:
            return radius | {"points": (position + rng.normal(0, 0.05, (40, 3))).round(4)}
        return self.mesh(rng, position, CLOUDS) | radius

    def scatter(self, rng, rig, route, make=None, tries=24, most=10):
        spots = rig.spots(rng, route, tries)
        return rig.sift(route, [(make or self.primitive)(rng, at) for at in spots], CLEARANCE)[
            :most
        ]


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def _either_arm(kind):
    return ("panda", "jaco")[kind % 2]


def _wander(rng, rig, end=None):
    """A route over which each tool ends 0.4 m or more from where it starts."""
    end = rig.posture(rng) if end is None else end
    for _ in range(10):
        start = rig.posture(rng, end, 2.0)
        if np.linalg.norm(rig.frames(start)[0] - rig.frames(end)[0], axis=1).min() > 0.4:
            return rig.detour(rng, start, end)
    raise Rejected


def _approach(rng, rig, length=0.15):
    """A route that ends straight ahead, and the tool's last position and axes."""
    end = rig.posture(rng)
    (position,), (axes,) = rig.frames(end)
    back = rig.carry(end, -length * axes[:, 2])
    return np.r_[_wander(rng, rig, back[-1]), back[-2::-1]], position, axes


def _among_primitives(robot, goal=lambda rig, q: rig.poses(q)[0]):
    def family(make, rng, kind):
        rig = make.rig(robot or _either_arm(kind))
        route = _wander(rng, rig)
        return rig, route, goal(rig, route[-1]), make.scatter(rng, rig, route)

    return family


def _grasp(make, rng, kind):
    """An object between the fingers, and walls 4 to 10 mm from the hand."""
    rig = make.rig(_either_arm(kind))
    route, position, axes = _approach(rng, rig)
    model, data = rig.model, rig.data
    rig.put(route[-1])
    hand = np.flatnonzero(model.geom_bodyid >= model.site_bodyid[rig.sites[0]])
    centers = (data.geom_xpos[hand] - position) @ axes
    turns = abs(axes.T @ data.geom_xmat[hand].reshape(-1, 3, 3))
    sizes, is_capsule = model.geom_size[hand], model.geom_dataid[hand, None] < 0
    boxes = np.einsum("nij,nj->ni", turns, model.geom_aabb[hand, 3:])
    extents = np.where(is_capsule, sizes[:, :1] + turns[:, :, 2] * sizes[:, 1:2], boxes)
    near = []
    for axis, side in ((0, -1), (0, 1), (1, -1), (1, 1), (2, 1)):
        reach = (side * centers[:, axis] + extents[:, axis]).max() + rng.uniform(0.004, 0.01)
        center = position + side * (reach + 0.005) * axes[:, axis]
        if axis == 2 or rng.random() < 0.6:
            size = np.where(np.arange(3) == axis, 0.01, (0.2, 0.2, 0.1))
            near.append({"shape": "box", "size": size} | pose(center, axes))
    width = rng.uniform(0.03, 0.072)
    thing = {"shape": "box", "size": [0.03, width, 0.02], "name": "object"} | pose(position, axes)
    kept = rig.sift(route, [thing, *near], TIGHT)
    if len(kept) < 3 or kept[0].name != "object":
        raise Rejected
    return rig, route, rig.poses(route[-1])[0], kept + make.scatter(rng, rig, route, tries=8)


def _load(make, rng, kind):
    length, ahead = rng.uniform(0.2, 0.8), [0, 0, 0.02]
    across = {"position": ahead, "quaternion": [math.sqrt(0.5), 0, math.sqrt(0.5), 0]}
    loads = [
        [{"shape": "box", "size": [length, 0.04, 0.04], "position": ahead}],
        [{"shape": "cylinder", "radius": 0.004, "height": length} | across],
        [{"shape": "box", "size": [0.3, 0.004, 0.25], "position": [0, 0, 0.11]}],
        [
            {
                "shape": "capsule",
                "radius": 0.015,
                "height": length / 2,
                "position": [0, 0, length / 4],
            },
            {"shape": "sphere", "radius": 0.05, "position": [0, 0, length / 2]},
        ],
        [{"shape": "mesh", "file": make.folder / "wedge.stl"}],
        [{"shape": "mesh", "file": make.folder / "cup.stl"}],  # It is concave.
    ]
    return loads[kind % len(loads)]


def _loads(make, rng, kind):
    rig = make.rig(_either_arm(kind), _load(make, rng, kind // 2))
    route = _wander(rng, rig)
    return rig, route, rig.poses(route[-1])[0], make.scatter(rng, rig, route)


def _meshes(make, rng, kind):
    """The hand ends in the hollow of one, which its convex hull would fill."""
    rig = make.rig(_either_arm(kind), _load(make, rng, 0) if kind % 7 == 6 else ())
    route, position, axes = _approach(rng, rig, 0.25)
    hollow = {"shape": "mesh", "file": make.folder / HOLLOW[kind % len(HOLLOW)]}
    hollow |= pose(position - 0.02 * axes[:, 2], axes)
    hollow |= {"scale": rng.uniform((0.15, 0.15, 0.06), (0.22, 0.22, 0.1))}
    kept = rig.sift(route, [hollow], CLEARANCE)
    if not (kept or rig.blank.held):
        raise Rejected
    return rig, route, rig.poses(route[-1])[0], kept + make.scatter(rng, rig, route, make.mesh, 8)


def _clouds(make, rng, kind):
    rig = make.rig(_either_arm(kind))
    route = _wander(rng, rig)
    return rig, route, rig.poses(route[-1])[0], make.scatter(rng, rig, route, make.cloud, 5)


def _mesh_links(make, rng, kind):
    rig = make.rig("hulls")
    route = _wander(rng, rig)
    obstacles = make.scatter(rng, rig, route, *((make.mesh, 6) if kind % 3 == 2 else ()))
    return rig, route, rig.poses(route[-1])[0], obstacles


def _two_arms(make, rng, kind):
    """A third of the goals are joints, and half the problems have loads."""
    bar = {"shape": "box", "size": [0.25, 0.03, 0.03], "position": [0, 0, 0.02]}
    holders = ([], [], ["right"], ["left", "right"])[kind % 4]
    rig = make.rig("two-pandas", [bar | {"by": tool} for tool in holders])
    start, end = (rig.posture(rng, _LEANING, 1.0) for _ in range(2))
    route = rig.detour(rng, start, end)
    goal = {"joints": route[-1]} if kind % 3 == 2 else rig.poses(route[-1])
    return rig, route, goal, make.scatter(rng, rig, route)


def _holding_a_bar(make, rng, kind):
    """Two Pandas, and a posture in which they hold a bar from tool to tool."""
    start = make.rig("two-pandas").posture(rng, _READY, 0.3)
    positions, axes = make.rig("two-pandas").frames(start)
    first = kind // 3 % 2
    span = (positions[1 - first] - positions[first]) @ axes[first]
    length = np.linalg.norm(span)
    halfway = span / length + (0, 0, 1)  # Half a turn about this takes z to the span.
    bar = {"shape": "cylinder", "radius": 0.012, "height": length, "position": span / 2}
    bar |= {"quaternion": np.r_[0, halfway / np.linalg.norm(halfway)]}
    by = ["left", "right"][:: 1 - 2 * first]
    return make.rig("two-pandas", [bar | {"by": by}]), start, first


def _closed_chain(make, rng, kind):
    """The bar goes up or down and aside, then on, and turns as it goes."""
    rig, start, first = _holding_a_bar(make, rng, kind)
    aside, up = rng.choice((-1, 1), 2) * rng.uniform((0.1, 0.08), (0.2, 0.2))
    route = np.array([start])
    for shift in ((0, aside, up), (rng.uniform(-0.05, 0.05), aside, -up)):
        route = np.r_[route, rig.carry(route[-1], shift, rng.uniform(-0.25, 0.25, 3), 10)[1:]]
    poses = rig.poses(route[-1])
    goal = (poses[first], poses, {"joints": route[-1]})[kind % 3]
    middle = (rig.frames(start)[0] + rig.frames(route[-1])[0]).mean(axis=0) / 2
    blocks = [
        {"shape": "sphere", "radius": rng.uniform(0.02, 0.06), "position": at}
        for at in middle + rng.normal(0, 0.02, (3, 3))
    ]
    kept = rig.sift(route, blocks, CLEARANCE)[:1]
    return rig, route, goal, kept + make.scatter(rng, rig, route, tries=12)


def _impossible(make, rng, kind):
    if kind % 10 == 9:  # The hands are to part, while both hold the bar.
        rig, start, _ = _holding_a_bar(make, rng, kind)
        left, right = rig.poses(start)
        span = right["position"] - left["position"]
        right["position"] = right["position"] + 0.015 * span / np.linalg.norm(span)
        return rig, [start], [left, right], []
    rod = {"shape": "box", "size": [0.5, 0.02, 0.02], "position": [0, 0, 0.02]}
    rig = make.rig(_either_arm(kind // 10), [rod] if kind % 10 in (7, 8) else ())
    route = _wander(rng, rig)
    goal, joints = rig.poses(route[-1])[0], {"joints": route[-1]}
    tips = [at[0] + axes[0] @ (0.24, 0, 0.02) for at, axes in map(rig.frames, route[[0, -1]])]
    globe = {"shape": "mesh", "position": goal["position"], "scale": 0.2}
    speck = {"shape": "sphere", "radius": 0.002}
    elbow = rig.data.geom_xpos[rig.moving[len(rig.moving) // 3]].copy()  # At the route's end.
    goal, obstacle = [
        (goal, {"shape": "box", "size": [0.3] * 3, "position": goal["position"]}),
        (goal, globe | {"file": make.folder / "globe.stl"}),
        (goal, globe | {"file": make.folder / "shell.stl"}),  # Sealed, with a wall of 1 mm.
        (goal, globe | {"shape": "points", "file": make.folder / "globe.npy"}),
        (goal, {"shape": "mesh", "file": make.folder / "globe.stl", "scale": 3.0}),  # Round it all.
        ({"position": 2 * random_quaternion(rng)[:3] + (0, 0, 4)}, speck | {"position": [2, 0, 0]}),
        (joints, speck | {"position": elbow}),
        (goal, speck | {"position": tips[0]}),  # In the load, at the start.
        (joints, speck | {"position": tips[1]}),
    ][kind % 10]
    if kind % 10 < 4 and not rig.sift(route[[0, 0]], [obstacle], CLEARANCE):
        raise Rejected
    return rig, route, goal, [obstacle]


FAMILIES = {
    "jaco": _among_primitives("jaco"),
    "panda": _among_primitives("panda"),
    "grasp": _grasp,
    "joints": _among_primitives(None, lambda rig, q: {"joints": q}),
    "position": _among_primitives(None, lambda rig, q: {"position": rig.frames(q)[0][0]}),
    "loads": _loads,
    "meshes": _meshes,
    "clouds": _clouds,
    "mesh-links": _mesh_links,
    "rail": _among_primitives("rail"),
    "two-arms": _two_arms,
    "closed-chain": _closed_chain,
    "impossible": _impossible,
}


def family_of(index: int) -> str:
    return list(FAMILIES)[index % len(FAMILIES)]

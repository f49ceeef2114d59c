"""What the hands hold. For distances, that is part of the robot."""

from collections.abc import Sequence

import numpy as np

from halocline.controllers.plant import Plant
from halocline.controllers.policy import Observation
from halocline.controllers.tasks._clearance import Clearance
from halocline.controllers.tasks.obstacle_distance import ObstacleDistance
from halocline.controllers.tasks.self_collision import SelfCollision
from halocline.controllers.tasks.task import Context
from halocline.kinematics.concessions import concede, concede_here
from halocline.kinematics.geometry import hold, prepared
from halocline.kinematics.proximity import list_near, make_watch

_WITHIN_GRASP = 0.15  # m from an open hand, beyond which a prop cannot be what it holds.


class Loads:
    """Follows the observation `grasped`, and tells a chain's geometry what is held.

    A hand that grasps holds the free prop that is nearest to it. A prop that the model welds to a
    link is held throughout. A load is taken up where it rests, and a hand that lets go is still
    close to it. So at each change the margins give way to whatever is then close.

    Args:
        plant: Its grippers are in the order of `grasped`.
        context: The chain, and its frames.
        tasks: The distance tasks whose margins may have to give way.

    Attributes:
        held: For the frame of each load, the links of the hands that hold it.
    """

    def __init__(self, plant: Plant, context: Context, tasks: Sequence[Clearance]) -> None:
        robot, chain, self._context = plant.robot, context.chain, context
        shapes = robot.shapes_among(context.frames)
        tools = [name.removesuffix("gripper") + "tool" for name in plant.grippers.names]
        self._observed = "grasped" in plant.observation_sizes
        self._hands = [context.link(tool) for tool in tools]
        self._welded = [
            (context.frames[n], link) for n, link in robot.welded() if n in context.frames
        ]
        free = {shape.body for shape in shapes if shape.free}
        # A prop with joints has a frame for each of its moving bodies.
        self._parts = {
            context.frames[name]: [context.frames[n] for n in free if _prop(n) == _prop(name)]
            for name in free
        }
        obstacles = ObstacleDistance().weights(context, shapes)
        self._props = make_watch(chain, obstacles * [s.free for s in shapes], _WITHIN_GRASP)
        weights = obstacles + SelfCollision().weights(context, shapes).clip(max=1)
        self._close = make_watch(chain, weights, max([0.0, *(task.conceded() for task in tasks)]))
        self.reset()

    def reset(self) -> None:
        self._grasped: list[bool] | None = None
        self._in_hand: dict[int, int] = {}  # The frame that each link has grasped.
        self._insisted: list[tuple[int, int]] = []
        self.held: dict[int, list[int]] = {}
        self._tell_geometry()
        concede(self._context.chain)

    def have_changed(self, observation: Observation) -> bool:
        return self._read(observation) != self._grasped

    def update(self, observation: Observation) -> None:
        """Take hold or let go, at the chain's present configuration."""
        self._grasped, before = self._read(observation), self.held
        for link, grasps in zip(self._hands, self._grasped):
            if not grasps:
                self._in_hand.pop(link, None)
            elif link not in self._in_hand and (prop := self._nearest_prop(link)) is not None:
                self._in_hand[link] = prop
        self._tell_geometry()
        if self.held or before:
            self.concede_here()

    def insist(self, holds: list[tuple[int, int]]) -> None:
        """Count these frames as held by these links, whatever is observed, until the next call."""
        self._insisted = holds
        self._tell_geometry()

    def concede_here(self) -> None:
        concede_here(self._context.robot, self._context.chain, self._close, may_rest=True)

    def _read(self, observation: Observation) -> list[bool]:
        return [value > 0.5 for value in observation["grasped"]] if self._observed else []

    def _nearest_prop(self, link: int) -> int | None:
        chain = self._context.chain
        for frame in self._parts:  # Another hand may have it already.
            hold(chain.geometry, frame, [])
        solids, near = prepared(chain), list_near(chain, self._props)
        near = near[solids["link"][near["solid"]] == link]
        return (
            int(solids["frame"][near["anchor"][np.argmin(near["distance"])]]) if len(near) else None
        )

    def _tell_geometry(self) -> None:
        self.held = {}
        grasps = [(frame, link) for link, frame in self._in_hand.items()]
        for frame, link in dict.fromkeys([*self._insisted, *self._welded, *grasps]):
            for part in self._parts.get(frame, [frame]):
                self.held.setdefault(part, []).append(link)
        for frame in {*self._parts, *self.held}:
            hold(self._context.chain.geometry, frame, self.held.get(frame, []))


def _prop(body: str) -> str:
    return body.partition("/")[0]

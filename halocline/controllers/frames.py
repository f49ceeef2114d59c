"""Frames that a mission declares: fixed in the world, or offset from another frame."""

from collections.abc import Iterable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter

from halocline._native.compiled import Table, fields, lean_kernel, table
from halocline.controllers.tasks.task import Context
from halocline.errors import InputError, check_name
from halocline.kinematics.chain import WORLD, Chain, frame_pose
from halocline.kinematics.robot import Robot
from halocline.schema import Placement, Position
from halocline.spatial import ZERO, add, compose, cross, first, invert, second, store, subtract

FOLLOWER = fields(frame=int, parent=int, offset=(float, 7), fixed=bool)


class Frame(Placement):
    """A pose in the frame `parent`."""

    position: Position = (0.0, 0.0, 0.0)
    parent: str = "world"
    fixed_at: str | None = None  # An action. When it begins, the frame is left where it then is.


class Frames:
    """A chain with a mission's frames in it.

    A frame on the robot is one more frame of its link, which tasks can move. Any other lies in the
    world, and `follow` keeps it beside its parent. So it does each site and body of a prop.
    """

    def __init__(
        self,
        robot: Robot,
        observed: Iterable[str],
        declared: Mapping[str, Frame],
        timestep: float,
        sensed: Iterable[str] = (),
    ) -> None:
        observed = list(observed)
        carried = {
            name: place
            for name, place in robot.carried.items()
            if place[0] in observed and name not in observed and name not in declared
        }
        known = [*robot.frame_names(), *observed, *carried]
        for name, frame in declared.items():
            if name in known:
                raise InputError(f"policy.frames.{name}: the scene has a frame of this name.")
            check_name(f"policy.frames.{name}.parent", frame.parent, [*known, *declared])
        chain, index = robot.chain([*observed, *carried, *declared])
        self.context = Context(robot, chain, index, timestep, tuple(sensed))
        followers = [
            {"frame": index[name], "parent": index[carrier], "offset": offset}
            for name, (carrier, offset) in carried.items()
        ]
        self._fixed_at: list[str | None] = [None] * len(followers)
        for name in _parents_first(declared):
            frame, parent = declared[name], index[declared[name].parent]
            link, offset = chain.frames["link"][parent], chain.frames["offset"][parent]
            if link != WORLD and frame.fixed_at is None:
                chain.frames["link"][index[name]] = link
                chain.frames["offset"][index[name]] = compose(offset, frame.pose())
            else:
                followers.append({"frame": index[name], "parent": parent, "offset": frame.pose()})
                self._fixed_at.append(frame.fixed_at)
        self.followers = table(FOLLOWER, followers)

    def carrier(self, frame: int) -> int:
        """The observed frame that another follows, by way of its parents; or else itself."""
        for follower in self.followers[::-1]:
            frame = follower["parent"] if follower["frame"] == frame else frame
        return int(frame)

    def attached(self, loads: Mapping[int, Sequence[int]]) -> Table:
        """A copy of the chain's frames, in which each load, with its own frames, is on its hand.

        A chain that has these moves the loads with the hands, with no observation.
        """
        chain = self.context.chain
        frames, links = chain.frames.copy(), {frame: hands[0] for frame, hands in loads.items()}
        for follower in self.followers if links else ():
            if follower["parent"] in links and not follower["fixed"]:
                links[follower["frame"]] = links[follower["parent"]]
        for frame, link in links.items():
            offset = compose(invert(chain.links["pose"][link]), self.context.pose(frame))
            frames["link"][frame], frames["offset"][frame] = link, offset
        return frames

    def reset(self) -> None:
        self.followers["fixed"] = False

    def enter(self, action: str) -> None:
        """Fix afresh, at the chain's present configuration, the frames that wait for `action`."""
        due = [index for index, name in enumerate(self._fixed_at) if name == action]
        for fixed in (False, True):
            self.followers["fixed"][due] = fixed
            follow(self.context.chain, self.followers)


@lean_kernel
def follow(chain: Chain, followers: Table) -> None:
    """Place each frame by its parent, and give it the twist that its parent's implies."""
    for index in range(len(followers)):
        follower = followers[index]
        frame, twist = chain.frames[follower.frame], chain.frames[follower.parent].twist
        if follower.fixed:
            store(frame.twist, ZERO + ZERO)
            continue
        parent = frame_pose(chain, follower.parent)
        store(frame.offset, compose(parent, follower.offset))
        lever = subtract(first(frame.offset), first(parent))
        store(frame.twist, add(first(twist), cross(second(twist), lever)) + second(twist))


def _parents_first(declared: Mapping[str, Frame]) -> list[str]:
    graph = TopologicalSorter({name: [frame.parent] for name, frame in declared.items()})
    try:
        return [name for name in graph.static_order() if name in declared]
    except CycleError as error:
        ring = error.args[1]
        raise InputError(
            f"policy.frames.{ring[0]}.parent: these frames form a ring: {', '.join(ring)}."
        ) from None

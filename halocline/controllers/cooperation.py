"""An agent: one robot's controller, which carries an object together with another's.

In each step it solves its own hierarchy and proposes the result. From the two messages it works
out the twist of `agreement.py`, and solves again with that twist on top.
"""

from typing import NamedTuple

import numpy as np

from halocline._native.calls import Bundle
from halocline._native.compiled import Array, Table, fields, inline, kernel, table
from halocline._native.stages import Stage
from halocline.controllers.agreement import TWIST_SIZE, feasible, weighted_mean, write_message
from halocline.controllers.frames import Frame
from halocline.controllers.hierarchy import Controller, Hierarchy, control
from halocline.controllers.mission import Cooperation, Mission
from halocline.controllers.plant import Plant
from halocline.controllers.policy import Observation
from halocline.controllers.reading import observed_frames
from halocline.controllers.solvers.solver import Solver
from halocline.controllers.task_priority import TaskPriorityPolicy
from halocline.controllers.tasks.pose import PoseTask
from halocline.controllers.tasks.task import Task
from halocline.display import Plot
from halocline.errors import InputError, check_name, list_choices
from halocline.kinematics.chain import add_jacobian, frame_pose
from halocline.linalg import accumulate, apply
from halocline.scenes.link import MESSAGE_SIZE
from halocline.spatial import (
    add,
    compose,
    dot,
    first,
    invert,
    norm,
    orientation,
    rotate,
    scale,
    store,
    subtract,
)

_HELD, _AGREED = "held object", "agreed object"  # Where the hand has it, and where it is seen.
_NEAR = 1e-3  # m. A hand that is nearer to the object's vertical has no line to yield along.
_FORCE_LAG = 0.05  # s. Fed back unfiltered, the wrist's force makes the joints' servos ring.

_SETTINGS = ("base_weight", "compliance", "dead_band", "agree")
_GRIP = fields(
    tool=int,  # Frames of the chain, as are the next three.
    wrist=int,
    held=int,
    agreed=int,
    base_weight=float,
    compliance=float,
    dead_band=float,
    agree=bool,
    filtering=float,  # The part of the way to the wrist's reading that `force` goes in a step.
    # Its state.
    share=float,  # That of the cooperating actions in the present command.
    taken=bool,  # Whether `held` is fixed in the hand.
    force=float,  # N, along the object.
)


class Carrier(NamedTuple):
    """An agent as kernels see it. Twists are the object's, along the world's axes."""

    grip: Table
    second: Controller  # The hierarchy that has the agreed twist on top.
    wanted: Array  # The system velocity that the cooperating actions would command.
    reference: Array  # ẋ_ref: the twist that they ask for.
    velocity: Array  # The other actions' part of the command; after `follow`, all of it.
    jacobian: Array
    message: Array
    twist: Array  # That which the command gives.


class Agent(TaskPriorityPolicy):
    """Each step, call `propose`, and then `answer` with the other's message.

    Attributes:
        message: The last that it proposed.
    """

    def __init__(
        self, plant: Plant, mission: Mission, solver: Solver, cooperation: Cooperation
    ) -> None:
        held = cooperation.object
        check_name("policy.cooperation.object", held, observed_frames(plant.observation_sizes))
        if plant.robot.tools != ["tool"]:
            raise InputError("policy.cooperation: each robot needs one arm, which has no name.")
        frames = {_HELD: Frame(parent="tool"), _AGREED: Frame(parent=held)}
        super().__init__(
            plant, mission.model_copy(update={"frames": mission.frames | frames}), solver
        )
        self._declared, context, size = mission, self.frames.context, plant.robot.size
        if cooperation.compliance and "wrist" not in context.sensed:
            raise InputError(
                "policy.cooperation.compliance: it needs the observation `wrist`, which "
                f"`sensors.wrist` fits. {list_choices('wrist', context.sensed)}"
            )
        # Its feedback holds the hand to the object, which keeps the two hands from drifting apart.
        top = PoseTask(
            frame=_HELD, goal=_AGREED, gain=cooperation.gain, damping=1e-6, threshold=1e-3
        )
        levels: list[dict[str, Task]] = [{_AGREED: top}, *mission.levels(cooperation)]
        self._second = Hierarchy(levels, solver, context)
        self._together = {mission.names.index(name) for name in cooperation.actions}
        self._goal_rows = [_goal_rows(hierarchy, held) for hierarchy in self.hierarchies]
        names = {"tool": "tool", "wrist": "wrist", "held": _HELD, "agreed": _AGREED}
        grip: dict[str, float] = {key: context.frames.get(name, 0) for key, name in names.items()}
        grip |= {key: getattr(cooperation, key) for key in _SETTINGS}
        grip["filtering"] = plant.timestep / (plant.timestep + _FORCE_LAG)
        self.message, self._heard = np.zeros(MESSAGE_SIZE), np.zeros(MESSAGE_SIZE)
        self.carrier = Carrier(
            table(_GRIP, [grip]),
            self._second.controller,
            wanted=np.zeros(size),
            reference=np.zeros(TWIST_SIZE),
            velocity=np.zeros(size),
            jacobian=np.zeros((TWIST_SIZE, size)),
            message=self.message,
            twist=np.zeros(TWIST_SIZE),
        )
        # A copy of the agent finds None for each, and makes it again.
        self._proposing: Stage | None = None
        self._answering: Stage | None = None

    def reset(self) -> None:
        super().reset()
        self._share = 0.0

    def propose(self, observation: Observation) -> Array:
        """Take the mission one step on, and return the message."""
        self.solve_alone(observation)
        self._proposing = self._proposing or Stage(_propose, self.carrier)
        self._proposing.run()
        return self.message

    def answer(self, other: Array) -> Array:
        """The system velocity, given the message that the other has proposed in this same step."""
        self._heard[:] = other
        self._answering = self._answering or Stage(
            _answer, self.carrier, self._heard, explain=self._second.find_error
        )
        return self.solve_together(self._answering)

    def solve_alone(self, observation: Observation) -> None:
        """Fill the carrier with what the cooperating actions want, and what the others command."""
        self._answers: dict[int, Array] = {}
        velocity, carrier = super().command(observation), self.carrier
        shares = {i: share for i, share in self.sequencer.shares.items() if i in self._together}
        total = sum(shares.values())
        if total and not self._share:
            self._second.start()
        if total != self._share or not total:
            self._share = carrier.grip["share"] = total
        carrier.reference[:] = 0.0
        for index, share in shares.items():
            if (rows := self._goal_rows[index]) and total:
                asked = self.hierarchies[index].controller.stack.rows["reference"][rows]
                carrier.reference[:] += share / total * asked
        if not total:
            carrier.wanted[:] = carrier.velocity[:] = velocity
        elif len(shares) == len(self.sequencer.shares):
            carrier.wanted[:], carrier.velocity[:] = velocity / total, 0.0
        else:
            together = sum(share * self._answers[index] for index, share in shares.items())
            carrier.wanted[:], carrier.velocity[:] = together / total, velocity - together

    def solve_together(self, stage: Stage) -> Array:
        """Run a stage that ends in `follow`, and return the system velocity."""
        if self._share:
            self._second.update()
        stage.run()
        self.velocity = self.carrier.velocity
        return self.velocity

    def _enter(self, index: int) -> None:
        """Cooperation begins and ends with a blend, as its second hierarchy is no action's."""
        crosses = (index in self._together) != (self.sequencer.index in self._together)
        super()._enter(index)
        if crosses:
            self._bridge = None

    def _solve(self, index: int) -> Array:
        self._answers[index] = super()._solve(index)
        return self._answers[index]

    def settings(self) -> dict[str, object]:
        return super().settings() | self._declared.plain()

    def channels(self) -> dict[str, Array]:
        twists = {"own_twist": self.message[:TWIST_SIZE], "agreed_twist": self.carrier.twist}
        return super().channels() | twists

    def plots(self) -> list[Plot]:
        twists = [
            Plot(f"{title} {kind} velocity", unit, channel, ("x", "y", "z"), columns)
            for kind, unit, columns in (
                ("linear", "m/s", range(3)),
                ("angular", "rad/s", range(3, 6)),
            )
            for title, channel in (
                ("Non-cooperative", "own_twist"),
                ("Cooperative", "agreed_twist"),
            )
        ]
        return twists + super().plots()


def _goal_rows(hierarchy: Hierarchy, held: str) -> slice | None:
    """The six rows of the first task that brings the object to a pose."""
    for name, task in hierarchy.tasks.items():
        if isinstance(task, PoseTask) and task.frame == held:
            start = hierarchy.rows[name].start
            return slice(start, start + TWIST_SIZE)
    return None


@inline
def propose(carrier: Carrier, pace: float) -> None:
    """Write the message, with the twist at a share `pace` of its full speed."""
    grip, chain = carrier.grip[0], carrier.second.chain
    if not grip.taken or grip.share == 0:
        in_tool = compose(invert(frame_pose(chain, grip.tool)), frame_pose(chain, grip.agreed))
        store(chain.frames[grip.held].offset, compose(chain.frames[grip.tool].offset, in_tool))
        grip.force = 0.0
    grip.taken = grip.share > 0
    carrier.jacobian[:] = 0.0
    place = first(frame_pose(chain, grip.held))
    add_jacobian(carrier.jacobian, 1.0, chain, chain.frames[grip.held].link, place)
    twist = np.zeros(TWIST_SIZE)
    accumulate(twist, pace, apply(carrier.jacobian, carrier.wanted))
    write_message(carrier.message, twist, carrier.jacobian, grip.share)


@inline
def follow(carrier: Carrier, twist: Array, share: float) -> None:
    """Complete the command, so that it gives the object `twist` if `share` is the agent's own."""
    grip, chain = carrier.grip[0], carrier.second.chain
    if grip.share > 0:
        asked = chain.frames[grip.agreed].twist
        for k in range(TWIST_SIZE):
            asked[k] = twist[k] / share
        if grip.compliance > 0:
            store(asked, add(first(asked), _yielding(carrier)))
        control(carrier.second)
        accumulate(carrier.velocity, grip.share, carrier.second.stack.velocity)
    store(carrier.twist, apply(carrier.jacobian, carrier.velocity))


@inline
def _yielding(carrier: Carrier) -> tuple[float, float, float]:
    """The velocity at which the hand gives way to a pull or a push along the object.

    Two servos on one rigid object wind up against each other, and only a force shows it. The line
    is the level one from the hand to the object, along which the object's weight has no part.
    """
    grip, chain = carrier.grip[0], carrier.second.chain
    x, y, _ = subtract(frame_pose(chain, grip.held), frame_pose(chain, grip.tool))
    line = scale(1 / max(_NEAR, norm((x, y, 0.0))), (x, y, 0.0))
    wrist = orientation(frame_pose(chain, grip.wrist))
    reading = dot(line, rotate(wrist, first(chain.frames[grip.wrist].wrench)))
    grip.force += grip.filtering * (reading - grip.force)
    excess = grip.force - min(grip.dead_band, max(-grip.dead_band, grip.force))
    return scale(grip.compliance * excess, line)


@kernel
def _propose(system: Bundle) -> bool:
    (carrier,) = system.value
    propose(carrier, 1.0)
    return True


@kernel
def _answer(system: Bundle) -> bool:
    carrier, other = system.value
    grip, own = carrier.grip[0], carrier.message
    mean = weighted_mean(carrier.reference, own, other if grip.agree else own, grip.base_weight)
    follow(carrier, feasible(mean, own, other), grip.share)
    return True

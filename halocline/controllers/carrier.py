"""An agent's hand on the object: the twist that it proposes, and how it follows the agreed one."""

from typing import NamedTuple

import numpy as np

from halocline._native.compiled import Array, Table, fields, inline, table
from halocline.controllers.agreement import TWIST_SIZE, write_message
from halocline.controllers.hierarchy import Controller, Hierarchy, control
from halocline.controllers.mission import Cooperation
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

HELD, AGREED = "held object", "agreed object"  # Where the hand has it, and where it is seen.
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
    taken=bool,  # Whether `held` has been fixed in the hand, since it began to cooperate.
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


def make_carrier(second: Hierarchy, cooperation: Cooperation) -> Carrier:
    context, size = second.context, second.context.robot.size
    frames = {"tool": "tool", "wrist": "wrist", "held": HELD, "agreed": AGREED}
    # An arm with no wrist has no compliance, and so never reads that frame.
    grip: dict[str, float] = {key: context.frames.get(name, 0) for key, name in frames.items()}
    grip |= {key: getattr(cooperation, key) for key in _SETTINGS}
    grip["filtering"] = context.timestep / (context.timestep + _FORCE_LAG)
    return Carrier(
        table(_GRIP, [grip]),
        second.controller,
        wanted=np.zeros(size),
        reference=np.zeros(TWIST_SIZE),
        velocity=np.zeros(size),
        jacobian=np.zeros((TWIST_SIZE, size)),
        message=np.zeros(MESSAGE_SIZE),
        twist=np.zeros(TWIST_SIZE),
    )


@inline
def propose(carrier: Carrier, pace: float) -> None:
    """Write the message, with the twist at a share `pace` of its full speed."""
    grip, chain = carrier.grip[0], carrier.second.chain
    if not grip.taken or grip.share == 0:
        in_tool = compose(invert(frame_pose(chain, grip.tool)), frame_pose(chain, grip.agreed))
        store(chain.frames[grip.held].offset, compose(chain.frames[grip.tool].offset, in_tool))
        grip.taken, grip.force = True, 0.0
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

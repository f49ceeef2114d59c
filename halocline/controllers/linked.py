"""An agent that hears the other over a link: late, now and then, or not at all.

It pairs each message with the one that it sent itself at the same instant, so that both agents
apply the law to the same two. What has changed in ẋ_ref since then, both know without a message,
and add. So only news of a difficulty is late, and the link is no part of the loop on the pose.
"""

import math
from typing import NamedTuple

import numpy as np

from halocline._native.calls import Bundle
from halocline._native.compiled import Array, Table, fields, inline, kernel, table
from halocline._native.stages import Stage
from halocline.controllers.agreement import TWIST_SIZE, feasible, weighted_mean
from halocline.controllers.carrier import Carrier, follow, propose
from halocline.controllers.cooperation import Agent
from halocline.controllers.mission import Cooperation, Mission
from halocline.controllers.pacing import govern, make_governor
from halocline.controllers.plant import Plant
from halocline.controllers.policy import Action, Observation
from halocline.controllers.reading import Reader
from halocline.controllers.solvers.solver import Solver
from halocline.controllers.steadying import joint_ranges, lean, steady
from halocline.display import Plot
from halocline.scenes.link import MESSAGE_SIZE
from halocline.spatial import first, store

# By default a link is silent after so many messages have failed in a row, and so many seconds.
_MISSED, _PATIENCE = 4, 0.5

_SENT = fields(message=(float, MESSAGE_SIZE), reference=(float, TWIST_SIZE))
_LISTENER = fields(
    timestep=float,
    warn_age=int,  # Control steps. With no younger message, it asks the other to wait.
    stop_age=int,  # By then the other has heard that, if it hears anything, and both stop.
    smoothing=float,  # The part of the way to the agreed twist that is gone in a step.
    steadies=bool,  # Whether the arm makes up for the hull, which may then lean.
    # Its state.
    step=int,
    peak_share=float,  # Since it began to cooperate.
    twist=(float, TWIST_SIZE),
)


class _Memory(NamedTuple):
    listener: Table
    history: Table  # A ring with a `_SENT` for each recent step.


class _Sensed(NamedTuple):
    """The part of the observation that the hierarchies do not read. A fixed base has no hull."""

    message: Array
    message_age: Array
    thrusts: Array
    vehicle_velocity: Array


class LinkedAgent(Agent):
    """A whole policy for one robot. The end of its action is its message."""

    def __init__(
        self, plant: Plant, mission: Mission, solver: Solver, cooperation: Cooperation
    ) -> None:
        assert plant.link is not None
        step = plant.timestep
        interval, delay = plant.link.interval(step), plant.link.delay(step)
        timeout = cooperation.timeout or max(_PATIENCE, _MISSED * interval * step)
        # A message is `delay + interval` old when the next is due. The warning waits for a slot.
        slots = math.ceil((delay + interval + timeout / step) / interval - 1e-9)
        warn_age = math.floor(slots * interval + 1e-9)
        listener = {
            "timestep": step,
            "warn_age": warn_age,
            "stop_age": warn_age + delay,
            "smoothing": step / (step + cooperation.smoothing),
            "steadies": cooperation.steady and plant.robot.floating,
        }
        self._memory = _Memory(table(_LISTENER, [listener]), np.zeros(warn_age + delay, _SENT))
        self._governor = make_governor(plant, cooperation)
        self._inbox = Reader(plant.observation_sizes, list(_Sensed._fields))
        self._exchanging: Stage | None = None  # A copy of the agent finds None, and makes it again.
        super().__init__(plant, mission, solver, cooperation)

    def reset(self) -> None:
        super().reset()
        listener = self._memory.listener
        listener["step"] = listener["peak_share"] = listener["twist"] = self._memory.history[:] = 0
        self._governor.state["pace"], self._governor.state["lean"] = 1.0, 0.0

    def __call__(self, observation: Observation) -> Action:
        action = self.action_for(observation, self.command(observation))
        action[-MESSAGE_SIZE:] = self.message
        return action

    def command(self, observation: Observation) -> Array:
        self._inbox.load(observation)
        self.solve_alone(observation)
        if self._exchanging is None:
            ranges = joint_ranges(self.plant.robot)
            parts = self.carrier, self._memory, self._governor, ranges, self._sensed()
            self._exchanging = Stage(_exchange, *parts, explain=self.second.find_error)
        return self.solve_together(self._exchanging)

    def _sensed(self) -> _Sensed:
        """Views of the inbox."""
        sizes = [self._inbox.sizes.get(key, 0) for key in _Sensed._fields]
        return _Sensed(*np.split(self._inbox.packed, np.cumsum(sizes[:-1])))

    def pending(self) -> str | None:
        waiting, listener = super().pending(), self._memory.listener[0]
        age = self._sensed().message_age[0]
        if waiting and age >= listener["warn_age"] * listener["timestep"]:
            return f"{waiting}; the link had been silent for {age:.1f} s"
        return waiting

    def channels(self) -> dict[str, Array]:
        return super().channels() | {"pace": self._governor.state["pace"]}

    def plots(self) -> list[Plot]:
        return [*super().plots(), Plot("Pace that the thrusters allow", "", "pace")]


@kernel
def _exchange(system: Bundle) -> bool:
    carrier, memory, governor, ranges, sensed = system.value
    listener, grip = memory.listener[0], carrier.grip[0]
    age = max(0, round(sensed.message_age[0] / listener.timestep))
    govern(governor, sensed.thrusts, carrier.wanted, grip.share > 0)
    propose(carrier, governor.state[0].pace)
    _record(carrier, memory, silent=age >= listener.warn_age)
    agreed = np.zeros(TWIST_SIZE)
    if age < listener.stop_age:
        agreed = _agree(carrier, memory, sensed.message, age)
    for k in range(TWIST_SIZE):
        listener.twist[k] += listener.smoothing * (agreed[k] - listener.twist[k])
    # The agreed twist lags a share that is falling, and so must not be divided by it.
    listener.peak_share = max(listener.peak_share, grip.share) if grip.share > 0 else 0.0
    follow(carrier, listener.twist, listener.peak_share)
    if listener.steadies and grip.share > 0:
        steady(carrier, ranges, sensed.vehicle_velocity)
        lean(carrier, first(governor.state[0].lean))
    listener.step += 1
    return True


@inline
def _record(carrier: Carrier, memory: _Memory, silent: bool) -> None:
    """Make the message what the other will get, and keep it."""
    message = carrier.message
    for k in range(MESSAGE_SIZE):
        limited = np.float32(min(1.0, max(-1.0, message[k])))
        message[k] = 0.0 if silent and k >= TWIST_SIZE else limited
    now = memory.history[memory.listener[0].step % len(memory.history)]
    store(now.message, message)
    store(now.reference, carrier.reference)


@inline
def _agree(carrier: Carrier, memory: _Memory, other: Array, age: int) -> Array:
    """The law, for the other's message and the agent's own of the same age."""
    grip = carrier.grip[0]
    then = memory.history[(memory.listener[0].step - age) % len(memory.history)]
    own, reference = then.message[:], then.reference[:]
    twist = weighted_mean(reference, own, other, grip.base_weight)
    for k in range(TWIST_SIZE):
        twist[k] += carrier.reference[k] - reference[k]
    if not grip.agree:
        store(twist, carrier.message[:TWIST_SIZE])
    return feasible(twist, own, other)

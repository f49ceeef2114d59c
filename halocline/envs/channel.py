"""One direction of a link: from the end of one robot's action to the other's observation."""

import math
from typing import NamedTuple

import numpy as np

from halocline._native.calls import Bundle
from halocline._native.compiled import Array, Table, fields, inline, kernel, table
from halocline._native.stages import Stage
from halocline.display import Plot
from halocline.physics.noise import Stream, new_stream, seed_stream, uniform
from halocline.scenes.link import MESSAGE_SIZE, Link
from halocline.sensors.readings import Readings, observed
from halocline.spatial import store

_ROUNDING = 1e-6  # Of a control step.
_CLOCK = fields(
    period=float,  # s, of a control step. All other times here are in control steps.
    interval=float,
    delay=int,
    loss=float,
    # Its state.
    step=int,
    sent=int,  # How many messages have been, lost ones included.
    done=int,  # How many of those have arrived, or would have.
    newest=int,  # When the last one to arrive was sent.
)
_PACKET = fields(sent_at=int, lost=bool, message=(float, MESSAGE_SIZE))
_OUTAGE = fields(start=float, end=float)


class _Line(NamedTuple):
    clock: Table
    packets: Table  # A ring that holds all those in flight.
    outages: Table
    stream: Stream


class Channel:
    """The receiver observes `message`, the last to arrive, and `message_age`, s since it was sent.

    Until one arrives, the message is zeros and its age is that of the episode.

    Args:
        sender, receiver: The robots' prefixes.
    """

    def __init__(self, link: Link, sender: str, receiver: str, readings: Readings) -> None:
        self.link, self.receiver = link, receiver
        self._readings, period = readings, readings.period
        interval, delay = link.interval(period), link.delay(period)
        clock = {"period": period, "interval": interval, "delay": delay, "loss": link.loss}
        outages = [
            {"start": outage.start / period, "end": (outage.end or math.inf) / period}
            for outage in link.outages
            if outage.sender in (None, sender[:-1])
        ]
        packets = np.zeros(math.ceil(delay / interval) + 1, _PACKET)
        self._line = _Line(table(_CLOCK, [clock]), packets, table(_OUTAGE, outages), new_stream())
        age = observed(f"{receiver}message_age")
        self._inbox = readings.reserve([observed(f"{receiver}message", MESSAGE_SIZE), age])
        self.plot = Plot(f"Age of the last message from {sender[:-1]}", "s", age.key)

    def reset(self, random: np.random.Generator) -> None:
        seed_stream(self._line.stream, random)
        for counter in ("step", "sent", "done", "newest"):
            self._line.clock[counter] = 0

    def stage(self, message: Array) -> Stage:
        """What takes the channel through one control step, given where the sender's message is."""
        return Stage(_transmit, self._line, message, self._readings.values[self._inbox])


@kernel
def _transmit(system: Bundle) -> bool:
    line, message, inbox = system.value
    clock, packets = line.clock[0], line.packets
    if clock.step + _ROUNDING >= clock.sent * clock.interval:
        packet = packets[clock.sent % len(packets)]
        packet.sent_at = clock.step
        packet.lost = uniform(line.stream) < clock.loss or _is_out(line.outages, clock.step)
        store(packet.message, message)
        clock.sent += 1
    clock.step += 1
    packet = packets[clock.done % len(packets)]
    if clock.done < clock.sent and packet.sent_at + clock.delay <= clock.step:
        clock.done += 1
        if not packet.lost:
            store(inbox, packet.message)
            clock.newest = packet.sent_at
    inbox[MESSAGE_SIZE] = (clock.step - clock.newest) * clock.period
    return True


@inline
def _is_out(outages: Table, step: int) -> bool:
    for index in range(len(outages)):
        if outages[index].start <= step + _ROUNDING < outages[index].end:
            return True
    return False

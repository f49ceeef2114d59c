"""What passes between the flight's thread and the server's. Neither ever waits for the other."""

import json
import math
import time
from collections import deque
from typing import Any, Literal, get_args

import numpy as np
from pydantic import StrictBool

from halocline._native.compiled import Array
from halocline.controllers.piloting.aids import Cue
from halocline.display import Trace
from halocline.errors import InputError
from halocline.rendering.surface import Surface

ViewName = Literal["front", "chase", "rear"]
VIEWS: tuple[ViewName, ...] = get_args(ViewName)

QUIET_TIME = 0.5  # s without a valid message, after which the vehicle holds station.


class Message(Cue):
    """From the page: a cue, whose time is when it arrives, and what concerns the page alone."""

    view: ViewName | None = None  # The picture to draw large.
    end: StrictBool = False


class Link:
    """Each attribute is replaced whole, by one side only.

    Attributes:
        telemetry: The latest, as the page is sent it.
        state: The latest time, `qpos`, lines of the tether and waves, for the pictures.
        lag: The seconds by which the simulation is behind the clock.
        outcome: Set once the flight is saved.
    """

    def __init__(self) -> None:
        self.inbox: deque[Message] = deque(maxlen=256)
        self.view: ViewName = "front"
        self.ending, self._heard = False, -math.inf

        self.telemetry: dict[str, Any] = {}
        self.state: tuple[float, Array, list[Trace], Surface | None] = (0.0, np.zeros(0), [], None)
        self.lag = 0.0
        self.outcome: dict[str, Any] | None = None

    @property
    def quiet(self) -> bool:
        return time.monotonic() - self._heard > QUIET_TIME

    def receive(self, text: str | bytes) -> None:
        """A message that is not valid raises, changes nothing, and is no sign of life."""
        try:
            data = json.loads(text)
        except (ValueError, RecursionError):
            raise InputError("message: expected JSON.") from None
        message = Message.parse(data)
        self.view, self.ending = message.view or self.view, self.ending or message.end
        self.inbox.append(message)
        self._heard = time.monotonic()

    def hang_up(self) -> None:
        self._heard = -math.inf

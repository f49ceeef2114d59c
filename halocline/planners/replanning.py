"""Re-planning while the controller moves on (the thesis's Algorithm 2)."""

import functools
import math
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field

from halocline._native.progress import clock
from halocline.planners.checking import ARRIVED, GOING, VERDICTS, Target
from halocline.planners.executor import ControllerState
from halocline.planners.following import Trajectory
from halocline.planners.planner import Outcome, Planner, PlannerSettings
from halocline.planners.search import SearchStage
from halocline.schema import Count, NonNegative, Positive

_IMPROVING_ATTEMPTS = 2  # Few, since the present path is good and the next cycle tries again.
_WORTHWHILE = 0.9  # A new path must take less than this share of the time that is left,
_LEAST_SAVING = 0.5  # and save so many seconds.


class ReplanningSettings(PlannerSettings):
    controller: Literal["stpik", "icat", "hqp"] = "stpik"
    deterministic: bool = True  # Whether the simulation waits for a cycle that is late.
    planning_time: Annotated[Positive, Field(le=60)] = 0.25  # s from a cycle's start to its splice.
    period: NonNegative = 0.25  # s from one cycle's start to the next one's, at least.
    improve: bool = True  # Whether to seek a quicker path while the present one is good.
    attempts: Annotated[Count, Field(ge=1)] = 18  # In one cycle.
    time_limit: Positive = 5.0  # s on the clock for one cycle, if not deterministic.
    patience: NonNegative = 5.0  # s with no path, after which the mission fails.
    seed: Count = 0


@dataclass
class Advice:
    """What a cycle found. With no new trajectory, the robot goes on if `clear`, or else halts."""

    clear: bool  # Whether the rest of the present trajectory passed the IK check.
    outcome: Outcome


class Request(NamedTuple):
    """What a cycle starts from."""

    action: int
    now: ControllerState
    target: Target
    trajectory: Trajectory  # That is being followed,
    stage: SearchStage | None  # and that found it. None before the action's first plan.
    lead: int  # Steps until the splice.


class Replanner:
    """Runs one planning cycle at a time, in a thread. Copying or pickling waits for the cycle.

    Args:
        planners: For the index of each action that is planned.
    """

    def __init__(self, planners: dict[int, Planner], settings: ReplanningSettings) -> None:
        self._planners, self._settings = planners, settings
        self._future: Future[Advice] | None = None
        self.reset()

    def reset(self) -> None:
        self._wait()
        self._advice: Advice | None = None
        self._rng = np.random.default_rng(self._settings.seed)

    @property
    def ready(self) -> bool:
        return self._future is None or self._future.done()

    def begin(self, request: Request) -> None:
        """Start a cycle. The advice of one that was not taken is dropped."""
        self._wait()
        pool = ThreadPoolExecutor(1, "halocline-planner")
        self._future = pool.submit(self._cycle, request)
        pool.shutdown(wait=False)

    def take(self) -> Advice:
        """Wait for the last cycle to end, and return its advice."""
        self._wait()
        assert self._advice is not None
        return self._advice

    def _wait(self) -> None:
        future, self._future = self._future, None
        if future is not None:
            self._advice = future.result()

    def __getstate__(self) -> dict[str, Any]:
        self._wait()
        return vars(self)

    def _cycle(self, request: Request) -> Advice:
        """Predict the splice, check the rest of the path from there, then replace or improve it."""
        action, now, target, trajectory, stage, lead = request
        planner, settings, expired = self._planners[action], self._settings, self._timer()
        verdict, *_, splice = planner.check.predict(now, trajectory, lead)
        if verdict != GOING:
            trouble = (
                planner.collision(now) or f"the next moments {VERDICTS[verdict]} in the IK check"
            )
            return Advice(False, Outcome(trouble))
        splice.progress["halted"] = False
        solve = functools.partial(planner.solve, splice, target, self._rng, expired)
        rest = planner.check.run(splice, trajectory, target) if stage else None
        if rest is None or rest.verdict != ARRIVED:
            return Advice(False, solve(attempts=settings.attempts))

        saving = _LEAST_SAVING / planner.executor.context.timestep
        wanted = min(_WORTHWHILE * len(rest.q), len(rest.q) - saving)
        if not settings.improve or wanted < planner.fewest_steps(splice, target):
            return Advice(True, Outcome())
        return Advice(True, solve(attempts=_IMPROVING_ATTEMPTS, longest=wanted, only=stage))

    def _timer(self) -> Callable[[], bool]:
        deadline = math.inf if self._settings.deterministic else clock() + self._settings.time_limit
        return lambda: clock() > deadline

"""Pull on the tether."""

from typing import ClassVar

from halocline._native.compiled import Array, Table, fields, lean_kernel, table
from halocline.errors import InputError
from halocline.objectives.objective import COST, MET, OWN, Criterion, Objective, Setup
from halocline.schema import Positive
from halocline.sensors.gauges.tether import TetherGauge
from halocline.sensors.readings import Output
from halocline.sensors.state import State
from halocline.spatial import norm

_PULL = fields(reading=int, force=float)  # Where `tether_force` is, and the least that will do.


@lean_kernel
def check(pulls: Table, state: State, values: Array) -> None:
    force, wanted = norm(state.readings[pulls[0].reading :]), pulls[0].force
    values[MET], values[COST], values[OWN] = force >= wanted, max(0.0, 1 - force / wanted), force


class _Pulled(Criterion):
    kernel: ClassVar = check


class Taut(Objective):
    """The tether pulls on its vehicle with at least `force`."""

    kind: ClassVar = "taut"

    force: Positive  # N

    def watch(self, setup: Setup, prefix: str) -> Criterion:
        gauges = [gauge for gauge in setup.readings.gauges if isinstance(gauge, TetherGauge)]
        if not gauges:
            raise InputError("type: 'taut' needs a `tether`, and this environment has none.")
        items = table(_PULL, [{"reading": gauges[0].start, "force": self.force}])
        return setup.readings.add(_Pulled(items, [Output("")]))

    def shortfall(self, values: Array) -> str:
        return f"the tether pulled with {values[0]:.1f} N, not {self.force:g} N"

"""A tether's pull, its tension and its length. Its parting is a fault."""

from typing import Any, ClassVar

from halocline._native.compiled import Array, Table, lean_kernel
from halocline.display import Log, Plot
from halocline.physics.tether.cable import INTACT, Cable
from halocline.sensors.readings import Gauge, observed
from halocline.sensors.state import TETHER_PARTED, State, note_fault
from halocline.spatial import store


@lean_kernel
def read(cables: Table, state: State, values: Array) -> None:
    cable = cables[0]
    store(values, cable.force)
    values[3], values[4] = cable.tension, cable.length
    if cable.parted != INTACT:
        note_fault(state, TETHER_PARTED, 0, 0)


class TetherGauge(Gauge):
    """`prefix` is that of the robot on the tether."""

    kernel: ClassVar = read

    def __init__(self, prefix: str, cable: Cable) -> None:
        force, tension, length = (f"{prefix}tether_{key}" for key in ("force", "tension", "length"))
        self.tension_key, self._prefix = tension, prefix
        plots = [
            Plot("Tether's pull on the vehicle", "N", force, ("x", "y", "z")),
            Plot("Greatest tension in the tether", "N", tension, compare=True),
        ]
        if cable.winch["speed"][0]:
            plots.append(Plot("Tether paid out", "m", length))
        outputs = [observed(force, 3), observed(tension), observed(length)]
        super().__init__(cable.state, outputs, plots)

    def reset(self) -> None:
        """Its table is the cable's own, which the tether resets."""

    def metrics(self, log: Log) -> dict[str, Any]:
        """The peak is over every physics step, so it may be above any that was logged."""
        return {f"{self._prefix}max_tether_tension": float(self.table["peak_tension"][0])}

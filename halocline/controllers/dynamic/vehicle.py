"""The PI and adaptive vehicle controllers: from a reference velocity to thrusts.

With s = ν_ref − ν, both are τ = K_s s + Y θ and dθ/dt = Γ Yᵀ s. The PI law has Y = I: its integral
is a wrench fixed in the vehicle, which is wrong as soon as the vehicle turns in a current or tilts
against its buoyancy. The adaptive law keeps each term in the frame where it is constant.
"""

from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from halocline._native.calls import Bundle
from halocline._native.compiled import Array, Table, inline, kernel
from halocline._native.stages import Stage
from halocline.controllers.dynamic.allocation import Thrusters, allocate, drop_futile_errors
from halocline.controllers.dynamic.estimates import (
    load_estimates,
    nominal_estimates,
    save_estimates,
)
from halocline.controllers.dynamic.gains import ServoGains
from halocline.controllers.dynamic.loop_gains import adaptation_gains, feedback_gains
from halocline.controllers.dynamic.regressors import (
    FORCE,
    MOMENT,
    PARTS,
    RIGHTING,
    TILT,
    adapt,
    compensation,
    note_tilts,
)
from halocline.display import Log, Plot
from halocline.errors import InputError
from halocline.kinematics.chain import BASE, Chain, update_chain
from halocline.spatial import ZERO, first, make_pose, normalize, orientation, store

if TYPE_CHECKING:
    from halocline.controllers.plant import Plant


class _Law(NamedTuple):
    adaptive: bool
    proportional: Array  # The diagonal of K_s.
    estimates: Array  # θ: bodies × (GB, F, M) × 3. The PI law's integral is F and M.
    gains: Array  # The diagonal of Γ, in the same shape.
    bounds: Array  # On GB, F and M.
    dead_band: float
    timestep: float
    chain: Chain
    tilts: Table
    thrusters: Thrusters
    feedforward: Array  # A wrench that an earlier stage may write.


class VehicleController:
    """Tracks the vehicle's part of a system velocity, and learns what holds the vehicle back.

    Attributes:
        form: "pid", "indirect", or the adaptive law's regressor.
        bodies: The name of each row of `estimates`: the vehicle, then the joint that moves a link.
        law: All that the kernel reads and writes.
    """

    def __init__(self, plant: "Plant", settings: ServoGains, thrusters: Thrusters) -> None:
        robot = plant.robot
        if not robot.floating:
            raise InputError(f"law: {settings.law!r} controls a vehicle, and this robot has none.")
        self.form = settings.regressor if settings.law == "adaptive" else settings.law
        self.bodies = ["vehicle", *(robot.joints if self.form == "recursive" else ())]
        proportional, integral = feedback_gains(plant, settings)
        chain = robot.chain()[0]
        strongest = abs(thrusters.matrix) @ np.maximum(thrusters.upper, -thrusters.lower)
        force, moment = settings.bound * strongest.reshape(2, 3).max(axis=1)
        self._start = np.zeros((len(self.bodies), 3, 3))
        if settings.estimates == "nominal":
            self._start = nominal_estimates(plant.nominal, robot, len(self.bodies))
            self._start[:, RIGHTING] *= self.form != "pid"
        elif settings.estimates is not None:
            self._start = load_estimates(Path(settings.estimates), self.form, self.bodies)
        self.law = _Law(
            self.form != "pid",
            proportional,
            self._start.copy(),
            adaptation_gains(self.form, integral, settings.tilt_gain, chain, len(self.bodies) - 1),
            np.array([moment, force, moment]),
            settings.dead_band,
            plant.timestep,
            chain,
            np.zeros(len(self.bodies), TILT),
            thrusters,
            np.zeros(6),
        )

    @property
    def estimates(self) -> Array:
        return self.law.estimates

    def reset(self) -> None:
        self.law.estimates[:], self.law.tilts[:] = self._start, 0

    def save(self, path: str | Path) -> None:
        save_estimates(Path(path), self.form, self.bodies, self.estimates)

    def stages(self, state: Array, velocity: Array, command: Array) -> list[Stage]:
        """What writes the thrusts into `command`. `state` is the pose, joints, then the twist."""
        return [Stage(_control, self.law, state, velocity, command)]

    def named_estimates(self) -> dict[str, dict[str, Array]]:
        rows = self.estimates.copy()
        return {body: dict(zip(PARTS, row)) for body, row in zip(self.bodies, rows)}

    def channels(self) -> dict[str, Array]:
        return {"estimates": self.estimates}

    def plots(self) -> list[Plot]:
        titles = ("Estimated righting moment GB", "Estimated force F", "Estimated moment M")
        if self.form == "pid":
            titles = ("", "Integral force, vehicle frame", "Integral moment, vehicle frame")
        return [
            Plot(title, unit, "estimates", ("x", "y", "z"), range(3 * part, 3 * part + 3))
            for part, (title, unit) in enumerate(zip(titles, ("N·m", "N", "N·m")))
            if title
        ]

    def metrics(self, log: Log) -> dict[str, Any]:
        if self.form not in ("full", "reduced"):
            return {}
        learned = log["estimates"][-1, 0].round(3).tolist()
        return {f"learned_{part}": value for part, value in zip(PARTS, learned)}


@kernel
def _control(system: Bundle) -> bool:
    law, state, velocity, command = system.value
    error, wrench, measured = np.zeros(6), np.zeros(6), state[7 + len(law.chain.q) :]
    if law.adaptive:
        _place(law, state)
        force, moment = compensation(law.chain, law.estimates)
    else:
        force, moment = first(law.estimates[0, FORCE]), first(law.estimates[0, MOMENT])
    store(wrench, force + moment)
    winding = 0.0  # Negative if learning would ease the demand on the thrusters.
    for axis in range(6):
        error[axis] = velocity[axis] - measured[axis]
        wrench[axis] += law.feedforward[axis]
        winding += law.thrusters.firmness[axis] * error[axis] * wrench[axis]
        wrench[axis] += law.proportional[axis] * error[axis]
    thrusts, fraction = allocate(law.thrusters, wrench)
    store(command, thrusts)
    if fraction >= 1 or winding < 0:
        drop_futile_errors(law.thrusters, wrench, thrusts, error)
        _learn(law, error)
    return True


@inline
def _place(law: _Law, state: Array) -> None:
    store(law.chain.links[BASE].pose, make_pose(ZERO, normalize(orientation(state))))
    if len(law.estimates) > 1:
        store(law.chain.q, state[7 : 7 + len(law.chain.q)])
        update_chain(law.chain)
    note_tilts(law.chain, law.tilts, law.dead_band, law.timestep)


@inline
def _learn(law: _Law, error: Array) -> None:
    if law.adaptive:
        adapt(law.chain, law.estimates, law.gains, law.tilts, error, law.timestep)
    for body in range(len(law.estimates)):
        for part in range(3):
            for k in range(3):
                value = law.estimates[body, part, k]
                if not law.adaptive and part != RIGHTING:
                    value += law.timestep * law.gains[0, part, k] * error[3 * (part - FORCE) + k]
                law.estimates[body, part, k] = min(law.bounds[part], max(-law.bounds[part], value))

"""The indirect adaptive law: PI feedback, and the feed-forward of a model that is learned apart.

    τ = K_s s + K_I ∫s + Y(ν_d, dν_d/dt, c) θ

The feedback is that of `vehicle.py`, with the PID's gains and its integral in the world's frame.
θ and the current c come from `estimator.py`, which never sees s.
"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from halocline._native.compiled import Array
from halocline._native.stages import Stage
from halocline.controllers.dynamic.allocation import Thrusters
from halocline.controllers.dynamic.estimator import CURRENT, PUSH, STATES, Estimator
from halocline.controllers.dynamic.feedforward import ALWAYS, HISTORY, Feedforward, feed_forward
from halocline.controllers.dynamic.gains import ServoGains
from halocline.controllers.dynamic.motion_regressor import (
    DIAGONAL,
    LINEAR_DRAG,
    PARAMETERS,
    QUADRATIC_DRAG,
    RIGHTING_MOMENT,
    WET_WEIGHT,
    inertia_index,
)
from halocline.controllers.dynamic.parameters import (
    load_parameters,
    name_parameters,
    save_parameters,
)
from halocline.controllers.dynamic.priors import make_prior, nominal_lag, nominal_parameters
from halocline.controllers.dynamic.regressors import FORCE, MOMENT
from halocline.controllers.dynamic.vehicle import VehicleController
from halocline.display import Log, Plot

if TYPE_CHECKING:
    from halocline.controllers.plant import Plant

_HEAVE, _ROLL, _PITCH = 2, 3, 4
_XYZ = ("x", "y", "z")

_CHANNELS = {
    "learned_inertia": np.array(DIAGONAL),
    "learned_linear_drag": np.arange(LINEAR_DRAG, QUADRATIC_DRAG),
    "learned_quadratic_drag": np.arange(QUADRATIC_DRAG, RIGHTING_MOMENT),
    "learned_righting_moment": np.arange(RIGHTING_MOMENT, WET_WEIGHT),
    "learned_wet_weight": np.array([WET_WEIGHT]),
    "learned_current": np.arange(CURRENT, PUSH),
}
"""What a run logs, by its place in the estimator's state."""


class IndirectController(VehicleController):
    """Tracks the vehicle's part of a system velocity, and learns the vehicle and the current.

    Attributes:
        desired: Where to read the twist to feed forward, if not from the reference. Set it before
            the `stages` are made.
    """

    def __init__(self, plant: "Plant", settings: ServoGains, thrusters: Thrusters) -> None:
        super().__init__(plant, settings.model_copy(update={"estimates": None}), thrusters)
        nominal, lag = nominal_parameters(plant), nominal_lag(plant)
        self._mean, self._deviation, beliefs, noise = make_prior(nominal, lag)
        if settings.estimates == "nominal":
            self._mean[:PARAMETERS] = nominal
        elif settings.estimates is not None:
            saved = load_parameters(Path(settings.estimates), beliefs)
            self._mean[:CURRENT], self._deviation[:CURRENT] = saved
        if not settings.learn:
            self._deviation[:CURRENT] = 0
        self._estimator = Estimator(
            np.zeros(STATES),
            np.zeros((STATES, STATES)),
            beliefs,
            np.zeros((2, 6, STATES + 1)),
            noise,
            plant.timestep,
        )
        self._feedforward = Feedforward(
            self._estimator,
            _excited_by(settings.learn),
            np.zeros(6, HISTORY),
            thrusters,
            lag,
            settings.smoothing_time,
            self.law.estimates,
            self.law.bounds,
            self.law.feedforward,
        )
        self.desired: Array | None = None
        self.reset()

    def reset(self) -> None:
        super().reset()
        estimator = self._estimator
        estimator.state[:], estimator.covariance[:] = self._mean, np.diag(self._deviation**2)
        estimator.filtered[:], self._feedforward.history[:] = 0, 0

    def save(self, path: str | Path) -> None:
        deviation = np.sqrt(self._estimator.covariance.diagonal().clip(0))
        save_parameters(Path(path), self._estimator.state, deviation)

    def stages(self, state: Array, velocity: Array, command: Array) -> list[Stage]:
        desired = velocity if self.desired is None else self.desired
        ahead = Stage(feed_forward, self._feedforward, state, velocity, desired, command)
        return [ahead, *super().stages(state, velocity, command)]

    def named_estimates(self) -> dict[str, dict[str, Array]]:
        state, integral = self._estimator.state, self.estimates[0].copy()
        return {
            "vehicle": name_parameters(state),
            "sea": {"current": state[CURRENT:PUSH].copy()},
            "integral": {"force": integral[FORCE], "moment": integral[MOMENT]},
        }

    def channels(self) -> dict[str, Array]:
        state = self._estimator.state
        return super().channels() | {name: state[place] for name, place in _CHANNELS.items()}

    def plots(self) -> list[Plot]:
        along, about = range(3), range(3, 6)
        return [
            Plot("Learned mass", "kg", "learned_inertia", _XYZ, along),
            Plot("Learned moment of inertia", "kg·m²", "learned_inertia", _XYZ, about),
            Plot("Learned linear drag", "N·s/m", "learned_linear_drag", _XYZ, along),
            Plot("Learned quadratic drag", "N·s²/m²", "learned_quadratic_drag", _XYZ, along),
            Plot("Learned righting moment GB", "N·m", "learned_righting_moment", _XYZ, along),
            Plot("Learned current", "m/s", "learned_current", _XYZ, along),
            Plot("Integral force, world frame", "N", "estimates", _XYZ, range(3, 6)),
            Plot("Integral moment, world frame", "N·m", "estimates", _XYZ, range(6, 9)),
        ]

    def metrics(self, log: Log) -> dict[str, Any]:
        return {name: log[name][-1].round(3).squeeze().tolist() for name in _CHANNELS}


def _excited_by(learn: bool) -> NDArray[np.bool_]:
    """For each entry of the estimator's state, the axes whose motion shows it."""
    excited_by = np.zeros((STATES, ALWAYS + 1), bool)
    excited_by[CURRENT:, ALWAYS] = True
    if learn:
        excited_by[:CURRENT, :ALWAYS] = True
        excited_by[[RIGHTING_MOMENT, RIGHTING_MOMENT + 1, WET_WEIGHT], ALWAYS] = True
        # A vehicle that stays level at one depth shows nothing of these.
        vertical = (_HEAVE, _ROLL, _PITCH)
        hidden = [inertia_index(i, j) for i in vertical for j in vertical]
        hidden += [drag + axis for drag in (LINEAR_DRAG, QUADRATIC_DRAG) for axis in vertical]
        excited_by[hidden] = np.isin(range(ALWAYS + 1), vertical)
        excited_by[RIGHTING_MOMENT + 2] = np.isin(range(ALWAYS + 1), (_ROLL, _PITCH))
    return excited_by

"""Any MuJoCo model, in water."""

from collections.abc import Mapping
from typing import Any

import mujoco
import numpy as np
from numpy.typing import ArrayLike

from halocline._native.compiled import Array
from halocline.errors import InputError, check_array, check_count
from halocline.physics.assumptions import model_assumptions, needs_water, warn_of
from halocline.physics.compiling import compile_spec
from halocline.physics.currents import Flow
from halocline.physics.orbits import surface_shape
from halocline.physics.sea import sea_assumptions
from halocline.physics.stepper import Stepper
from halocline.physics.t200 import check_pulses, pulse_of_thrust, thrust_of_pulse
from halocline.physics.tether.handle import Tether
from halocline.physics.tether.settings import TetherModel
from halocline.physics.thrusters import ThrusterModel


class Simulation:
    """A model with buoyancy, added mass, drag and current on every moving body.

    The model's custom numerics give the water and the coefficients (see `docs/physics.md`); with no
    `water:density` it is dry, and steps as in stock MuJoCo. `model` and `data` are MuJoCo's own:
    set `data.qpos`, `data.ctrl` or `data.xfrc_applied` as usual, but call `step` and `forward`
    here, since `mj_step` and `mj_forward` know nothing of the water.

    Args:
        spec: The model. The simulation works on a copy, and leaves this spec unchanged.
        current: The velocity of the water in the world frame, m/s.
        flow: How the current varies (see `docs/currents.md`), and the waves (`docs/waves.md`).
        thrusters: The thrusters' dynamics, losses and failures (see `docs/thrusters.md`).
        tether: A cable from an anchor to one of the bodies (see `docs/tether.md`).
    """

    def __init__(
        self,
        spec: mujoco.MjSpec,
        current: ArrayLike = (0.0, 0.0, 0.0),
        *,
        flow: Flow | Mapping[str, Any] | None = None,
        thrusters: ThrusterModel | Mapping[str, Any] | None = None,
        tether: TetherModel | Mapping[str, Any] | None = None,
    ) -> None:
        self._model = compile_spec(spec)
        self._data = mujoco.MjData(self._model)
        # The package's other kernels read the stepper's tables. It is not public.
        self.stepper = Stepper(self._model, self._data, np.zeros(3))
        self.current = current
        self.stepper.set_forcing(
            Flow.parse(flow or {}, "flow"),
            ThrusterModel.parse(thrusters or {}, "thrusters"),
            None if tether is None else TetherModel.parse(tether, "tether"),
        )
        mujoco.mj_fwdKinematics(self._model, self._data)
        self._assumptions = model_assumptions(spec, self._model)
        self._assumptions += sea_assumptions(self._model, self.stepper.water, self.stepper.waves)
        warn_of(self._assumptions)

    @property
    def model(self) -> mujoco.MjModel:
        """MuJoCo's model, compiled from the spec."""
        return self._model

    @property
    def data(self) -> mujoco.MjData:
        """MuJoCo's data, which holds the state and the controls."""
        return self._data

    @property
    def tether(self) -> Tether | None:
        """The cable, if there is one: its shape and tension, its anchor and its winch."""
        return self.stepper.tether

    @property
    def assumptions(self) -> list[tuple[str, str]]:
        """What the water repaired, assumed or ignored in the model: a subject and a text each.

        Those that may well be wrong were also given as warnings.
        """
        return [(subject, text) for subject, text, _ in self._assumptions]

    @property
    def current(self) -> Array:
        """The uniform part of the current, in the world frame, m/s. It may be set between steps."""
        view = self.stepper.water.current.view()
        view.flags.writeable = False
        return view

    @current.setter
    def current(self, velocity: ArrayLike) -> None:
        velocity, water = check_array("current", velocity, (3,)), self.stepper.water
        if not water.density and velocity.any() and not water.current.any():
            warn_of([needs_water("current")])
        water.current[:] = velocity

    @property
    def pulses(self) -> Array:
        """The pulse of each T200 in µs, in the actuators' order. It may be set between steps.

        Setting it writes the thrusts of those pulses to `data.ctrl`, which is always in newtons.
        So a pulse within the dead band reads back as 1500 µs.
        """
        thrusts = self._data.ctrl[self.stepper.forcing.thrusters["ctrl"]]
        pulses = pulse_of_thrust(thrusts, self._voltage())
        pulses.flags.writeable = False
        return pulses

    @pulses.setter
    def pulses(self, pulses: ArrayLike) -> None:
        voltage, ctrl = self._voltage(), self.stepper.forcing.thrusters["ctrl"]
        pulses = check_pulses("pulses", check_array("pulses", pulses, ctrl.shape))
        self._data.ctrl[ctrl] = thrust_of_pulse(pulses, voltage)

    def _voltage(self) -> float:
        if self.stepper.voltage is None:
            raise InputError("pulses: only T200s take them. Give `thrusters` a `voltage`.")
        return self.stepper.voltage

    def current_at(self, position: ArrayLike) -> Array:
        """The water's velocity at a point of the world, now: the whole current, and the waves."""
        return self.stepper.current_at(check_array("position", position, (3,)))

    def surface_at(self, position: ArrayLike) -> float:
        """The height of the surface over or under a point of the world, now. With none, `inf`."""
        water = self.stepper.water
        place = check_array("position", position, (3,))[None]
        return water.surface + surface_shape(water.sea, place, self._data.time).item(0)

    def seed(self, seed: int | np.random.Generator) -> None:
        """Draw the random current and an irregular sea anew. A new simulation has the seed 0."""
        if not isinstance(seed, np.random.Generator):
            seed = np.random.default_rng(check_count("seed", seed))
        self.stepper.seed(seed)

    def step(self, n: int = 1, *, forward: bool = False) -> None:
        """Advance by `n` time steps.

        Poses and velocities (`xpos`, `site_xpos`, `cvel`) then match `qpos` and `qvel`. Contacts,
        `qacc` and sensors are those of the last step's start, unless `forward` updates them too.

        Raises:
            SimulationError: The state diverged, or MuJoCo ran out of memory.
        """
        n, stepper = check_count("n", n), self.stepper
        while n > stepper.steps_per_call:
            stepper.advance(stepper.steps_per_call, False)
            n -= stepper.steps_per_call
        stepper.advance(n, bool(forward))

    def forward(self) -> None:
        """Compute everything that follows from the present state, as `mj_forward` does in air."""
        self.stepper.advance(0, True)

"""Any MuJoCo model, in water."""

import operator
from typing import Any

import mujoco
import numpy as np
from numpy.typing import ArrayLike

from halocline.compiled import Array, Bundle, bundle
from halocline.errors import InputError, check_array, check_count
from halocline.physics.engine import Engine, failure, view_engine
from halocline.physics.stepping import advance_bundle, plan_pipeline
from halocline.physics.water import Water, build_water

_STEPS_PER_CALL = 10_000  # Python handles Ctrl-C between calls.


class Simulation:
    """A model with buoyancy, added mass, drag and current on every moving body.

    The model's custom numerics give the water and the coefficients (see `docs/physics.md`); with no
    `water:density` it is dry, and steps as in stock MuJoCo. `model` and `data` are MuJoCo's own:
    set `data.qpos`, `data.ctrl` or `data.xfrc_applied` as usual, but call `step` and `forward`
    here, since `mj_step` and `mj_forward` know nothing of the water.

    Args:
        spec: The model. It is copied, and left as it is.
        current: The velocity of the water in the world frame, m/s.
    """

    _read_options = operator.attrgetter("integrator", "solver", "noslip_iterations", "enableflags")
    _system: Bundle | None
    _planned_for: tuple[int, ...]

    def __init__(self, spec: mujoco.MjSpec, current: ArrayLike = (0.0, 0.0, 0.0)) -> None:
        self._model = _compile(spec)
        self._data = mujoco.MjData(self._model)
        self._water = build_water(self._model, check_array("current", current, (3,)))
        self._attach()
        mujoco.mj_fwdKinematics(self._model, self._data)

    @property
    def model(self) -> mujoco.MjModel:
        return self._model

    @property
    def data(self) -> mujoco.MjData:
        return self._data

    @property
    def current(self) -> Array:
        """The velocity of the water in the world frame, m/s. It may be set between steps."""
        view = self._water.current.view()
        view.flags.writeable = False
        return view

    @current.setter
    def current(self, velocity: ArrayLike) -> None:
        self._water.current[:] = check_array("current", velocity, (3,))

    def step(self, n: int = 1, *, forward: bool = False) -> None:
        """Advance by `n` time steps.

        Poses and velocities (`xpos`, `site_xpos`, `cvel`) then match `qpos` and `qvel`. Contacts,
        `qacc` and sensors are those of the last step's start, unless `forward` updates them too.

        Raises:
            SimulationError: The state diverged, or MuJoCo ran out of memory.
        """
        n = check_count("n", n)
        while n > _STEPS_PER_CALL:
            self._advance(_STEPS_PER_CALL, False)
            n -= _STEPS_PER_CALL
        self._advance(n, bool(forward))

    def forward(self) -> None:
        """Compute everything that follows from the present state, as `mj_forward` does dry."""
        self._advance(0, True)

    def _views(self) -> tuple[Engine, Water]:
        """For the package's other kernels."""
        return self._engine, self._water

    def _advance(self, steps: int, finish: bool) -> None:
        if self._read_options(self._options) != self._planned_for:
            self._attach()
        if self._system is None:
            self._system = bundle((self._engine, self._water, self._pipeline))
        if not advance_bundle(self._system, steps, finish):
            raise failure(self._engine, self._data)

    def _attach(self) -> None:
        """Make all that points into this process's memory, or depends on the model's options."""
        self._options = self._model.opt
        self._engine = view_engine(self._model, self._data)
        self._water = self._water._replace(gravity=self._options.gravity)
        self._pipeline = plan_pipeline(self._model, wet=self._water.density > 0)
        self._planned_for = self._read_options(self._options)
        self._system = None

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k not in ("_engine", "_options")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._attach()


def _compile(spec: mujoco.MjSpec) -> mujoco.MjModel:
    if not isinstance(spec, mujoco.MjSpec):
        raise InputError(
            f"spec: expected a mujoco.MjSpec, got {type(spec).__name__}. "
            "Make one with MjSpec.from_file or MjSpec.from_string."
        )
    spec = spec.copy()
    spec.option.disableflags |= int(mujoco.mjtDisableBit.mjDSBL_AUTORESET)
    if spec.numeric("water:density") is not None:
        spec.option.density = spec.option.viscosity = 0  # MuJoCo's own fluid would count twice.
        spec.option.wind = np.zeros(3)
        for body in spec.bodies[1:]:
            body.simple = False  # A simple body's mass matrix has no room off its diagonal.
    try:
        return spec.compile()
    except ValueError as error:
        raise InputError(f"spec: {' '.join(str(error).split())}") from None

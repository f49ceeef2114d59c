"""Any MuJoCo model, in water."""

import functools
import operator
from collections.abc import Mapping
from typing import Any

import mujoco
import numpy as np
from numpy.typing import ArrayLike

from halocline.compiled import Array, Indices
from halocline.errors import InputError, check_array, check_count
from halocline.physics.currents import Flow, build_currents, restart_currents, sample_function
from halocline.physics.engine import Engine, failure, view_engine
from halocline.physics.stepping import Sea, advance_bundle, flow_at, plan_pipeline
from halocline.physics.thrusters import ThrusterModel, build_thrusters
from halocline.physics.water import Water, build_water
from halocline.stages import Stage

_STEPS_PER_CALL = 10_000  # Python handles Ctrl-C between calls.
_SAMPLING_PERIOD = 0.01  # s between two calls to a user's current.


class Simulation:
    """A model with buoyancy, added mass, drag and current on every moving body.

    The model's custom numerics give the water and the coefficients (see `docs/physics.md`); with no
    `water:density` it is dry, and steps as in stock MuJoCo. `model` and `data` are MuJoCo's own:
    set `data.qpos`, `data.ctrl` or `data.xfrc_applied` as usual, but call `step` and `forward`
    here, since `mj_step` and `mj_forward` know nothing of the water.

    Args:
        spec: The model. It is copied, and left as it is.
        current: The velocity of the water in the world frame, m/s.
        flow: How it varies with depth and time (see `docs/currents.md`).
        thrusters: Their dynamics, losses and failures (see `docs/thrusters.md`).
    """

    _read_options = operator.attrgetter("integrator", "solver", "noslip_iterations", "enableflags")
    _own_stage: Stage | None
    _planned_for: tuple[int, ...]

    def __init__(
        self,
        spec: mujoco.MjSpec,
        current: ArrayLike = (0.0, 0.0, 0.0),
        *,
        flow: Flow | Mapping[str, Any] | None = None,
        thrusters: ThrusterModel | Mapping[str, Any] | None = None,
    ) -> None:
        self._model = _compile(spec)
        self._data = mujoco.MjData(self._model)
        self._request = np.zeros(2, np.int64)
        self._water = build_water(self._model, check_array("current", current, (3,)))
        self._set_sea(
            Flow.parse(flow or {}, "flow"), ThrusterModel.parse(thrusters or {}, "thrusters")
        )
        mujoco.mj_fwdKinematics(self._model, self._data)

    @property
    def model(self) -> mujoco.MjModel:
        return self._model

    @property
    def data(self) -> mujoco.MjData:
        return self._data

    @property
    def current(self) -> Array:
        """The uniform part of the current, in the world frame, m/s. It may be set between steps."""
        view = self._water.current.view()
        view.flags.writeable = False
        return view

    @current.setter
    def current(self, velocity: ArrayLike) -> None:
        self._water.current[:] = check_array("current", velocity, (3,))

    def current_at(self, position: ArrayLike) -> Array:
        """The whole current at a point of the world, now."""
        position = check_array("position", position, (3,))
        velocity = self._water.current.copy()
        if self._sea.currents.state["varies"][0]:
            self._sea.clock[:] = self._data.time, self._options.timestep
            velocity += flow_at(self._sea, position[2])
        if self._function:
            velocity += sample_function(self._function, position, self._data.time)[0]
        return velocity

    def seed(self, seed: int | np.random.Generator) -> None:
        """Start the random part of the current anew. A new simulation has the seed 0."""
        if not isinstance(seed, np.random.Generator):
            seed = np.random.default_rng(check_count("seed", seed))
        restart_currents(self._sea.currents, seed)

    def step(self, n: int = 1, *, forward: bool = False) -> None:
        """Advance by `n` time steps.

        Poses and velocities (`xpos`, `site_xpos`, `cvel`) then match `qpos` and `qvel`. Contacts,
        `qacc` and sensors are those of the last step's start, unless `forward` updates them too.

        Raises:
            SimulationError: The state diverged, or MuJoCo ran out of memory.
        """
        n = check_count("n", n)
        while n > self._steps_per_call:
            self._advance(self._steps_per_call, False)
            n -= self._steps_per_call
        self._advance(n, bool(forward))

    def forward(self) -> None:
        """Compute everything that follows from the present state, as `mj_forward` does dry."""
        self._advance(0, True)

    def _views(self) -> tuple[Engine, Water]:
        """For the package's other kernels."""
        return self._engine, self._water

    def _set_sea(self, flow: Flow, thrusters: ThrusterModel) -> None:
        for name, given in (("flow", flow != Flow()), ("thrusters", thrusters != ThrusterModel())):
            if given and not self._water.density:
                raise InputError(f"{name}: this scene is dry, as it has no water:density.")
        currents = build_currents(flow, self._water.surface)
        self._sea = Sea(np.zeros(2), currents, build_thrusters(self._model, thrusters))
        self._timed = flow != Flow() or len(self._sea.thrusters) > 0
        self._function, self._steps_per_call = flow.function, _STEPS_PER_CALL
        if flow.function:
            self._steps_per_call = max(1, round(_SAMPLING_PERIOD / self._model.opt.timestep))
        self.seed(0)
        self._attach()

    def _set_clock(self) -> None:
        """Tell the kernel the time, and the user's current at each body."""
        time, bodies = self._data.time, self._water.bodies
        self._sea.clock[:] = time, self._options.timestep
        if self._function:
            mujoco.mj_kinematics(self._model, self._data)
            self._sea.currents.state["sampled_at"] = time
            for body in np.flatnonzero(bodies["wet"]):
                flow, rate = sample_function(self._function, self._data.xpos[body], time)
                bodies["sampled_flow"][body], bodies["sampled_flow_rate"][body] = flow, rate

    def _advance(self, steps: int, finish: bool) -> None:
        stage = self._prepare()
        self._request[0], self._request[1] = steps, finish
        stage.run()

    def _prepare(self) -> Stage:
        """Do what needs Python before the kernel runs, for at most `_steps_per_call` steps.

        When the stage that this returns is a new one, those from `_stage` are out of date too.
        """
        if self._read_options(self._options) != self._planned_for:
            self._attach()
        if self._own_stage is None:
            self._own_stage = self._stage(self._request)
        if self._timed:
            self._set_clock()
        return self._own_stage

    def _stage(self, request: Indices) -> Stage:
        """`request` holds the number of steps, and whether a forward pass follows them."""
        parts = self._engine, self._water, self._sea, self._pipeline, request
        explain = functools.partial(failure, self._engine, self._data)
        return Stage(advance_bundle, *parts, explain=explain)

    def _attach(self) -> None:
        """Make all that points into this process's memory, or depends on the model's options."""
        self._options = self._model.opt
        self._engine = view_engine(self._model, self._data)
        self._water = self._water._replace(gravity=self._options.gravity)
        self._pipeline = plan_pipeline(self._model, wet=self._water.density > 0)
        self._planned_for = self._read_options(self._options)
        self._own_stage = None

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

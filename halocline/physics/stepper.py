"""What a `Simulation` hands to its kernel, and what must be done in Python before each call."""

import functools
import operator
from typing import Any

import mujoco
import numpy as np

from halocline._native.compiled import Array, Indices, table
from halocline._native.stages import Stage
from halocline.errors import InputError
from halocline.physics.currents import Flow, build_currents, restart_currents, sample_function
from halocline.physics.emergence import build_discs
from halocline.physics.engine import failure, view_engine
from halocline.physics.flow import velocity_at
from halocline.physics.sea import fit_sea
from halocline.physics.stepping import CLOCK, Forcing, advance_bundle, plan_pipeline
from halocline.physics.tether.handle import Tether
from halocline.physics.tether.settings import TetherModel
from halocline.physics.thrusters import ThrusterModel, build_thrusters
from halocline.physics.water import Water, acting_gravity, build_water
from halocline.physics.waves import draw_sea

_STEPS_PER_CALL = 10_000  # Python handles Ctrl-C between calls.
_SAMPLING_PERIOD = 0.01  # s between two calls to a user's current.


class _StepStage(Stage):
    """It holds the tether's stage, whose addresses would not outlive that."""

    def __init__(self, parts: tuple[Any, ...], explain: Any, called: Stage | None) -> None:
        super().__init__(advance_bundle, *parts, explain=explain)
        self._called = called


class Stepper:
    """Runs the step kernel for a `Simulation`, and holds the tables that other kernels read.

    Attributes:
        engine: Views of MuJoCo's model and data.
        water: The water, and the coefficients of the bodies in it.
        forcing: The state of the currents and the thrusters.
        waves: The settings of the sea, if there is one.
        tether: The cable, if there is one.
        voltage: That of the thrusters, if they are T200s.
        steps_per_call: The most steps that the kernel may take with no Python between them.
    """

    _read_options = operator.attrgetter(
        "integrator", "solver", "noslip_iterations", "enableflags", "disableflags"
    )
    _own_stage: Stage | None
    _planned_for: tuple[int, ...]

    def __init__(self, model: mujoco.MjModel, data: mujoco.MjData, current: Array) -> None:
        self._model, self._data = model, data
        self._request = np.zeros(2, np.int64)
        self.water = build_water(model, current)

    def set_forcing(self, flow: Flow, thrusters: ThrusterModel, tether: TetherModel | None) -> None:
        for name, given in (("flow", flow != Flow()), ("thrusters", thrusters != ThrusterModel())):
            if given and not self.water.density:
                raise InputError(f"{name}: this scene is dry, as it has no water:density.")
        currents = build_currents(flow, self.water.surface)
        self.waves = flow.waves
        self.water = self.water._replace(sea=fit_sea(self._model, self.water, flow.waves))
        self.forcing = Forcing(
            table(CLOCK, [{}]),
            currents,
            build_thrusters(self._model, thrusters),
            build_discs(self._model, self.water, thrusters.diameter),
        )
        self.voltage = thrusters.voltage
        self.tether = Tether(self._model, self._data, self, tether) if tether else None
        self.needs_clock = flow != Flow() or len(self.forcing.thrusters) > 0 or bool(tether)
        self.function, self.steps_per_call = flow.function, _STEPS_PER_CALL
        if flow.function:
            self.steps_per_call = max(1, round(_SAMPLING_PERIOD / self._model.opt.timestep))
        self.seed(np.random.default_rng(0))
        self._attach()

    def seed(self, random: np.random.Generator) -> None:
        """Draw the gusts and an irregular sea anew."""
        restart_currents(self.forcing.currents, random)
        if self.waves:
            draw_sea(self.water.sea, self.waves, random)

    def current_at(self, position: Array, water: Water | None = None) -> Array:
        water = water or self.water
        velocity = water.current.copy()
        if self.forcing.currents.state["varies"][0]:
            when = self._data.time, self._options.timestep
            velocity[:] = velocity_at(water, self.forcing.currents, tuple(position), *when)
        if self.function:
            velocity += sample_function(self.function, position, self._data.time)[0]
        return velocity

    def advance(self, steps: int, finish: bool) -> None:
        if self.tether:
            self.tether.lay()
        stage = self.prepare()
        self._asking[0], self._asking[1] = steps, finish
        stage.run()

    def prepare(self) -> Stage:
        """Do what needs Python before the kernel runs, for at most `steps_per_call` steps.

        If the returned stage is a new object, every stage made by `stage` is out of date too.
        """
        if self._read_options(self._options) != self._planned_for:
            self._attach()
        if self._own_stage is None:
            self._own_stage = self.stage(self._request)
        if self.needs_clock:
            self.set_clock()
        return self._own_stage

    def stage(self, request: Indices) -> Stage:
        """`request` holds the number of steps, and whether a forward pass follows them."""
        pipeline, called = self._pipeline, None
        if self.tether:
            called = self.tether.stage(self.water)
            pipeline = pipeline._replace(tether_calls=called.calls, pulls=self.tether.cable.pull)
        parts = self.engine, self.water, self.forcing, pipeline, request
        return _StepStage(parts, functools.partial(failure, self.engine, self._data), called)

    def set_clock(self) -> None:
        """Tell the kernel the time, and the user's current at each body and along the tether."""
        time, bodies = self._data.time, self.water.bodies
        self.forcing.clock[0] = time, self._options.timestep
        if self.function:
            mujoco.mj_kinematics(self._model, self._data)
            self.forcing.currents.state["sampled_at"] = time
            for body in np.flatnonzero(bodies["wet"]):
                flow, rate = sample_function(self.function, self._data.xpos[body], time)
                bodies["sampled_flow"][body], bodies["sampled_flow_rate"][body] = flow, rate
            if self.tether:
                self.tether.sample(self.function)

    def _attach(self) -> None:
        """Rebuild the views into MuJoCo's memory, and the pipeline that its options call for."""
        self._options = self._model.opt
        self._asking = self._request.data  # Quicker to write to than the array itself.
        self.engine = view_engine(self._model, self._data)
        self.water = self.water._replace(gravity=acting_gravity(self._model))
        self._pipeline = plan_pipeline(self._model, wet=self.water.density > 0)
        self._planned_for = self._read_options(self._options)
        self._own_stage = None

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k not in ("engine", "_options", "_asking")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._attach()

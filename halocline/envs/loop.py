"""One control step, as a program of compiled stages: drives, physics, sensors, gauges, judge."""

from collections.abc import Callable, Sequence
from typing import Any

import mujoco
import numpy as np

from halocline._native.data_views import view_options, view_time
from halocline._native.stages import Program, Stage
from halocline.envs.robots import SimulatedRobot
from halocline.envs.transfer import require_equal, transfer, wires
from halocline.objectives.judge import Judge
from halocline.physics.simulation import Simulation
from halocline.sensors.instruments import Instruments
from halocline.sensors.readings import Phase, Readings


class ControlLoop:
    """Python runs inside a step only for kinematic mode, or a user's own current or objective.

    Attributes:
        action: Where a step finds its action, within its limits.
    """

    def __init__(
        self,
        simulation: Simulation,
        robots: list[SimulatedRobot],
        instruments: list[Instruments],
        readings: Readings,
        judge: Judge,
    ) -> None:
        self._simulation, self._robots, self._instruments = simulation, robots, instruments
        self._readings, self._judge = readings, judge
        self._substeps = round(readings.period / simulation.model.opt.timestep)
        self.action = np.zeros(sum(len(robot.action_names) for robot in robots))
        self._made_for: Stage | None = None  # The simulation's own stage, at that time.
        self._times_made = np.zeros(1)
        self._prepare()  # Now, so that other cores compile its stages while a policy is made.

    def read_start(self) -> None:
        """Compute all that follows from a state which was set by hand, and take the readings."""
        self._refresh()
        self._prepare()
        self._placing.run()
        self._reading.run()
        self.end()
        if self._readings.dynamic:
            self._whole.link()  # Or the first step would pause to compile.

    def begin(self, carry: Callable[[], None]) -> Program:
        """Do what needs Python, and return the rest. `carry` moves loads in kinematic mode."""
        self._prepare()
        for robot in self._robots:
            robot.drive.prepare()
        dynamic, simulation = self._readings.dynamic, self._simulation
        if dynamic and self._substeps <= simulation.stepper.steps_per_call:
            return self._whole
        self._before.run()
        if dynamic:
            simulation.step(self._substeps, forward=True)
        else:
            self._integrate()
            carry()
            self._refresh()
            if simulation.tether:
                simulation.tether.tow(self._substeps)
        return self._after

    def end(self) -> None:
        if self._judge.interpreted:
            self._judge.update()
            self._verdict.run()

    def is_compiled(self) -> bool:
        """Whether `compiled_step` can stand for `begin`, its program and `end`."""
        stepper = self._simulation.stepper
        whole = self._substeps <= stepper.steps_per_call and not stepper.function
        return self._readings.dynamic and whole and not self._judge.interpreted

    def compiled_step(self) -> tuple[list[Stage], Sequence[Stage]]:
        """Stages that stop their program if `begin` has work to do, and those of a whole step."""
        self._prepare()
        stepper, options = self._simulation.stepper, view_options(self._simulation.model)
        pairs = [(options, options.copy()), (self._times_made, self._times_made.copy())]
        if stepper.needs_clock:
            pairs.append((view_time(self._simulation.data), stepper.forcing.clock.view(float)))
        pairs += [pair for robot in self._robots for pair in robot.drive.assumptions()]
        return [require_equal(*pair) for pair in pairs], self._whole.stages

    def _prepare(self) -> None:
        """Make the programs, unless those that there are still point at the right memory."""
        stepper, readings = self._simulation.stepper, self._readings
        if (current := stepper.prepare()) is self._made_for:
            return
        feedback = [gauge for robot in self._robots for gauge in robot.state]  # After any edit.
        before = readings.stages(self._gauges(Phase.MOVE) + feedback * readings.dynamic)
        ends = np.cumsum([len(robot.action_names) for robot in self._robots])
        for robot, action in zip(self._robots, np.split(self.action, ends)):
            before += robot.stages(action)
        measures = self._gauges(Phase.MEASURE, Phase.OBJECTIVE)
        verdict = self._gauges(Phase.JUDGE, Phase.SCORE)
        if not self._judge.interpreted:
            measures, verdict = measures + verdict, []
        reading = [instruments.stage() for instruments in self._instruments]
        reading += readings.stages(measures)
        steps = [readings.index("steps")]
        count = transfer(readings.values, readings.values, wires(steps, steps, offset=1.0))
        physics = stepper.stage(np.array([self._substeps, True], np.int64))
        self._before, self._after = Program(*before), Program(*reading, count)
        self._whole = Program(*before, physics, *reading, count)
        self._reading, self._verdict = Program(*reading), Program(*readings.stages(verdict))
        self._placing = Program(*readings.stages(self._gauges(Phase.MOVE)))
        self._made_for = current
        self._times_made += 1

    def _gauges(self, *phases: Phase) -> list[Any]:
        return [gauge for gauge in self._readings.gauges if gauge.phase in phases]

    def _integrate(self) -> None:
        model, data, period = self._simulation.model, self._simulation.data, self._readings.period
        data.qvel[:] = 0
        for robot in self._robots:
            robot.drive.apply()
        mujoco.mj_integratePos(model, data.qpos, data.qvel, period)
        for robot in self._robots:
            robot.drive.apply()
        data.time += period
        mujoco.mj_kinematics(model, data)

    def _refresh(self) -> None:
        model, data = self._simulation.model, self._simulation.data
        if self._readings.dynamic:
            return self._simulation.forward()
        mujoco.mj_fwdKinematics(model, data)
        mujoco.mj_comVel(model, data)
        mujoco.mj_collision(model, data)

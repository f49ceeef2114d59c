"""A plan run with forces: the controller, the servos and the nominal model in one kernel."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from halocline._native.compiled import Array, Indices, Record, Table, fields, inline, lean_kernel
from halocline._native.stages import FINISHED, Program, run_calls
from halocline.controllers.dynamic.monitor import Snapshot
from halocline.controllers.dynamic.servos import Servos
from halocline.controllers.dynamic.twin import Twin
from halocline.controllers.hierarchy import Controller, control
from halocline.controllers.plant import Plant
from halocline.kinematics.chain import BASE, Chain, base_size, update_chain
from halocline.kinematics.geometry import overwrite
from halocline.kinematics.proximity import Watch, find_near, make_watch, weighted
from halocline.planners.checking import Target, has_arrived
from halocline.planners.executor import ControllerState
from halocline.planners.following import Follower, Trajectory, steer
from halocline.planners.planner import Candidate, Planner
from halocline.spatial import first, make_pose, orientation, second, store, unrotate

OUT_OF_TIME = "ran out of time"

_GOING, _HELD, _TOO_NEAR, _PAST_LIMIT, _STALLED, _UNSETTLED, _DIVERGED = range(7)
_FAULTS = {
    _GOING: OUT_OF_TIME,
    _PAST_LIMIT: "passed a joint limit",
    _STALLED: "could not be followed",
    _UNSETTLED: "did not settle at the goal",
}

_KEPT_MARGIN = 0.5  # The share of the margin that must be left, since the model and current err.
_LEAST_PACE = 0.25  # The reference waits for tools that lag. It must keep up this pace,
_PATIENCE = 2.0  # or fall short of it by no more than a standstill of so many seconds.
_SETTLING = 10.0  # s from the reference's end, within which the tools must have been
_DWELL = 1.0  # at their goals for so long. An overshoot shows by then.
_SLIP = 0.02  # m that a load may move in its hand.
_CHUNK = 256  # Control steps between two looks at the clock and at the loads.

_TRIAL = fields(
    judged=bool,
    verdict=int,
    stalled=float,  # s of standstill that the reference has yet to make up for.
    ended=float,  # s for which it has been at its end,
    arrived=float,  # and has had the tools at their goals.
    nearest=int,  # The `NEAR` record of what came too near.
)


class LeadIn(NamedTuple):
    """What comes before a plan: the present, and the steps from it to the splice."""

    snapshot: Snapshot
    current: Array  # m/s
    controller: ControllerState
    trajectory: Trajectory
    steps: int


class _Rig(NamedTuple):
    """The twin and its servos, as the loop sees them."""

    qpos: Array  # MuJoCo's, as are the next two.
    qvel: Array
    ctrl: Array
    qpos_index: Indices  # Of each entry of the vehicle's pose, then of each joint.
    qvel_index: Indices  # Of each entry of the system velocity.
    ctrl_index: Indices  # Of each entry of the servos' command.
    state: Array  # The servos', as are the next two.
    velocity: Array
    command: Array
    servos: Indices  # The calls of two programs.
    physics: Indices


class _Limits(NamedTuple):
    margins: Watch  # Whatever is within its horizon is too near.
    joints: Array  # The lower limits and the upper.


class Rehearsal:
    """Runs one action's plans on a twin. It borrows the planner's controller."""

    def __init__(self, plant: Plant, twin: Twin, scratch: Servos, planner: Planner) -> None:
        self._plant, self._twin, self._scratch = plant, twin, scratch
        self._executor, self._workspace = planner.executor, planner.workspace
        workspace, robot = planner.workspace, plant.robot
        self.margin = _KEPT_MARGIN * workspace.minimum
        conceded = workspace.minimum + workspace.buffer
        watch = make_watch(workspace.chain, workspace.weights, self.margin, conceded)
        self._limits = _Limits(watch, np.array([robot.lower, robot.upper]))

    def run(
        self, lead_in: LeadIn, candidate: Candidate, target: Target, expired: Callable[[], bool]
    ) -> str | None:
        """What went wrong after the splice, if anything did."""
        twin, executor, now = self._twin, self._executor, lead_in.snapshot.now
        twin.place(now)
        twin.simulation.stepper.water.current[:] = lead_in.current
        twin.simulation.forward()
        holds = [(load, links[0]) for load, links in twin.free_loads(now).items()]
        grips = [twin.pose_in_hand(*hold)[:3] for hold in holds]
        rig, programs = self._wire(lead_in.snapshot.revive(self._scratch))
        trials = np.zeros(1, _TRIAL)
        loop = executor.hierarchy.controller, executor.follower, rig, self._limits, target, trials

        executor.restore(lead_in.controller)
        _follow(*loop, lead_in.trajectory, lead_in.steps)
        executor.follower.progress[:], trials["judged"] = candidate.start.progress, True
        overwrite(executor.context.chain.geometry, candidate.start.geometry)
        while trials["verdict"][0] == _GOING and not expired():
            _follow(*loop, candidate.trajectory, _CHUNK)
            for hold, grip in zip(holds, grips):
                if math.dist(twin.pose_in_hand(*hold)[:3], grip) > _SLIP:
                    return f"let {twin.simulation.model.body(hold[0]).name} slip"
        return self._explain(trials[0], programs)

    def _wire(self, servos: Servos) -> tuple[_Rig, list[Program]]:
        """The rig holds the programs' addresses, so they must be kept while it is in use."""
        plant, robot, simulation = self._plant, self._plant.robot, self._twin.simulation
        model, data = simulation.model, simulation.data
        request = np.array([round(plant.timestep / model.opt.timestep), False], np.int64)
        programs = [Program(*servos.stages()), Program(simulation.stepper.stage(request))]
        rig = _Rig(
            data.qpos,
            data.qvel,
            data.ctrl,
            np.r_[robot.base_qpos, robot.qpos_index].astype(np.int64),
            np.r_[robot.base_qvel, robot.qvel_index].astype(np.int64),
            plant.actuators.ctrl_index.astype(np.int64),
            servos.state,
            servos.velocity,
            servos.command,
            *(program.calls for program in programs),
        )
        return rig, programs

    def _explain(self, trial: Record, programs: list[Program]) -> str | None:
        if trial["verdict"] == _TOO_NEAR:
            near = self._limits.margins.near[trial["nearest"]]
            return f"brought {self._workspace.describe(near['solid'], near['other'])} too near"
        if trial["verdict"] == _DIVERGED:
            for stage in (stage for program in programs for stage in program.stages):
                stage.explain()  # It clears the error.
            return "made the model diverge"
        return _FAULTS.get(int(trial["verdict"]))


@lean_kernel
def _follow(
    controller: Controller,
    follower: Follower,
    rig: _Rig,
    limits: _Limits,
    target: Target,
    trials: Table,
    trajectory: Trajectory,
    steps: int,
) -> None:
    """Take control steps as the environment would, until there is a verdict."""
    chain, trial = controller.chain, trials[0]
    for _ in range(steps):
        past_limit = _observe(rig, limits.joints, chain)
        if trial.judged:
            progress = follower.progress[0]
            ended = progress.step >= len(trajectory.poses) - 1
            arrived = ended and has_arrived(chain, follower.tools, target)
            _judge_progress(trial, progress.pace, ended, arrived, controller.stack.timestep)
            if past_limit:
                trial.verdict = _PAST_LIMIT
            _judge_margins(trial, chain, limits.margins)
        if trial.verdict != _GOING:
            return
        steer(controller, follower, trajectory)
        control(controller)
        store(rig.velocity, controller.stack.velocity)
        failed = run_calls(rig.servos) != FINISHED
        for index in range(len(rig.command)):
            rig.ctrl[rig.ctrl_index[index]] = rig.command[index]
        if failed or run_calls(rig.physics) != FINISHED:
            trial.verdict = _DIVERGED
            return


@inline
def _observe(rig: _Rig, joints: Array, chain: Chain) -> bool:
    """Give the twin's state to the servos and the chain. Return whether a joint passed a limit."""
    positions, rates = rig.state[: len(rig.qpos_index)], rig.state[len(rig.qpos_index) :]
    for index in range(len(positions)):
        positions[index] = rig.qpos[rig.qpos_index[index]]
    for index in range(len(rates)):
        rates[index] = rig.qvel[rig.qvel_index[index]]
    if base_size(chain):
        store(rates, unrotate(orientation(positions), first(rates)) + second(rates))
        store(chain.links[BASE].pose, make_pose(first(positions), orientation(positions)))
    past_limit = False
    for joint in range(len(chain.q)):
        q = positions[len(positions) - len(chain.q) + joint]
        entered = joints[0, joint] <= chain.q[joint] <= joints[1, joint]
        past_limit = past_limit or (entered and not joints[0, joint] <= q <= joints[1, joint])
        chain.q[joint] = q
    update_chain(chain)
    return past_limit


@inline
def _judge_progress(trial: Record, pace: float, ended: bool, arrived: bool, step: float) -> None:
    trial.stalled = 0.0 if ended else max(0.0, trial.stalled + step * (1 - pace / _LEAST_PACE))
    trial.arrived = trial.arrived + step if arrived else 0.0
    trial.ended += step * ended
    if trial.arrived >= _DWELL:
        trial.verdict = _HELD
    elif trial.stalled > _PATIENCE:
        trial.verdict = _STALLED
    elif trial.ended > _SETTLING:
        trial.verdict = _UNSETTLED


@inline
def _judge_margins(trial: Record, chain: Chain, margins: Watch) -> None:
    least = margins.settings[0].horizon
    for index in range(find_near(chain, margins, least)):
        if weighted(margins.near[index]) < least:
            trial.verdict, trial.nearest = _TOO_NEAR, index

"""The current, from the thrust that a vehicle has needed.

The robot and its loads obey, along the world's axes and with c the current,

    ∫ M(q) dν + ∫ b(q, ν, c) dt = ∫ thrust dt

in which the joints' torques and the grip cancel. Drag grows with the speed through the water, so
over a few seconds of observed q and ν one uniform c balances it. No acceleration is needed, and
the vehicle may be holding station, under way, or being swept off with its thrusters saturated.
"""

from collections.abc import Sequence

import mujoco
import numpy as np

from halocline._native.compiled import Array
from halocline.controllers.dynamic.twin import Sighting, Twin
from halocline.kinematics.robot import Robot

LEAST_TIME = 1.0  # s of sightings, with less of which the velocity's noise would swamp the drag.

_PROBE = 0.02  # m/s, of the differences that give the drag's slope.
_LONGEST_STEP = 0.5  # m/s. With no flow past the vehicle, quadratic drag has no slope to go by.
_CONVERGED = 1e-3  # m/s
_ITERATIONS = 20


def estimate_current(twin: Twin, robot: Robot, recent: Sequence[Sighting], guess: Array) -> Array:
    """By Newton's method from a guess, in m/s.

    With a load in hand the vertical part stays as guessed, since a support may bear its weight.
    """
    axes = np.eye(3)[: 2 if any(sighting.loads for sighting in recent) else 3]
    velocities = []
    for sighting in recent:
        twin.place(sighting)
        velocities.append(twin.simulation.data.qvel.copy())
    changes, spans = _shares(np.array(velocities)), _shares(np.array([s.time for s in recent]))
    current = guess.copy()
    for _ in range(_ITERATIONS):
        trials = np.vstack((current, current + _PROBE * axes))
        needed = sum(
            _impulses(twin, robot, *sample, trials) for sample in zip(recent, changes, spans)
        )
        excess = (needed - (recent[-1].impulse - recent[0].impulse)) @ axes.T
        slopes = (excess[1:] - excess[0]).T / _PROBE
        step = np.linalg.lstsq(slopes, -excess[0], rcond=None)[0] @ axes
        length = float(np.linalg.norm(step))
        current += step * _LONGEST_STEP / max(length, _LONGEST_STEP)
        if length < _CONVERGED:
            break
    return current


def _shares(values: Array) -> Array:
    """The part of the whole change that the trapezoidal rule gives to each sample."""
    padded = np.concatenate((values[:1], values, values[-1:]))
    return np.asarray(padded[2:] - padded[:-2]) / 2


def _impulses(
    twin: Twin, robot: Robot, sighting: Sighting, change: Array, span: float, currents: Array
) -> Array:
    """For each current, M dν + b dt at one sighting, summed over the vehicle and its loads."""
    simulation, model, data = twin.simulation, twin.simulation.model, twin.simulation.data
    twin.place(sighting)
    starts = [robot.base_qvel.start, *model.body_dofadr[list(twin.free_loads(sighting))]]
    linear, momentum, impulses = np.add.outer(starts, range(3)), np.zeros(model.nv), []
    for current in currents:
        simulation.stepper.water.current[:] = current
        simulation.forward()
        mujoco.mj_mulM(model, data, momentum, change)
        impulses.append((momentum + span * (data.qfrc_bias - data.qfrc_passive))[linear].sum(0))
    return np.array(impulses)

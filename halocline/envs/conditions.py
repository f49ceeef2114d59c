"""What an episode has in store that the controller's nominal model does not."""

from typing import Any

import numpy as np

from halocline._native.compiled import Array
from halocline.controllers.dynamic.actuators import Actuators
from halocline.envs.options import Options
from halocline.errors import InputError, check_name
from halocline.kinematics.robot import VEHICLE_AXES
from halocline.physics.randomization import Randomization
from halocline.physics.simulation import Simulation
from halocline.sensors.gauges.thruster_health import ThrusterHealth
from halocline.sensors.readings import Readings


class Conditions:
    """The varying current, the real thrusters, the tether and the randomised coefficients.

    Args:
        actuators: Of each robot, by its prefix.
    """

    def __init__(
        self, simulation: Simulation, actuators: dict[str, Actuators], options: Options
    ) -> None:
        self._simulation, self._options = simulation, options
        self._vehicles = {prefix: each for prefix, each in actuators.items() if each.thruster_count}
        simulation.stepper.set_forcing(options.flow, options.thrusters, options.tether)
        water = simulation.stepper.water
        randomized = options.randomize != Randomization()
        if randomized and not water.density:
            raise InputError("randomize: this scene is dry, as it has no water:density.")
        self._nominal = (water.bodies.copy(), water.solids.copy()) if randomized else None
        self._reports = bool(options.thrusters.failures) and options.thrusters.report_failures

    def watch(self, readings: Readings) -> None:
        for prefix in self._vehicles if self._reports else ():
            readings.add(ThrusterHealth(prefix, self._fails_at(prefix)))

    def reset(self, random: np.random.Generator) -> None:
        """Each draw has a stream of its own, so a seed gives the same start with it or without."""
        self._simulation.current = self._options.current
        flow = self._options.flow
        if flow.gauss_markov or (flow.waves and flow.waves.spectrum != "regular"):
            self._simulation.seed(random.spawn(1)[0])
        if self._nominal:
            water = self._simulation.stepper.water
            self._options.randomize.draw(water, *self._nominal, random.spawn(1)[0])

    def uncontrolled_axes(self, robot: str = "") -> list[str]:
        """Those that the thrusters which still work can hardly drive, one way or both.

        `robot` is a robot's name, in a scene that has named ones.
        """
        prefix = self._prefix(robot)
        allocator = self._vehicles[prefix].allocator()
        allocator.notice(self._health(prefix))
        return allocator.authority.uncontrolled_axes()

    def distortion(self, robot: str = "") -> Array:
        """K_eq = B K B⁺: the wrench that the vehicle now gets, at steady state, for one asked."""
        prefix = self._prefix(robot)
        actuators = self._vehicles[prefix]
        allocator = actuators.allocator()
        if self._reports:
            allocator.notice(self._health(prefix))
        shares = self._simulation.model.actuator_gainprm[:, 0].copy()
        discs = self._simulation.stepper.forcing.discs
        shares[discs["actuator"]] *= discs["wetted"]
        shares = shares[self._ids(prefix)]
        return np.asarray(actuators.matrix * shares @ allocator.thrusters.inverse)

    def metrics(self) -> dict[str, Any]:
        metrics: dict[str, Any] = {}
        real = self._options.thrusters
        distorted = real.gain != 1 or real.cross_flow_loss or real.failures
        for prefix in self._vehicles:
            if lost := self.uncontrolled_axes(prefix[:-1]):
                metrics[f"{prefix}underactuated_in"] = ", ".join(lost)
            if distorted and self._options.control != "kinematic":
                for axis, row in zip(VEHICLE_AXES, self.distortion(prefix[:-1]).round(4) + 0.0):
                    metrics[f"{prefix}K_eq_{axis}"] = row.tolist()
        return metrics

    def _prefix(self, robot: str) -> str:
        check_name("robot", robot, [prefix[:-1] for prefix in self._vehicles])
        return robot and f"{robot}/"

    def _ids(self, prefix: str) -> list[int]:
        actuators = self._vehicles[prefix]
        names = actuators.names[: actuators.thruster_count]
        return [self._simulation.model.actuator(name).id for name in names]

    def _fails_at(self, prefix: str) -> Array:
        thrusters = self._simulation.stepper.forcing.thrusters
        times = dict(zip(thrusters["actuator"], thrusters["fails_at"]))
        return np.array([times.get(thruster, np.inf) for thruster in self._ids(prefix)])

    def _health(self, prefix: str) -> Array:
        return np.asarray(self._simulation.data.time < self._fails_at(prefix), float)

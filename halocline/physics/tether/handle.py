"""A simulation's tether, as Python reads and drives it."""

import math
from typing import TYPE_CHECKING, Any

import mujoco
import numpy as np
from numpy.typing import ArrayLike

from halocline._native.compiled import Array, Table
from halocline._native.stages import Stage
from halocline.errors import InputError, check_array, check_name
from halocline.physics.currents import sample_function
from halocline.physics.orbits import calm_sea
from halocline.physics.tether.cable import INTACT, build_cable, restart_cable
from halocline.physics.tether.ground import clearance
from halocline.physics.tether.laying import guess_shape, steady_load
from halocline.physics.tether.pull import attachment_point
from halocline.physics.tether.settings import TetherModel, check_length
from halocline.physics.tether.stepping import advance_cable
from halocline.physics.tether.winch import anchor_at
from halocline.physics.water import Water

if TYPE_CHECKING:
    from halocline.physics.stepper import Stepper

_ROUNDING = 1e-6  # m


class Tether:
    """The cable of a `Simulation` (see `docs/tether.md`). Vectors are in the world frame."""

    def __init__(
        self, model: mujoco.MjModel, data: mujoco.MjData, stepper: "Stepper", settings: TetherModel
    ) -> None:
        if not stepper.water.density:
            raise InputError("tether: this scene is dry, as it has no water:density.")
        self._model, self._data, self._stepper, self._settings = model, data, stepper, settings
        body = _find_body(model, settings.body)
        # The package's other kernels read the cable's tables. They are not public.
        self.cable = build_cable(model, settings, body, stepper.water.density)
        restart_cable(self.cable, settings)
        self._laid = False
        self._stage: Stage | None = None
        for index, fix in enumerate(self.cable.path["position"]):
            if (depth := -clearance(self.cable.ground, tuple(fix))[0]) > _ROUNDING:
                key = f"anchor_path[{index - 1}].position" if index else "anchor"
                raise InputError(f"tether.{key}: it is {depth:.3g} m under the seabed.")

    @property
    def points(self) -> Array:
        """Points along it, from the attachment to the anchor."""
        return np.array(self._nodes()["position"])

    @property
    def tensions(self) -> Array:
        """The tension between each two of `points`, N."""
        return np.array(self._nodes()["tension"][:-1])

    @property
    def force(self) -> Array:
        """Its pull on the vehicle, N."""
        self.lay()
        return np.array(self.cable.state["force"][0])

    @property
    def anchor_force(self) -> Array:
        """Its pull on the anchor, N."""
        link = self._nodes()[-2]
        return np.asarray(-link["tension"] * link["direction"])

    @property
    def length(self) -> float:
        """How much is paid out, unstretched, m."""
        return float(self.cable.state["length"][0])

    @property
    def broken(self) -> bool:
        """Whether it has parted, by passing its breaking load."""
        return bool(self.cable.state["parted"][0] != INTACT)

    @property
    def anchor_velocity(self) -> Array:
        """The anchor's velocity, beside its path and sway, m/s. It may be set between steps."""
        view = self.cable.anchor["velocity"][0]
        view.flags.writeable = False
        return np.asarray(view)

    @anchor_velocity.setter
    def anchor_velocity(self, velocity: ArrayLike) -> None:
        self.cable.anchor["velocity"] = check_array("anchor_velocity", velocity, (3,))

    @property
    def target_length(self) -> float:
        """The length to which the winch runs, m. It may be set between steps.

        That ends the holding of a tension. A later order of the schedule replaces it.
        """
        return float(self.cable.winch["target"][0])

    @target_length.setter
    def target_length(self, length: float) -> None:
        if not self._settings.winch:
            raise InputError("target_length: this tether has no `winch`.")
        length = float(check_array("target_length", length, ()))
        check_length("target_length", length, *self._settings.length_range())
        self.cable.winch["target"], self.cable.winch["tension"] = length, 0.0

    def reset(self) -> None:
        """Make it whole, at its first length, and lay it to where the vehicle now is.

        Call it after setting `qpos` or `time` by hand. A new tether is laid when it is first used.

        Raises:
            InputError: It is shorter than the distance to its anchor.
        """
        restart_cable(self.cable, self._settings)
        self._laid = False
        self.lay()

    # For the stepper, the control loop and the pictures.

    def lay(self) -> None:
        """Let it settle in calm water, between ends that stand still, unless it is laid already."""
        if self._laid:
            return
        cable, stepper, material = self.cable, self._stepper, self.cable.material[0]
        mujoco.mj_kinematics(self._model, self._data)
        start = np.array(attachment_point(stepper.engine, *cable.pull[["body", "attachment"]][0]))
        end = np.array(anchor_at(cable, self._data.time))
        if (distance := math.dist(start, end)) > self.length + _ROUNDING:
            raise InputError(
                f"tether.length: {self.length:g} m is shorter than the distance from the vehicle "
                f"to the anchor, {distance:.2f} m. Lengthen it, or move the `anchor` or the start."
            )
        self._laid = True
        nodes, water = self._nodes(), stepper.water._replace(sea=calm_sea())
        flow = stepper.current_at((start + end) / 2, water)
        load = steady_load(material, end - start, flow, water.gravity)
        heights = cable.ground.floor + material["diameter"] / 2, water.surface
        nodes["position"] = guess_shape((start, end), nodes["rest"][:-1], load, *heights)
        stepper.set_clock()
        cable.state["settling"] = True
        self.stage(water).run()
        cable.state["settling"] = False

    def stage(self, water: Water) -> Stage:
        stepper = self._stepper
        return Stage(advance_cable, stepper.engine, water, stepper.forcing, self.cable)

    def sample(self, function: Any) -> None:
        """Tell the kernel a user's current at each node."""
        if self._laid:
            nodes = self._nodes()[1:-1]
            samples = [sample_function(function, at, self._data.time) for at in nodes["position"]]
            nodes["sampled_flow"], nodes["sampled_flow_rate"] = np.swapaxes(samples, 0, 1)

    def tow(self, steps: int) -> None:
        """Catch up with a body that was moved at its present velocity, with no regard to force."""
        self._stepper.set_clock()
        self._stage = self._stage or self.stage(self._stepper.water)
        self.cable.state["towed_steps"] = steps
        self._stage.run()
        self.cable.state["towed_steps"] = 0

    def pieces(self) -> list[Array]:
        """Its `points`: in one piece or, once it has parted, in two."""
        return np.split(self.points, [self.cable.state["parted"][0] + 1] * self.broken)

    def _nodes(self) -> Table:
        self.lay()
        return self.cable.nodes[: self.cable.state["count"][0] + 2]


def _find_body(model: mujoco.MjModel, name: str | None) -> int:
    """The body of this name. By default the first vehicle or, if there is none, free body."""
    names = [model.body(body).name for body in range(model.nbody)]
    if name is not None:
        return names.index(check_name("tether.body", name, filter(None, names)))
    vehicles = [body for body, each in enumerate(names) if each.split("/")[-1] == "vehicle"]
    free = model.jnt_bodyid[model.jnt_type == int(mujoco.mjtJoint.mjJNT_FREE)].tolist()
    if not vehicles + free:
        raise InputError("tether.body: there is no vehicle, so name the body that it holds.")
    return int([*vehicles, *free][0])

"""The one environment: a scene, and the objectives that must be met in it."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, Generic, TypeVar, final

import gymnasium
import mujoco
import numpy as np
from gymnasium.envs.registration import EnvSpec

from halocline._native.compiled import Array
from halocline._native.stages import Program, Stage
from halocline.display import Log, Plot, Trace
from halocline.envs.conditions import Conditions
from halocline.envs.drives import limit_action
from halocline.envs.loop import ControlLoop
from halocline.envs.options import Options
from halocline.envs.robots import SimulatedRobot, join, nominal_model
from halocline.envs.specs import TimedSpec, count_steps
from halocline.envs.tethering import notes_on_tether, tether_traces, watch_tether
from halocline.envs.watching import describe_fault, overview, watch_scene
from halocline.errors import InputError, check_count, check_name
from halocline.objectives.judge import Judge, list_parts
from halocline.objectives.objective import Aim, Objective, Setup
from halocline.objectives.taut import Taut
from halocline.physics.simulation import Simulation
from halocline.rendering.renderer import Image, Renderer
from halocline.rendering.surface import Surface
from halocline.rendering.views import View
from halocline.scenes import Scene
from halocline.scenes.appearance import strip_appearance
from halocline.scenes.assembly import Assembly, note_on_dry_scene, notes_on_sea
from halocline.scenes.contacts import Collisions, ContactRules
from halocline.scenes.grasping import prepare_grasps
from halocline.scenes.obstacles import ObstaclePoses
from halocline.scenes.placing import frame_position, go_home, put, scatter
from halocline.scenes.saving import scene_xml
from halocline.scenes.trim import trim
from halocline.scenes.unknown import hide_unknown, unknown_roots
from halocline.schema import Schema, explained
from halocline.sensors.cameras import CameraFeed
from halocline.sensors.gauges.penalty import Penalty
from halocline.sensors.instruments import Instruments, choose_sensors
from halocline.sensors.readings import Output, Phase, Readings

Observation = dict[str, Array]
Info = dict[str, Any]
OptionsType = TypeVar("OptionsType", bound=Options)

_BOUND = mujoco.mjMAXVAL  # Beyond it, the simulation has diverged and raised.
_TRIES = 200  # Of a random start, for one that touches nothing.


class Environment(gymnasium.Env[Observation, Any], Generic[OptionsType]):
    """Subclass it and write `build`. `objectives.judge` says what a success is.

    The public parts for a subclass are `build`, `options`, `options_type` and `default_policy`.
    The other hooks serve the built-in presets.
    """

    metadata = {"render_modes": ["rgb_array"], "render_fps": 100}  # noqa: RUF012
    options_type: type[OptionsType] = Options  # type: ignore[assignment]
    default_policy: ClassVar[Mapping[str, Any] | None] = None  # As a scenario's `[policy]` table.
    scenario: str | None = None  # Or the built-in scenario whose table that is.
    uses_grippers: ClassVar[bool] = True  # Whether they are in the action and the observation.
    moves_fingers: ClassVar[bool] = True  # Whether they move at all.
    penalties: ClassVar[Mapping[str, float]] = {"to_go": 1.0}  # The dense reward's terms.

    keeps_appearance = True  # Even if nothing draws it. A vector's environments do not.
    _spec: TimedSpec | None = None

    def __init__(self, render_mode: str | None = None, **options: Any) -> None:
        if render_mode is not None:
            check_name("render_mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        self.options = self.options_type.parse(options)
        self.metadata = self.metadata | {"render_fps": round(1 / self.options.control_period)}
        self.max_steps = count_steps(self.options.duration, self.options.control_period)
        with explained():
            self.scene, self.objectives = self.build()
        self._parts = list_parts(self.objectives)
        self._compile()
        self._fit_gauges()

        for robot in self.robots:
            robot.connect(self.options, self.readings)
        self.plant, self.robot = self.robots[0].plant, self.robots[0].robot
        self.action_names = [name for robot in self.robots for name in robot.action_names]
        self.action_limits = np.hstack([robot.plant.action_limits() for robot in self.robots])
        self.action_space = gymnasium.spaces.Box(*self.action_limits.astype(np.float32))
        spaces: dict[str, Any] = {
            key: gymnasium.spaces.Box(-_BOUND, _BOUND, (size,), np.float64)
            for key, size in self.readings.observation_sizes().items()
        }
        self.image_spaces = {
            key: space for feed in self.cameras for key, space in feed.spaces.items()
        }
        self.observation_space: Any = gymnasium.spaces.Dict(spaces | self.image_spaces)
        self._loop = ControlLoop(
            self.simulation, self.robots, self.instruments, self.readings, self.judge
        )
        self.action = self._loop.action
        self._renderer: Renderer | None = None
        self._started = False

    def build(self) -> tuple[Scene, Sequence[Objective]]:
        """The scene, and the objectives in the order in which they must be met."""
        raise NotImplementedError(f"{type(self).__name__} must define build(self).")

    def _compile(self) -> None:
        options, listed = self.options, self.scene.listed_robots()
        assembly = Assembly(self.scene, self.moves_fingers, options.thrusters)
        spec, self.notes = assembly.spec, assembly.notes
        if any(options.current) and not self.scene.wet:
            self.notes.append(note_on_dry_scene("current"))
        spec.option.timestep = options.timestep
        self.furnish(spec)
        for part in self._parts:
            part.objective.furnish(spec, part.prefix)
        for robot in listed.values():
            if robot.trim:
                trim(spec, f"{robot.prefix}vehicle")
        if self.scene.props and self.uses_grippers:
            prepare_grasps(spec, self.scene.grasp)
        options.thrusters.fit(spec)
        if options.terrain:
            options.terrain.add_to(spec)
        seen = self.render_mode or options.sensors.rgb or options.sensors.depth
        if not (seen or self.keeps_appearance):
            strip_appearance(spec)
        self.scene_xml: str = scene_xml(spec)
        self.simulation = simulation = Simulation(spec)
        self.model, self.data = simulation.model, simulation.data
        self.robots: list[SimulatedRobot] = []
        for where, robot in listed.items():
            others = [other.prefix for other in listed.values() if other is not robot]
            nominal = nominal_model(spec, simulation, others)
            hide_unknown(self.scene, nominal.model)
            self.robots.append(
                SimulatedRobot(where, robot, simulation, nominal, self.uses_grippers)
            )
        actuators = {robot.prefix: robot.actuators for robot in self.robots}
        self.conditions = Conditions(simulation, actuators, options)
        self.notes += notes_on_sea(simulation) + notes_on_tether(simulation, options)
        simulation.current = options.current
        go_home(self.model, self.data)
        for hand in (hand for robot in self.robots for hand in robot.grippers.hands):
            hand.hold_open(self.data)
        self._home = self.data.qpos.copy(), self.data.ctrl.copy()
        cameras = [self.model.camera(index).name for index in range(self.model.ncam)]
        check_name("picture.camera", options.picture.camera, ["chase", *cameras])

    def _fit_gauges(self) -> None:
        model, sensors, robots = self.model, self.options.sensors, [r.robot for r in self.robots]
        dynamic, period = self.options.control != "kinematic", self.options.control_period
        self.readings = readings = Readings(self.simulation, dynamic, period)
        for robot in self.robots:
            robot.watch(readings)
        if self.scene.link:
            join(self.robots, self.scene.link, readings)
        self.conditions.watch(readings)
        watch_tether(self.simulation, self.robots, readings)
        self.instruments = [
            Instruments(self.simulation, robot, readings, chosen, sensors.noisy)
            for robot, chosen in zip(robots, choose_sensors(model, robots, sensors))
            if chosen
        ]
        self.cameras = [
            CameraFeed(self.simulation, kind, name, camera, sensors.noisy)
            for kind in ("rgb", "depth")
            for name, camera in getattr(sensors, kind).items()
        ]
        self.obstacles = ObstaclePoses(model, self.scene.obstacles)
        if self.scene.obstacles:
            readings.add(self.obstacles)
        hands = [hand for robot in self.robots for hand in robot.grippers.hands]
        rules = ContactRules(model, robots, hands)
        for index, prop in enumerate(self.scene.props):
            bodies = rules.of(*prop.may_touch, field=f"props[{index}].may_touch")
            rules.allow(rules.of_prop(prop.name), bodies)
        setup = Setup(model, self.data, robots, hands, rules, readings)
        self.judge = readings.add(Judge(self._parts, setup, self.linger()))
        self.watch(setup)
        self.collisions, readings.geoms = readings.add(Collisions(model, rules)), rules.geoms
        sparse = self.options.reward == "sparse"
        readings.add(Penalty(readings, {"no_success": 1.0} if sparse else self.penalties))
        self._steps = readings.reserve([Output("steps")]).start
        self._reward, self._terminated = readings.index("reward"), readings.index("terminated")

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, Info]:
        """Begin an episode. The seed fixes its start, and all that is random in it."""
        Schema.parse(options or {}, "options")
        super().reset(seed=None if seed is None else check_count("seed", seed))
        mujoco.mj_resetData(self.model, self.data)
        self.data.qpos[:], self.data.ctrl[:] = self._home
        self.conditions.reset(self.np_random)
        self.readings.reset()
        # Noise has streams of its own, so a seed gives the same start with it or without.
        sensors: list[Instruments | CameraFeed] = [*self.instruments, *self.cameras]
        for sensor in sensors:
            sensor.reset(self.np_random.spawn(1)[0])
        for robot in self.robots:
            robot.reset(self.np_random)
        self.obstacles.place(self.data, self.scene.obstacles)
        self._started = False  # Until the start has been accepted.
        self.place()
        if self.simulation.tether:
            self.simulation.tether.reset()
        self._started = True
        self._loop.read_start()
        return self._results()

    @final  # The vector environment calls its parts, so a preset extends those.
    def step(self, action: Any) -> tuple[Observation, float, bool, bool, Info]:
        """Apply an action, clipped to the action space, for one control period."""
        if not self._started:
            raise gymnasium.error.ResetNeeded("Call reset() before step().")
        self.begin_step(limit_action("action", action, self.action.shape, self.action_limits)).run()
        self.end_step()
        (observation, info), values = self._results(), self.readings.values
        terminated = values.item(self._terminated) != 0
        truncated = not terminated and values.item(self._steps) >= self.max_steps
        return observation, values.item(self._reward), terminated, truncated, info

    def begin_step(self, action: Array) -> Program:
        """Take a clipped action. What is returned must run before `end_step`, on any thread."""
        self.action[:] = action
        return self._loop.begin(self.carry)

    def end_step(self) -> None:
        self._loop.end()

    def needs_python(self) -> bool:
        """Whether each step needs `begin_step` and `end_step`, or `compiled_step` will do."""
        return not self._loop.is_compiled()

    def compiled_step(self) -> tuple[list[Stage], Sequence[Stage]]:
        return self._loop.compiled_step()

    def photograph(self) -> dict[str, Any]:
        """The cameras' part of the observation."""
        return {key: image for feed in self.cameras for key, image in feed.read().items()}

    def _results(self) -> tuple[Observation, Info]:
        observation, info = self.readings.results()
        return observation | self.photograph() if self.cameras else observation, info

    @property
    def spec(self) -> EnvSpec | None:
        """Gymnasium's, with `max_steps` as its `max_episode_steps`."""
        if self._spec is not None:
            self._spec.max_steps = self.max_steps
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        self._spec = TimedSpec.of(spec) if spec else None

    @property
    def dt(self) -> float:
        """The control period, under the name that Gymnasium's MuJoCo environments give it."""
        return self.options.control_period

    @property
    def steps(self) -> int:
        """Since the reset."""
        return int(self.readings.values.item(self._steps))

    @property
    def fault(self) -> str | None:
        """The first since the reset: a forbidden contact, a joint limit or a parted tether."""
        return describe_fault(self.model, self.readings.fault[0])

    def drops(self) -> list[str]:
        """A sentence for each gripper out of which a prop has slipped."""
        return [text for robot in self.robots if robot.grasps for text in robot.grasps.drops()]

    def aims(self) -> list[tuple[int, Aim]]:
        """Each goal that a frame must come to, with the place of its objective in the list."""
        return [(p.turn, aim) for p in self._parts if (aim := p.objective.aim(p.prefix))]

    def render(self) -> Any:
        """A picture of the present state, if `render_mode` is "rgb_array"."""
        return self.draw() if self.render_mode == "rgb_array" else None

    def draw(self, traces: list[Trace] | None = None) -> Image:
        """A picture of the present state, with lines drawn into it."""
        return self.begin_drawing(traces)().copy()

    def begin_drawing(self, traces: list[Trace] | None = None) -> Callable[[], Image]:
        """What is returned gives the picture. The simulation may go on until it is called."""
        picture, wet = self.options.picture, self.simulation.stepper.water.density > 0
        self._renderer = self._renderer or Renderer(self.model, picture)
        mujoco.mj_kinematics(self.model, self.data)  # The gauges have moved the markers since.
        tether = self.simulation.tether if self._started else None
        pull = f"    tether: {np.linalg.norm(tether.force):.1f} N" if tether else ""
        return self._renderer.begin(
            self.data,
            self.view().turned(picture) if picture.camera == "chase" else picture.camera,
            self.simulation.current if wet else None,
            [*(traces or ()), *tether_traces(tether)],
            f"t = {self.data.time:.1f} s    {self.caption()}{pull}",
            Surface.of(self.simulation.stepper.water),
        )

    def save_estimates(self, path: str | Path) -> None:
        """Write what the law beneath velocity mode has learned, for `servos.estimates` to read.

        With several robots, `path` is a folder, and each one's go into a folder in it.
        """
        for robot in self.robots:
            if len(self.robots) > 1:
                Path(path, robot.prefix).mkdir(exist_ok=True)
            robot.drive.save_estimates(Path(path, robot.prefix) if len(self.robots) > 1 else path)

    def close(self) -> None:
        for feed in self.cameras:
            feed.close()
        if self._renderer is not None:
            self._renderer.close()
            self._renderer = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_renderer": None}

    # What a preset may change.

    def furnish(self, spec: mujoco.MjSpec) -> None:
        """Add to the model whatever a `Scene` cannot say."""

    def watch(self, setup: Setup) -> None:
        """Add the gauges that observe the scene, and any rule on contacts."""
        watch_scene(setup, self.robots, unknown_roots(self.scene, self.model))

    def linger(self) -> float:
        """The seconds for which an episode goes on while every objective is met."""
        return 0.0

    def place(self) -> None:
        """Set the start, from home. Draw every random number from `np_random`."""
        for _ in range(_TRIES):
            for prop in self.scene.props:
                if spread := prop.scatter:
                    placement = scatter(
                        prop.placement(), self.np_random, spread.position, spread.yaw
                    )
                    put(self.model, self.data, prop.name, placement.pose())
            for robot in self.robots:
                robot.place(self.np_random)
            if not (touching := self.collisions.first(self.data)):
                return
        raise InputError(
            f"At the start, {' touches '.join(touching)}. Change the `posture`, the `start` or a "
            "`position`; or, if both are one arm's, list them under its `exclude`."
        )

    def carry(self) -> None:
        """In kinematic mode, move the fingers, and whatever the robots hold along with them."""
        for robot in reversed(self.robots):
            if robot.grasps:
                robot.grasps.carry(self.data, self.options.control_period)

    def view(self) -> View:
        """The chase camera, as a function of the present state alone."""
        tether = self.simulation.tether
        judged = self._started and any(isinstance(part.objective, Taut) for part in self._parts)
        cable = tether.points if tether and judged else ()
        return overview(self.model, self.data, self.robots, self.aims(), cable)

    def caption(self) -> str:
        met, count = self.readings["objectives_met"][0], len(self.objectives)
        return f"objectives met: {met:.0f} of {count}"

    def trail(self) -> Array:
        """The point whose path the video draws: the last aim's, or else a tool or a vehicle."""
        own = [self.robot.prefix + name for name in (*self.robot.tools, "vehicle")]
        return frame_position(
            self.model, self.data, [*own[:1], *(a.frame for _, a in self.aims())][-1]
        )

    def shortfall(self) -> str:
        """Why the objectives are not all met now."""
        return self.judge.shortfall()

    def plots(self) -> list[Plot]:
        """The objectives' first, and the robots' own last."""
        gauges = self.readings.gauges
        others = [gauge for gauge in reversed(gauges) if gauge.phase != Phase.OBJECTIVE]
        return [plot for each in (*self.judge.criteria, *others) for plot in each.plots] + [
            plot for robot in self.robots for plot in robot.plots()
        ]

    def metrics(self, log: Log) -> dict[str, Any]:
        metrics: dict[str, Any] = {}
        for gauge in (*self.judge.criteria, *reversed(self.readings.gauges)):
            metrics |= gauge.metrics(log)
        return metrics | self.conditions.metrics()

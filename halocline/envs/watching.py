"""What is observed and shown of any scene, with nothing known of its task."""

from collections.abc import Iterable

import mujoco
import numpy as np

from halocline._native.compiled import Array, Record
from halocline.envs.robots import SimulatedRobot
from halocline.mjcf import prop_roots
from halocline.objectives.objective import Aim, Setup
from halocline.rendering.views import View
from halocline.scenes.placing import frame_position
from halocline.sensors.gauges.frames import FramePose, JointState
from halocline.sensors.gauges.strain import Strain
from halocline.sensors.readings import observed
from halocline.sensors.state import COLLISION, NO_FAULT, TETHER_PARTED, body_frame
from halocline.spatial import limit_norm

_FARTHEST = 8.0  # m from the first robot. What lies beyond is left out of the picture.
_LARGEST = 1.5  # m. Of a prop that is larger, only so much is kept in the picture.


def watch_scene(setup: Setup, robots: list[SimulatedRobot], unknown: list[int]) -> None:
    """Observe the props not `unknown`, their bodies with a joint, the grasps and the progress."""
    model, readings, props = setup.model, setup.readings, prop_roots(setup.model)
    for body in np.flatnonzero(np.isin(model.body_rootid, np.setdiff1d(props, unknown))).tolist():
        if body in props or model.body_jntnum[body]:
            free = model.body_dofnum[body] == 6 and body in props
            readings.add(FramePose(model, model.body(body).name, body_frame(model, body), free))
        for joint in map(model.joint, np.flatnonzero(model.jnt_bodyid == body).tolist()):
            if len(joint.qpos0) == 1:
                readings.add(JointState(model, joint.name))
    for robot in robots:
        robot.observe_grasps(readings)
    if len(setup.hands) == 2 and props:
        readings.add(Strain(model, readings, [model.site(hand.tool).name for hand in setup.hands]))
    readings.publish(observed("objectives_met"), readings.index("objectives_met"))


def describe_fault(model: mujoco.MjModel, fault: Record) -> str | None:
    if fault["kind"] == NO_FAULT:
        return None
    if fault["kind"] == COLLISION:
        event = f"{model.body(fault['one']).name} collided with {model.body(fault['other']).name}"
    elif fault["kind"] == TETHER_PARTED:
        event = "the tether passed its breaking load and parted"
    else:
        event = f"{model.joint(fault['one']).name} passed its limit"
    return f"{event} at t = {fault['time']:.2f} s"


def overview(
    model: mujoco.MjModel,
    data: mujoco.MjData,
    robots: list[SimulatedRobot],
    aims: list[tuple[int, Aim]],
    points: Iterable[Array] = (),
) -> View:
    """The view that holds every robot, prop and goal, and any other `points`."""
    spheres = []
    for robot in robots:
        if robot.radius:
            spheres.append((data.xpos[robot.robot.vehicle], robot.radius))
        spheres += [(anchor, 0.15) for anchor in data.xanchor[robot.robot.joint_ids]]
    for geom in np.flatnonzero(np.isin(model.body_rootid[model.geom_bodyid], prop_roots(model))):
        spheres.append((data.geom_xpos[geom], min(_LARGEST, 0.8 * model.geom_rbound[geom]) + 0.1))
    spheres += [(frame_position(model, data, aim.goal), 0.3) for _, aim in aims]
    spheres += [(point, 0.8) for point in points]
    here = spheres[0][0]
    near = [(here + limit_norm(center - here, _FARTHEST), radius) for center, radius in spheres]
    return View.around(near, azimuth=125, elevation=-18)

"""An arm's joints, limits and collision shapes."""

import math

import mujoco
import numpy as np

from halocline.controllers.dynamic.actuators import Actuators
from halocline.experiments.checks.findings import Finding, figure, listed
from halocline.kinematics.grippers import Grippers
from halocline.kinematics.robot import Robot
from halocline.models.joints import largest_loads


def check_arms(model: mujoco.MjModel, data: mujoco.MjData, robot: Robot) -> list[Finding]:
    """In the posture of `data`."""
    findings = []
    for tool, indices in zip([robot.prefix + name for name in robot.tools], robot.arms().values()):
        jacobian = np.zeros((6, model.nv))
        mujoco.mj_jacSite(model, data, jacobian[:3], jacobian[3:], model.site(tool).id)
        rank = np.linalg.matrix_rank(jacobian[:, robot.qvel_index[indices]], tol=1e-3)
        warning = ""
        if rank < min(6, len(indices)):
            warning = "The arm starts at a singularity. Give it a `home` with its joints bent."
        elif rank < 6 and not robot.floating:
            warning = "Most poses are out of its reach. Give it a position, or a pose that it has."
        at = listed(data.site(tool).xpos)
        findings.append(Finding(tool, f"at {at} m; {len(indices)} joints, of rank {rank}", warning))

    actuators = Actuators(model, robot)
    loads = largest_loads(model, robot.joint_ids.tolist(), data.qpos, 0.0)
    for index, name in enumerate(robot.joints):
        lower, upper, dof = robot.lower[index], robot.upper[index], robot.qvel_index[index]
        most = actuators.upper[actuators.thruster_count + index]
        speed = robot.max_speed[robot.base_size + index]
        slides = model.jnt_type[robot.joint_ids[index]] == int(mujoco.mjtJoint.mjJNT_SLIDE)
        unit, effort = ("m", "N") if slides else ("rad", "N·m")
        span = f"{figure(lower)} to {figure(upper)} {unit}" if math.isfinite(lower) else "endless"
        troubles = {
            f"The arm's weight needs up to {figure(loads[index])} {effort}.": not robot.floating
            and loads[index] > most,
            "Its damping outweighs its motor at that speed. Lower `max_speed`, or list it under "
            "`locked`.": model.dof_damping[dof] * speed > most,
            "A slide with no limits is often a mobile base. Should it be `locked`?": slides
            and math.isinf(lower),
            "Is its range in degrees?": not slides and 30 < upper - lower < math.inf,
            "Under 0.2 rad of travel. MJCF is in degrees unless it says otherwise.": not slides
            and upper - lower < 0.2,
            "Its friction is large for its inertia, so it will stick. Give its `armature`.": (
                model.dof_frictionloss[dof] > 20 * model.dof_M0[dof]
            ),
        }
        warning = " ".join(text for text, found in troubles.items() if found)
        findings.append(
            Finding(name, f"{span}, {figure(speed)} {unit}/s, {figure(most)} {effort}", warning)
        )
    for hand in Grippers(model, True, robot.prefix).hands:
        count, force = len(hand.qpos_index), figure(hand.pad_force)
        findings.append(Finding(hand.name, f"{count} finger joint(s); {force} N at a fingertip"))
    return findings + _shapes(model, data, robot)


def _shapes(model: mujoco.MjModel, data: mujoco.MjData, robot: Robot) -> list[Finding]:
    geoms = sorted({shape.geom for shape in robot.shapes})
    if not geoms:
        return [Finding("collision shapes", "0", "Nothing keeps it from obstacles. Give it geoms.")]
    value = f"{len(robot.shapes)}"
    if meshes := sum(shape.corners is not None for shape in robot.shapes):
        value += f", of which {meshes} are the convex hulls of meshes"
    huge = "One is over 10 m long. Is a mesh in millimetres? Give it a scale of 0.001."
    findings = [Finding("collision shapes", value, huge * bool(model.geom_rbound[geoms].max() > 5))]
    touching = {
        " and ".join(model.body(body).name for body in bodies)
        for bodies in model.geom_bodyid[data.contact.geom]
        if (
            model.body_dofnum[model.body_weldid[bodies]]
            * np.isin(model.body_rootid[bodies], robot.roots)
        ).any()
    }
    if touching:
        warning = "Any contact is a fault. Change the `home`, or list the pair under `exclude`."
        findings.append(Finding("in contact", "; ".join(sorted(touching)), warning))
    return findings

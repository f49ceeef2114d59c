"""What a file's joints need before a controller can drive them: a home, limits and motors."""

import itertools
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import mujoco
import numpy as np

from halocline._native.compiled import Array
from halocline.errors import InputError, check_name
from halocline.kinematics.shapes import may_touch
from halocline.mjcf import numeric
from halocline.models.couplings import equalities, joints_to
from halocline.models.srdf import Srdf
from halocline.models.writing import Writer, add, joint_name

DEFAULT_SPEED = 0.5  # rad/s or m/s
_POSTURES = 100
_MOST_CONTACTS = 20_000  # At once. Shapes in a heap have as many as the square of their number.
_SIMPLE = int(mujoco.mjtJoint.mjJNT_SLIDE), int(mujoco.mjtJoint.mjJNT_HINGE)


def home_posture(
    model: mujoco.MjModel, moving: Sequence[int], given: Mapping[str, float], keyframe: str | None
) -> Array:
    """All of `qpos`: as given, or else from a keyframe, a `home` numeric or the model's zero."""
    keys = [model.key(index).name for index in range(model.nkey)]
    if keyframe is not None:
        check_name("keyframe", keyframe, keys)
    chosen = keys.index(keyframe or "home") if (keyframe or "home") in keys else 0
    qpos = np.array(model.qpos0)
    joints = {joint_name(model, j): j for j in range(model.njnt) if model.jnt_type[j] in _SIMPLE}
    locked = locked_by_file(model)
    for name, position in given.items():
        if name not in locked:
            check_name("home", name, joints)
        elif position != locked[name]:
            raise InputError(f"home: its limits fix {name} at {locked[name]:g}, not {position}.")
    for name, joint in joints.items():
        address, stated = model.jnt_qposadr[joint], numeric(model, f"{name}:home", 1)
        lower, upper = model.jnt_range[joint] if model.jnt_limited[joint] else (-np.inf, np.inf)
        if name in given:
            if not lower <= given[name] <= upper:
                raise InputError(
                    f"home: {name} goes from {lower:g} to {upper:g}, not {given[name]}."
                )
            qpos[address] = given[name]
        elif stated is not None and keyframe is None:
            qpos[address] = np.clip(stated[0], lower, upper)
        elif keys:
            qpos[address] = np.clip(model.key_qpos[chosen, address], lower, upper)
        elif joint in moving and not lower + 0.02 < qpos[address] < upper - 0.02:
            qpos[address] = (lower + upper) / 2
        else:
            qpos[address] = np.clip(qpos[address], lower, upper)
    chained = list(mimics(model))
    followers = {follower for follower, _, _ in chained}
    passes = 1 + len(followers.intersection(leader for _, leader, _ in chained))
    for follower, leader, coefficients in passes * chained:  # One may follow a follower.
        one, other = model.jnt_qposadr[[follower, leader]]
        offset = qpos[other] - model.qpos0[other] if leader >= 0 else 0.0
        qpos[one] = model.qpos0[one] + np.polyval(coefficients[::-1], offset)
    return qpos


def locked_by_file(model: mujoco.MjModel) -> dict[str, float]:
    """The position of each joint that a URDF fixes by its limits. The model has no such joint."""
    numerics = map(model.numeric, range(model.nnumeric))
    locked = [one for one in numerics if one.name.endswith(":locked")]
    return {one.name.removesuffix(":locked"): float(one.data[0]) for one in locked}


def describe_homes(
    model: mujoco.MjModel, moving: Sequence[int], home: Array, given: Mapping[str, float]
) -> dict[str, str]:
    """A note on the joints that have no stated home, and do not start at their zero."""
    moved = [
        f"{name} at {home[address]:g}"
        for joint, address in zip(moving, model.jnt_qposadr[list(moving)])
        if (name := joint_name(model, joint)) not in given
        and numeric(model, f"{name}:home", 1) is None
        and home[address] != model.qpos0[address]
    ]
    return {"home": f"mid-range: {', '.join(moved)}"} if moved and not model.nkey else {}


def check_joints(model: mujoco.MjModel, moving: Sequence[int]) -> None:
    """Refuse what a serial chain of independent joints cannot stand for."""
    for joint in moving:
        if model.jnt_type[joint] not in _SIMPLE:
            raise InputError(
                f"joint {joint_name(model, joint)!r}: an arm's joints must be hinges or slides. "
                "List it under `locked` to fix it."
            )
    for joints in equalities(model).values():
        if joints.intersection(moving):
            names = ", ".join(joint_name(model, joint) for joint in sorted(joints))
            raise InputError(
                f"the joints {names} are coupled, but those that move the tool must be "
                "independent. List them under `locked`, or remove the coupling."
            )


def add_motors(
    writer: Writer,
    model: mujoco.MjModel,
    moving: Sequence[int],
    home: Array,
    given: Mapping[str, Array | None],
) -> dict[str, list[str]]:
    """Give each joint a torque motor, a speed limit and a home. Return the joints of each guess."""
    guessed: dict[str, list[str]] = {"max_speed": [], "max_torque": []}
    loads = None
    for index, joint in enumerate(moving):
        name = joint_name(model, joint)
        stated = numeric(model, f"{name}:max_speed", 1)
        limits = {
            "max_speed": None if stated is None else stated[0],
            "max_torque": stated_torque(model, joint),
        } | {key: values[index] for key, values in given.items() if values is not None}
        for key in guessed:
            guessed[key] += [name] * (limits[key] is None)
        if (torque := limits["max_torque"]) is None:
            loads = largest_loads(model, moving, home, 5.0) if loads is None else loads
            torque = float(f"{2 * loads[index]:.2g}")
        friction = model.dof_frictionloss[model.jnt_dofadr[joint]]
        if given.get("max_torque") is not None and torque <= friction:
            raise InputError(
                f"max_torque: {torque:g} cannot move {name}, whose friction is {friction:g}. "
                "Add the friction to it, or list the joint under `locked`."
            )
        writer.add_numeric(f"{name}:max_speed", limits["max_speed"] or DEFAULT_SPEED)
        writer.add_numeric(f"{name}:home", home[model.jnt_qposadr[joint]])
        add(
            writer.sections["actuator"], "motor", name=name, joint=name, ctrlrange=(-torque, torque)
        )
    return {key: names for key, names in guessed.items() if names}


def largest_loads(
    model: mujoco.MjModel, moving: Sequence[int], home: Array, acceleration: float
) -> Array:
    """The most that each joint needs, in air, to hold the arm and to speed it up so much."""
    dofs, loads = model.jnt_dofadr[list(moving)], np.zeros(len(moving))
    for data in _postures(model, moving, home):
        mujoco.mj_forward(model, data)
        inertia = data.M[model.M_rowadr[dofs] + model.M_rownnz[dofs] - 1]
        loads = np.maximum(loads, abs(data.qfrc_bias[dofs]) + acceleration * inertia)
    if acceleration:
        loads += model.dof_frictionloss[dofs] + DEFAULT_SPEED * model.dof_damping[dofs]
    return loads


def exclude_contacts(
    writer: Writer,
    model: mujoco.MjModel,
    moving: Sequence[int],
    home: Array,
    srdf: Srdf | None = None,
) -> list[tuple[str, str]]:
    """Exclude what the files exclude, neighbours, and pairs that always touch. Return those."""
    geoms = {
        body: np.flatnonzero(writer.solid & (model.geom_bodyid == body)) for body in writer.bodies
    }
    paths = {body: set(joints_to(model, body)).intersection(moving) for body in geoms}
    touching: Counter[tuple[int, ...]] = Counter()
    for data in _postures(model, moving, home):
        touching.update(_touching(model, data, -np.inf))
    always = []
    for one, other in itertools.combinations([body for body in geoms if len(geoms[body])], 2):
        if not (between := len(paths[one] ^ paths[other])):
            continue
        if srdf is not None and srdf.excludes(model.body(one).name, model.body(other).name):
            writer.exclude(one, other)
            continue
        tested = any(may_touch(model, int(a), int(b)) for a in geoms[one] for b in geoms[other])
        stuck = between > 1 and touching[one, other] >= 0.95 * _POSTURES
        if between == 1 or stuck or not tested:
            always += [writer.exclude(one, other)] * stuck
    return always


def touching_bodies(model: mujoco.MjModel, qpos: Array, depth: float = 0.0) -> set[tuple[int, ...]]:
    """The pairs of bodies, the lower index first, that overlap by so much at this position."""
    data = mujoco.MjData(model)
    data.qpos[:] = qpos
    return _touching(model, data, depth)


def _touching(model: mujoco.MjModel, data: mujoco.MjData, depth: float) -> set[tuple[int, ...]]:
    mujoco.mj_kinematics(model, data)
    mujoco.mj_collision(model, data)
    if data.ncon > _MOST_CONTACTS:
        raise InputError(f"its shapes touch at more points than the limit of {_MOST_CONTACTS:,}.")
    bodies = model.geom_bodyid[data.contact.geom[data.contact.dist <= -depth]]
    return {tuple(sorted(pair)) for pair in bodies.tolist()}


def _postures(model: mujoco.MjModel, moving: Sequence[int], home: Array) -> Iterator[mujoco.MjData]:
    data, joints = mujoco.MjData(model), list(moving)
    lower, upper = np.where(
        model.jnt_limited[joints], model.jnt_range[joints].T, [[-np.pi], [np.pi]]
    )
    data.qpos[:] = home
    for posture in np.random.default_rng(0).uniform(lower, upper, (_POSTURES, len(joints))):
        data.qpos[model.jnt_qposadr[joints]] = posture
        yield data


def mimics(model: mujoco.MjModel) -> Iterator[tuple[int, int, Array]]:
    for index in np.flatnonzero(model.eq_active0).tolist():
        if model.eq_type[index] == int(mujoco.mjtEq.mjEQ_JOINT):
            yield int(model.eq_obj1id[index]), int(model.eq_obj2id[index]), model.eq_data[index, :5]


def force_range(model: mujoco.MjModel, actuator: int) -> Array | None:
    """The least and most force of an actuator, before its gear; None if nothing bounds it."""
    ctrl, ranges = model.actuator_ctrladr[actuator], []
    if model.actuator_forcelimited[actuator]:
        ranges.append(model.actuator_forcerange[actuator])
    servo = model.actuator_biastype[actuator] != int(mujoco.mjtBias.mjBIAS_NONE)
    if not servo and model.actuator_ctrllimited[ctrl]:
        ranges.append(np.sort(model.actuator_gainprm[actuator, 0] * model.actuator_ctrlrange[ctrl]))
    return np.array([np.max(ranges, axis=0)[0], np.min(ranges, axis=0)[1]]) if ranges else None


def stated_torque(model: mujoco.MjModel, joint: int) -> float | None:
    limits = [abs(model.jnt_actfrcrange[joint]).min()] * int(model.jnt_actfrclimited[joint])
    on_joints = model.actuator_trntype == int(mujoco.mjtTrn.mjTRN_JOINT)
    for actuator in np.flatnonzero(on_joints & (model.actuator_trnid[:, 0] == joint)).tolist():
        if (forces := force_range(model, actuator)) is not None:
            limits.append(abs(forces * model.actuator_gear[actuator, 0]).min())
    return min((float(limit) for limit in limits if limit > 0), default=None)

"""The exact state of a scene, as the kernels of gauges and objectives see it."""

from typing import Any, NamedTuple

import mujoco
import numpy as np

from halocline._native import mujoco_calls
from halocline._native.compiled import Array, Record, Table, fields, inline
from halocline._native.data_views import view_contacts, view_time
from halocline.errors import check_name
from halocline.physics.engine import Engine
from halocline.spatial import (
    IDENTITY,
    Numbers,
    Pose,
    Vector,
    add,
    compose,
    cross,
    first,
    make_pose,
    second,
    subtract,
)

FRAME = fields(
    body=int,
    root=int,  # The top body of its tree.
    mocap=int,  # That body's place among the mocap bodies, or -1.
    offset=(float, 7),  # Its pose in that body.
)

GEOM = fields(
    body=int,
    robot=bool,  # Whether it is part of a robot.
    hand=int,  # The tool site of the hand that grips with it, or -1.
    prop=int,  # The top body of the prop that it is part of, or -1.
    group=int,  # Geoms of one group are alike in what they may touch.
)

NO_FAULT, COLLISION, JOINT_LIMIT, TETHER_PARTED = range(4)
FAULT = fields(kind=int, time=float, one=int, other=int)
"""An episode's first fault: two bodies collide, the joint `one` passes its limit, and so on."""


class State(NamedTuple):
    """MuJoCo's arrays are under MuJoCo's names. All are views, and none is a copy."""

    model: int
    data: int
    message: Any
    dynamic: bool  # False in kinematic mode, which has contacts but no forces.
    period: float  # s between two readings.
    time: Array  # Of one entry.
    qpos: Array
    qvel: Array
    ctrl: Array
    xpos: Array
    xquat: Array
    mocap_pos: Array
    mocap_quat: Array
    subtree_com: Array
    cdof: Array
    cvel: Array
    cfrc_ext: Array
    eq_active: Any
    eq_data: Array
    eq_obj2id: Any
    hfield_data: Any
    ncon: Any  # Of one entry.
    contacts: Table
    geoms: Table
    fault: Table  # Of one record.
    readings: Array  # What every gauge has written.
    wrench: Array  # Room for one contact's.


def view_state(model: mujoco.MjModel, data: mujoco.MjData, engine: Engine, **given: Any) -> State:
    """`given` has the fields that are not MuJoCo's."""
    given["ncon"], given["contacts"] = view_contacts(data)
    given |= {"model": engine.model, "data": engine.data, "message": engine.message}
    given |= {"time": view_time(data), "wrench": np.zeros(6)}
    rest = [name for name in State._fields if name not in given]
    return State(**given, **{n: getattr(data if hasattr(data, n) else model, n) for n in rest})


def frame_names(model: mujoco.MjModel) -> list[str]:
    names = [model.body(body).name for body in range(model.nbody)]
    names += [model.site(site).name for site in range(model.nsite)]
    return [name for name in dict.fromkeys(names) if name]


def find_frame(model: mujoco.MjModel, field: str, name: str) -> tuple[Any, ...]:
    """The `FRAME` of a site or, if there is none of that name, of a body."""
    check_name(field, name, frame_names(model))
    if mujoco.mj_name2id(model, mujoco.mjtObj.mjOBJ_SITE, name) < 0:
        return body_frame(model, model.body(name).id)
    site = model.site(name)
    return body_frame(model, site.bodyid[0], np.r_[site.pos, site.quat])


def body_frame(model: mujoco.MjModel, body: int, offset: Numbers = IDENTITY) -> tuple[Any, ...]:
    return body, model.body_rootid[body], model.body_mocapid[body], offset


@inline
def frame_pose(state: State, frame: Record) -> Pose:
    """A mocap body may have been moved since MuJoCo last placed the bodies."""
    if frame.mocap >= 0:
        body = make_pose(state.mocap_pos[frame.mocap], state.mocap_quat[frame.mocap])
    else:
        body = make_pose(state.xpos[frame.body], state.xquat[frame.body])
    return compose(body, frame.offset)


@inline
def frame_velocity(state: State, frame: Record) -> tuple[Vector, Vector]:
    """Linear and angular, along the world's axes. MuJoCo's is about its tree's centre of mass."""
    angular, at_center = first(state.cvel[frame.body]), second(state.cvel[frame.body])
    lever = subtract(frame_pose(state, frame), state.subtree_com[frame.root])
    return add(at_center, cross(angular, lever)), angular


@inline
def contact_wrench(state: State, contact: int) -> tuple[float, ...]:
    """On its second geom, in the contact's frame, whose x is the normal."""
    mujoco_calls.mj_contactForce(state.model, state.data, contact, state.wrench.ctypes.data)
    return first(state.wrench) + second(state.wrench)


@inline
def note_fault(state: State, kind: int, one: int, other: int) -> None:
    fault = state.fault[0]
    if fault.kind == NO_FAULT:
        fault.kind, fault.time, fault.one, fault.other = kind, state.time[0], one, other

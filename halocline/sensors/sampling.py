"""What each sensor measures, and the kernel that samples them all."""

import math
from typing import NamedTuple

from halocline._native.calls import Bundle
from halocline._native.compiled import Array, Indices, Record, Table, fields, inline, kernel
from halocline.physics.engine import Engine
from halocline.physics.flow import pressure_at
from halocline.physics.noise import Stream, normal, uniform
from halocline.physics.six_vectors import (
    angular_part,
    com_angular_part,
    com_linear_part,
    join,
    linear_part,
)
from halocline.physics.stepping import find_internal_forces
from halocline.physics.water import Water
from halocline.sensors.rays import Surroundings, cast_ray
from halocline.spatial import (
    ZERO,
    Pose,
    add,
    compose,
    cross,
    first,
    from_rotation_vector,
    make_pose,
    multiply,
    orientation,
    rotate,
    scale,
    store,
    subtract,
    to_rpy,
    transform,
    unrotate,
)

KINDS = ("navigation", "encoders", "imu", "dvl", "pressure", "altimeter", "scanner", "wrist")
NAVIGATION, ENCODERS, IMU, DVL, PRESSURE, ALTIMETER, SCANNER, WRIST = range(len(KINDS))

# A sensor's entries in `SensorSuite.values` are its reading, and then these two: whether the last
# sample was valid, and the bearing of the sensor's head.
_VALID, _BEARING = 0, 1
STATUS_SIZE = 2

# Where the orientation and the twist begin in a reading of `navigation`, after the position.
_ORIENTATION, _TWIST = 3, 7
_IMU_ATTITUDE = 6  # Where roll, pitch and yaw begin, after specific force and angular velocity.
_EARLY = 1e-7  # s by which a sample may come early, since the time is a sum of rounded steps.

SENSOR = fields(
    kind=int,
    start=int,  # Where the sensor's entries begin in `SensorSuite.values`.
    size=int,  # How many numbers a reading has.
    period=float,
    due=float,  # The time of the next sample. Negative before the first.
    dropout=float,  # The chance that a sample is lost.
    body=int,
    dof=int,  # The body's first degree of freedom.
    offset=(float, 7),  # The sensor's pose in the body.
    range=float,
    field_of_view=float,
    sweep=float,  # rad by which the sensor's head turns about the body's z between two samples.
    tared=int,  # How many bodies, from `body` on, have their wet weight taken off.
)


class SensorSuite(NamedTuple):
    """The sensors of one robot, with their last readings."""

    sensors: Table
    values: Array
    noise: Array  # The standard deviation for each of `values`.
    bias: Array
    stream: Stream
    qpos_index: Indices
    qvel_index: Indices
    dynamic: bool  # False in kinematic mode, which has neither forces nor accelerations.


class Bodies(NamedTuple):
    """What sensors need of MuJoCo beyond the `Engine`."""

    xquat: Array
    cfrc_int: Array
    body_mass: Array
    user_forces: Array


@kernel
def sample(system: Bundle) -> bool:
    """Take each sample that is due, and say whether all went well. A lost sample is not stored."""
    suite, engine, water, bodies, world, clock = system.value
    time, has_forces = clock[0], False
    for index in range(len(suite.sensors)):
        sensor = suite.sensors[index]
        if time < sensor.due - _EARLY:
            continue
        is_first = sensor.due < 0
        count = math.floor((time + _EARLY) / sensor.period)
        sensor.due, bearing = (count + 1) * sensor.period, count * sensor.sweep % math.tau
        values = suite.values[sensor.start : sensor.start + sensor.size + STATUS_SIZE]
        body = make_pose(engine.xpos[sensor.body], bodies.xquat[sensor.body])
        head = multiply(from_rotation_vector((0.0, 0.0, bearing)), orientation(sensor.offset))
        pose = compose(body, make_pose(first(sensor.offset), head))
        down = rotate(orientation(pose), (0.0, 0.0, -1.0))
        lost = sensor.dropout > 0 and uniform(suite.stream) < sensor.dropout and not is_first
        if sensor.kind == DVL and not lost:
            lost = cast_ray(world, first(pose), down, sensor.range) >= sensor.range
        values[sensor.size + _VALID] = not lost
        if lost:
            continue
        values[sensor.size + _BEARING] = bearing

        if sensor.kind == ENCODERS:
            for joint in range(len(suite.qpos_index)):
                values[joint] = engine.qpos[suite.qpos_index[joint]]
                values[len(suite.qpos_index) + joint] = engine.qvel[suite.qvel_index[joint]]
        elif sensor.kind == PRESSURE:
            values[0] = pressure_at(water, first(pose), time)
        elif sensor.kind == ALTIMETER:
            values[0] = cast_ray(world, first(pose), down, sensor.range)
        elif sensor.kind == SCANNER:
            _scan(world, sensor, pose, values)
        elif sensor.kind != WRIST:
            _measure_motion(engine, water, sensor, body, suite.dynamic, values)
        elif suite.dynamic:
            if not has_forces and find_internal_forces(engine, water, bodies.user_forces):
                return False
            has_forces = True
            _measure_wrist(engine, water, bodies, sensor, pose, values)
        else:
            store(values, join(ZERO, ZERO))
        _add_errors(suite, sensor, body, values)
    return True


@inline
def _add_errors(suite: SensorSuite, sensor: Record, body: Pose, values: Array) -> None:
    """Add the sensor's bias and noise to an exact reading."""
    for entry in range(sensor.size):
        values[entry] += suite.bias[sensor.start + entry]
        if suite.noise[sensor.start + entry] > 0:
            values[entry] += suite.noise[sensor.start + entry] * normal(suite.stream)
        if sensor.kind == ALTIMETER or sensor.kind == SCANNER:
            values[entry] = min(sensor.range, max(0.0, values[entry]))
    if sensor.kind == NAVIGATION:  # The orientation's entries hold its error, a rotation vector.
        error = from_rotation_vector(angular_part(values))
        store(values[_ORIENTATION:], multiply(orientation(body), error))


@inline
def _measure_motion(
    engine: Engine, water: Water, sensor: Record, body: Pose, dynamic: bool, values: Array
) -> None:
    """The readings that follow from the motion of the vehicle's free joint."""
    turn, lever, mount = orientation(body), first(sensor.offset), orientation(sensor.offset)
    qvel, qacc = engine.qvel[sensor.dof :], engine.qacc[sensor.dof :]
    velocity, omega = unrotate(turn, linear_part(qvel)), angular_part(qvel)
    if sensor.kind == NAVIGATION:
        store(values, make_pose(first(body), (0.0, 0.0, 0.0, 0.0)))  # `_add_errors` orients it.
        store(values[_TWIST:], join(velocity, omega))
    elif sensor.kind == DVL:
        store(values, unrotate(mount, add(velocity, cross(omega, lever))))
    else:
        linear, angular = (linear_part(qacc), angular_part(qacc)) if dynamic else (ZERO, ZERO)
        force = unrotate(turn, subtract(linear, water.gravity))
        force = add(force, add(cross(angular, lever), cross(omega, cross(omega, lever))))
        store(values, join(unrotate(mount, force), unrotate(mount, omega)))
        store(values[_IMU_ATTITUDE:], to_rpy(multiply(turn, mount)))


@inline
def _scan(world: Surroundings, sensor: Record, pose: Pose, values: Array) -> None:
    for beam in range(sensor.size):
        bearing = sensor.field_of_view * ((beam + 0.5) / sensor.size - 0.5)
        direction = rotate(orientation(pose), (math.cos(bearing), math.sin(bearing), 0.0))
        values[beam] = cast_ray(world, first(pose), direction, sensor.range)


@inline
def _measure_wrist(
    engine: Engine, water: Water, bodies: Bodies, sensor: Record, pose: Pose, values: Array
) -> None:
    """The wrench of the hand on the wrist: the opposite of `cfrc_int`, the arm's on the hand."""
    internal, here = bodies.cfrc_int[sensor.body], first(pose)
    lever = subtract(engine.subtree_com[water.bodies[sensor.body].root], here)
    force = scale(-1.0, com_linear_part(internal))
    torque = subtract(cross(lever, force), com_angular_part(internal))
    for index in range(sensor.body, sensor.body + sensor.tared):
        part = water.bodies[index]
        weight = scale(bodies.body_mass[index], water.gravity)
        lift = scale(-water.density * part.volume * part.submerged, water.gravity)
        center = transform(make_pose(engine.xpos[index], bodies.xquat[index]), part.buoyancy_center)
        force = subtract(force, add(weight, lift))
        torque = subtract(torque, cross(subtract(engine.xipos[index], here), weight))
        torque = subtract(torque, cross(subtract(center, here), lift))
    store(values, join(unrotate(orientation(pose), force), unrotate(orientation(pose), torque)))

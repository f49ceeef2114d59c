"""The Jaco and Panda models against their published figures, in stock MuJoCo."""

from pathlib import Path

import mujoco
import numpy as np
import pytest
from numpy.testing import assert_allclose

ASSETS = Path(__file__).parents[2] / "halocline" / "assets"
PI = np.pi
JOINTS = [f"joint{i}" for i in range(1, 8)]

# URDF origins: xyz, then rpy.
JACO_ORIGINS = [
    ((0, 0, 0.15675), (0, PI, 0)),
    ((0, 0.0016, -0.11875), (-PI / 2, 0, PI)),
    ((0, -0.205, 0), (-PI / 2, 0, 0)),
    ((0, 0, -0.205), (PI / 2, 0, PI)),
    ((0, 0.2073, -0.0114), (-PI / 2, 0, PI)),
    ((0, 0, -0.10375), (PI / 2, 0, PI)),
    ((0, 0.10375, 0), (-PI / 2, 0, PI)),
]
# Modified Denavit-Hartenberg: a, d, α.
PANDA_DH = [
    (0, 0.333, 0),
    (0, 0, -PI / 2),
    (0, 0.316, PI / 2),
    (0.0825, 0, PI / 2),
    (-0.0825, 0.384, -PI / 2),
    (0, 0, PI / 2),
    (0.088, 0, PI / 2),
]
FIGURES = {
    "jaco": {
        "home": (4.71, 2.84, 0, 0.75, 4.62, 4.48, 4.88),
        "tool": (0.26587, -0.21212, 0.50307),
        "masses": (0.7477, 0.8447, 0.8447, 0.6763, 0.463, 0.463, 0.99),
        "total_mass": 5.5594,
        "ranges": {
            "joint2": np.radians([47, 313]),
            "joint4": np.radians([30, 330]),
            "joint6": np.radians([65, 295]),
        },
        "speeds": np.radians([36] * 4 + [48] * 3),
        "torques": (40, 80, 40, 40, 20, 20, 20),
        "fingers": ("finger1", "finger2", "finger3"),
    },
    "panda": {
        "home": (0, -PI / 4, 0, -3 * PI / 4, 0, PI / 2, PI / 4),
        "tool": (0.30689, 0, 0.48688),
        "masses": (4.970684, 0.646926, 3.228604, 3.587895, 1.225946, 1.666555, 0.735522),
        "total_mass": 17.451901,
        "ranges": dict.fromkeys(JOINTS, (-2.8973, 2.8973))
        | {"joint2": (-1.7628, 1.7628), "joint4": (-3.0718, -0.0698), "joint6": (-0.0175, 3.7525)},
        "speeds": [2.175] * 4 + [2.61] * 3,
        "torques": [87] * 4 + [12] * 3,
        "fingers": ("left_finger", "right_finger"),
    },
}


def shift(x, y, z):
    transform = np.eye(4)
    transform[:3, 3] = x, y, z
    return transform


def turn(axis, angle):
    i, j = {"x": (1, 2), "y": (2, 0), "z": (0, 1)}[axis]
    transform = np.eye(4)
    transform[i, i] = transform[j, j] = np.cos(angle)
    transform[j, i], transform[i, j] = np.sin(angle), -np.sin(angle)
    return transform


def origin(xyz, rpy):
    return shift(*xyz) @ turn("z", rpy[2]) @ turn("y", rpy[1]) @ turn("x", rpy[0])


def reference_tool_pose(arm, q):
    pose = np.eye(4)
    if arm == "jaco":
        for (xyz, rpy), angle in zip(JACO_ORIGINS, q):
            pose = pose @ origin(xyz, rpy) @ turn("z", angle)
        return pose @ origin((0, 0, -0.16), (PI, 0, PI / 2))
    for (a, d, alpha), angle in zip(PANDA_DH, q):
        pose = pose @ turn("x", alpha) @ shift(a, 0, d) @ turn("z", angle)
    return pose @ shift(0, 0, 0.107 + 0.1034) @ turn("z", -PI / 4)


def load(arm):
    return mujoco.MjSpec.from_file(str(ASSETS / "arms" / f"{arm}.xml"))


def at_home(model):
    data = mujoco.MjData(model)
    for joint in map(model.joint, range(model.njnt)):
        if joint.name:
            data.qpos[joint.qposadr] = model.numeric(f"{joint.name}:home").data
    mujoco.mj_forward(model, data)
    return data


def drive_gripper(model, data, command, seconds=1.5):
    """Step with the arm held at home by gravity compensation and a PD law."""
    home = np.array([model.numeric(f"{name}:home").data[0] for name in JOINTS])
    data.actuator("gripper").ctrl = command
    for _ in range(round(seconds / model.opt.timestep)):
        data.ctrl[:7] = data.qfrc_bias[:7] + 300 * (home - data.qpos[:7]) - 20 * data.qvel[:7]
        mujoco.mj_step(model, data)
    assert not any(warning.number for warning in data.warning)


@pytest.fixture(params=FIGURES)
def arm(request):
    return request.param


@pytest.fixture
def model(arm):
    return load(arm).compile()


def test_home_puts_the_tool_where_published(arm, model):
    data = at_home(model)
    assert_allclose(data.qpos[:7], FIGURES[arm]["home"], atol=1e-9)
    assert_allclose(data.site("tool").xpos, FIGURES[arm]["tool"], atol=1e-5)


def test_forward_kinematics_match_an_independent_chain(arm, model):
    data = mujoco.MjData(model)
    for q in np.random.default_rng(0).uniform(-PI, PI, (100, 7)):
        data.qpos[:7] = q
        mujoco.mj_kinematics(model, data)
        pose = reference_tool_pose(arm, q)
        assert_allclose(data.site("tool").xpos, pose[:3, 3], atol=1e-9)
        assert_allclose(data.site("tool").xmat.reshape(3, 3), pose[:3, :3], atol=1e-9)


def test_wrist_lies_behind_the_tool_with_the_same_axes(arm, model):
    data = at_home(model)
    tool, wrist = data.site("tool"), data.site("wrist")
    offset = tool.xmat.reshape(3, 3).T @ (tool.xpos - wrist.xpos)
    assert_allclose(offset, (0, 0, {"jaco": 0.16, "panda": 0.1034}[arm]), atol=1e-9)
    assert_allclose(wrist.xmat, tool.xmat, atol=1e-9)


def test_masses(arm, model):
    masses = [model.body(f"link{i}").mass[0] for i in range(1, 8)]
    assert_allclose(masses, FIGURES[arm]["masses"])
    assert_allclose(model.body("base").subtreemass, FIGURES[arm]["total_mass"])


def test_limits(arm, model):
    figures = FIGURES[arm]
    for name, speed, torque in zip(JOINTS, figures["speeds"], figures["torques"]):
        joint, motor = model.joint(name), model.actuator(name)
        assert joint.limited[0] == (name in figures["ranges"])
        assert_allclose(joint.range, figures["ranges"].get(name, (0, 0)))
        assert_allclose(model.numeric(f"{name}:max_speed").data, speed)
        assert_allclose(motor.ctrlrange, (-torque, torque))
        assert (motor.trnid[0], motor.gear[0]) == (joint.id, 1)


def test_geoms_are_either_visual_or_named_collision_shapes(model):
    kinds = mujoco.mjtGeom
    for geom in map(model.geom, range(model.ngeom)):
        if geom.group[0] == 1:
            assert geom.contype[0] == geom.conaffinity[0] == 0
            continue
        assert geom.group[0] == 3
        assert geom.name
        if geom.name.endswith("_pad"):
            assert geom.type[0] == kinds.mjGEOM_BOX
        else:
            assert int(geom.type[0]) in (kinds.mjGEOM_CAPSULE, kinds.mjGEOM_SPHERE)
    assert np.count_nonzero(model.geom_group == 3) < 30


def test_no_self_contact_at_home(model):
    assert at_home(model).ncon == 0


def test_the_wrist_turns_through_its_range_without_self_contact(arm, model):
    data = at_home(model)
    # The real Panda's hand meets its forearm when joint 6 is near its lower limit.
    lowest = 0.6 if arm == "panda" else model.joint("joint6").range[0]
    for bend in np.linspace(lowest, model.joint("joint6").range[1], 15):
        for roll in np.linspace(-2.89, 2.89, 15):
            data.qpos[5:7] = bend, roll
            mujoco.mj_forward(model, data)
            assert data.ncon == 0, (bend, roll)


def test_gripper_closes_and_opens(arm, model):
    data = at_home(model)
    fingers = FIGURES[arm]["fingers"]
    closed, opened = model.actuator("gripper").ctrlrange
    assert closed == 0
    assert_allclose(data.qpos[7:], [opened] * len(fingers))

    def gap():
        """The distance from the first finger to the nearest of the others."""
        first, *others = (
            np.flatnonzero((model.geom_bodyid == model.body(name).id) & (model.geom_group == 3))
            for name in fingers
        )
        return min(
            mujoco.mj_geomDistance(model, data, a, b, 1.0, None)
            for a in first
            for b in np.concatenate(others)
        )

    for command, (least, most) in ((closed, (-0.001, 0.003)), (opened, (0.04, 0.081))):
        drive_gripper(model, data, command)
        assert_allclose(data.qpos[7:], command, atol=0.02 * opened)
        assert_allclose(data.qvel[7:], 0, atol=1e-3)
        assert least < gap() < most


def grasp(arm, **geom):
    """Close on a weightless object at the tool, then let it hang for two seconds."""
    spec = load(arm)
    tool = at_home(spec.compile()).site("tool")
    body = spec.worldbody.add_body(name="object", pos=tool.xpos)
    body.add_freejoint()
    body.add_geom(**geom)
    model = spec.compile()
    data = at_home(model)
    model.opt.gravity[2] = 0
    drive_gripper(model, data, 0)
    model.opt.gravity[2] = -9.81
    drive_gripper(model, data, 0, seconds=0.5)
    before = data.body("object").xpos - data.site("tool").xpos
    drive_gripper(model, data, 0, seconds=2)
    slip = np.linalg.norm(data.body("object").xpos - data.site("tool").xpos - before)
    return model, data, slip


def test_panda_holds_a_kilogram_with_70_newtons_a_pad():
    model, data, slip = grasp("panda", type=mujoco.mjtGeom.mjGEOM_BOX, size=[0.02] * 3, mass=1)
    assert slip < 0.002
    for name in ("left_finger_pad", "right_finger_pad"):
        normal, force = 0.0, np.zeros(6)
        for index, contact in enumerate(data.contact):
            if model.geom(name).id in contact.geom:
                mujoco.mj_contactForce(model, data, index, force)
                normal += force[0]
        assert normal == pytest.approx(70, rel=0.03)


def test_jaco_holds_a_ball():
    *_, slip = grasp("jaco", type=mujoco.mjtGeom.mjGEOM_SPHERE, size=[0.035, 0, 0], mass=0.3)
    assert slip < 0.002


def test_two_arms_attach_to_the_laboratory(arm):
    scene = mujoco.MjSpec.from_file(str(ASSETS / "scenes" / "laboratory.xml"))
    for prefix, x in (("left/", 0), ("right/", 1.05)):
        scene.attach(load(arm), prefix=prefix, frame=scene.worldbody.add_frame(pos=(x, 0, 0)))
    scene.compile()
    model = mujoco.MjModel.from_xml_string(scene.to_xml())
    data = at_home(model)
    assert data.ncon == 0
    assert model.opt.timestep == 0.002
    assert model.geom("floor").bodyid[0] == model.body("floor").id
    assert not any(model.numeric(i).name.startswith("water:") for i in range(model.nnumeric))
    assert_allclose(data.site("left/tool").xpos, FIGURES[arm]["tool"], atol=1e-5)

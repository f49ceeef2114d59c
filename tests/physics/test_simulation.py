"""What `Simulation` promises besides physics."""

import copy
import pickle

import mujoco
import numpy as np
import pytest

from halocline import HaloclineError, SimulationError
from halocline.physics import Simulation
from tests.support import water_spec

PENDULUM = """<geom type="plane" size="1 1 1"/>
<body name="b" pos="0 0 0.3"><freejoint/><geom type="box" size=".1 .1 .1" density="3000"/>
  <body name="arm"><joint name="j" axis="0 1 0" damping="0.1"/><site name="s"/>
    <geom type="capsule" size="0.03" fromto=".15 0 0 .4 0 0" density="3000"/></body></body>"""
DRIVEN = """<actuator><general joint="j" dyntype="filter" dynprm="0.1"/></actuator>
<sensor><force site="s"/><accelerometer site="s"/></sensor>"""
NOTHING = {
    f"{body}:{key}": [0] * size
    for body in ("b", "arm")
    for key, size in (("volume", 1), ("added_mass", 6), ("quadratic_drag", 6))
}


@pytest.mark.parametrize(
    ("density", "integrator"),
    [(None, "Euler"), (None, "RK4"), (1000, "Euler"), (1000, "implicit"), (1000, "implicitfast")],
)
def test_with_no_water_force_it_is_stock_mujoco_bit_for_bit(density, integrator):
    simulation = Simulation(water_spec(PENDULUM, NOTHING, DRIVEN, density, integrator=integrator))
    stock = mujoco.MjData(simulation.model)
    stock.ctrl = simulation.data.ctrl = 0.3
    simulation.step(400)
    mujoco.mj_step(simulation.model, stock, 400)
    for name in ("qpos", "qvel", "act", "sensordata", "time"):
        np.testing.assert_array_equal(getattr(simulation.data, name), getattr(stock, name))


def test_poses_are_of_the_present_state_and_the_users_forces_are_kept():
    simulation = Simulation(water_spec(PENDULUM, extra=DRIVEN))
    simulation.data.xfrc_applied[1], simulation.data.qfrc_applied[:] = 0.1, 0.2
    simulation.step(20)
    np.testing.assert_array_equal(simulation.data.xpos[1], simulation.data.qpos[:3])
    assert (simulation.data.xfrc_applied[1] == 0.1).all()
    assert (simulation.data.qfrc_applied == 0.2).all()


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda s: pickle.loads(pickle.dumps(s))])
def test_a_copy_goes_on_alike_however_its_steps_are_grouped(clone):
    original = Simulation(water_spec(PENDULUM, extra=DRIVEN), current=(0.3, 0, 0))
    original.step(100)
    other = clone(original)
    original.step(300)
    assert other.data.time < original.data.time
    for _ in range(300):
        other.step(forward=True)
    np.testing.assert_array_equal(other.data.qpos, original.data.qpos)


def test_the_spec_is_left_as_it_was():
    spec = water_spec(PENDULUM)
    before = spec.to_xml()
    Simulation(spec)
    assert spec.to_xml() == before


@pytest.mark.parametrize("density", [None, 1000])
@pytest.mark.parametrize(
    ("field", "value"), [("qvel", 1e12), ("qpos", np.nan), ("ctrl", np.nan), ("qfrc_applied", 1e20)]
)
def test_divergence_raises_and_a_reset_recovers(density, field, value, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    simulation = Simulation(water_spec(PENDULUM, extra=DRIVEN, density=density))
    getattr(simulation.data, field)[0] = value
    with pytest.raises(SimulationError, match="huge or not a number"):
        simulation.step(5)
    mujoco.mj_resetData(simulation.model, simulation.data)
    simulation.step(5)
    assert not list(tmp_path.iterdir())  # No MUJOCO_LOG.TXT.


def test_a_fatal_mujoco_error_raises_instead_of_ending_the_process():
    simulation = Simulation(water_spec(PENDULUM))
    simulation.step(300)
    simulation.model.opt.solver = 17
    with pytest.raises(SimulationError, match=r"MuJoCo failed.*solver"):
        simulation.step()
    simulation.model.opt.solver = mujoco.mjtSolver.mjSOL_NEWTON
    simulation.step()


def test_running_out_of_memory_raises():
    boxes = "".join(
        f'<body pos="{0.15 * i} 0 {0.5 + 0.3 * i}"><freejoint/>'
        '<geom type="box" size=".1 .1 .1" density="9000"/></body>'
        for i in range(12)
    )
    spec = water_spec(f'<geom type="plane" size="1 1 1"/>{boxes}', extra='<size memory="60K"/>')
    simulation = Simulation(spec)
    with pytest.raises(SimulationError, match="memory"):
        simulation.step(3000)


@pytest.mark.parametrize(
    ("numerics", "message"),
    [
        ({"b:added_mass": [1, 1, -1, 1, 1, 1]}, "b:added_mass: must be positive semi-definite"),
        ({"b:added_mass": 2 * np.ones((6, 6)) - np.eye(6)}, "positive semi-definite"),
        ({"b:added_mass": np.tri(6)}, "b:added_mass: must be symmetric"),
        ({"b:added_mass": [1, 2, 3]}, "b:added_mass: expected 6 or 36"),
        ({"b:quadratic_drag": [-1] * 6}, "b:quadratic_drag.*positive sign"),
        ({"b:volume": -1}, "b:volume"),
        ({"b:volume": np.inf}, "b:volume.*finite"),
        ({"b:addedmass": [1] * 6}, "b:addedmass.*Did you mean 'added_mass'"),
        ({"hull:volume": 1}, "hull:volume.*Valid choices: world, b, arm"),
        ({"water:depth": 1}, "Valid choices: density, surface"),
        ({"water:density": -1}, "water:density"),
    ],
)
def test_bad_coefficients_are_refused_by_name(numerics, message):
    with pytest.raises(ValueError, match=message) as caught:
        Simulation(water_spec(PENDULUM, numerics))
    assert isinstance(caught.value, HaloclineError)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Simulation(water_spec(PENDULUM, integrator="RK4")), "RK4.*Valid choices: Euler"),
        (lambda: Simulation(water_spec(PENDULUM), current=(1, 2)), r"current.*\(3,\)"),
        (lambda: Simulation(water_spec(PENDULUM), current=(0, np.nan, 0)), r"current\[1\].*nan"),
        (lambda: Simulation(water_spec(PENDULUM).compile()), "expected a mujoco.MjSpec"),
        (lambda: Simulation(water_spec(PENDULUM)).step(-1), "n: expected a whole number"),
    ],
)
def test_bad_arguments_are_refused_by_name(make, message):
    with pytest.raises(ValueError, match=message):
        make()

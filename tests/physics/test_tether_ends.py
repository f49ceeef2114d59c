"""A tether's anchor and winch, its parting, and what is refused."""

import mujoco
import numpy as np
import pytest

from halocline import InputError
from halocline.physics import Simulation
from tests.physics.cables import HEAVY, MASS, MOMENT, NEUTRAL, WEIGHT, run, tethered

TOWING = {"free": True, "anchor": (-5, 0, 0), "length": 5.0, "mass_per_length": NEUTRAL}


def test_it_turns_the_body_about_its_attachment():
    simulation = tethered(
        free=True, anchor=(0.2, 0, 10), attachment=(0.2, 0, 0), length=15, **HEAVY
    )
    simulation.forward()
    force = simulation.tether.force
    assert force[2] < -1
    wanted = np.r_[force / MASS, np.cross((0.2, 0, 0), force) / MOMENT]
    assert simulation.data.qacc == pytest.approx(wanted, abs=1e-9)


def test_a_force_sensor_feels_it():
    spec = mujoco.MjSpec.from_string(
        """<mujoco><custom><numeric name="water:density" data="1000"/></custom><worldbody>
        <body name="eye"><site name="eye"/></body></worldbody><sensor><force site="eye"/></sensor>
        </mujoco>"""
    )
    simulation = Simulation(spec, tether=HEAVY | {"body": "eye", "anchor": (4, 0, 0), "length": 5})
    simulation.forward()
    assert simulation.data.sensordata == pytest.approx(-simulation.tether.force)
    assert simulation.data.sensordata[2] == pytest.approx(2.5 * WEIGHT, 0.01)


def test_a_forward_pass_does_not_move_it():
    simulation = tethered(**TOWING, anchor_velocity=(-1, 0, 0))
    before = run(simulation, 0.1).points
    simulation.forward()
    assert (simulation.tether.points == before).all()


def test_the_anchors_motions_add_up():
    path = [{"time": 1.0, "position": (5, 1, 0)}, {"time": 3.0, "position": (5, 1, 2)}]
    sway = {"amplitude": (0.3, 0, 0), "period": 2.0}
    simulation = tethered(anchor=(5, 0, 0), length=20, anchor_path=path, anchor_sway=sway)
    simulation.tether.anchor_velocity = (0, -0.1, 0)
    assert run(simulation, 2.5).points[-1] == pytest.approx((5.3, 0.75, 1.5))
    assert run(simulation, 1.5).points[-1] == pytest.approx((5, 0.6, 2))


def test_a_winch_pays_out_and_hauls_in_and_the_weight_follows():
    orders = [{"time": 0.0, "length": 20.0}, {"time": 40.0, "length": 7.0}]
    winch = {"speed": 1.0, "schedule": orders}
    simulation = tethered(anchor=(6, 0, 0), length=10, winch=winch, timestep=0.01, **HEAVY)
    assert run(simulation, 5).length == pytest.approx(15, abs=0.15)
    for seconds, length in ((35, 20), (40, 7)):
        tether = run(simulation, seconds)
        links = np.linalg.norm(np.diff(tether.points, axis=0), axis=1)
        assert (tether.length, links.sum()) == pytest.approx((length, length), 1e-3)
        assert (tether.force + tether.anchor_force)[2] == pytest.approx(-length * WEIGHT, 0.01)


def test_a_winch_hauls_a_body_in_smoothly_down_to_its_last_segment():
    simulation = tethered(**TOWING, winch={})
    simulation.data.xfrc_applied[1, 0] = 20.0
    simulation.tether.target_length = 0.25
    run(simulation, 4)
    assert [run(simulation, 0.02).tensions[0] for _ in range(150)] == pytest.approx(
        [20] * 150, 0.05
    )
    assert simulation.data.qvel[0] == pytest.approx(-0.5, 0.01)
    assert run(simulation, 8).length == pytest.approx(0.25, 1e-3)
    assert simulation.data.qpos[0] == pytest.approx(-4.75, abs=1e-3)


@pytest.mark.parametrize("stiffness", [1e4, 1e7])
@pytest.mark.parametrize(("pull", "speed"), [(10, -0.25), (20, 0), (30, 0.25)])
def test_a_winch_that_holds_a_tension_runs_in_proportion_to_the_excess(pull, speed, stiffness):
    winch = {"tension": 20.0, "speed": 0.5, "max_length": 20.0}
    simulation = tethered(**TOWING, winch=winch, axial_stiffness=stiffness, drag_along=0.0)
    simulation.data.xfrc_applied[1, 0] = pull
    run(simulation, 10)
    assert simulation.data.qvel[0] == pytest.approx(speed, abs=0.01)


def test_it_parts_at_its_breaking_load_and_a_reset_mends_it():
    simulation = tethered(**TOWING, breaking_load=100.0, axial_stiffness=1e5)
    for pull in range(120):
        assert simulation.tether.broken == (pull > 101) or 99 <= pull <= 102
        simulation.data.xfrc_applied[1, 0] = pull
        run(simulation, 0.1)
    assert simulation.data.qpos[0] > 3 and len(simulation.tether.pieces()) == 2
    mujoco.mj_resetData(simulation.model, simulation.data)
    simulation.tether.reset()
    assert not run(simulation, 0.1).broken


def test_it_is_the_same_at_a_maps_coordinates():
    near, far = (
        tethered((0, 0.3, 0), free=True, anchor=(x + 6, 0, 3), length=9, **HEAVY) for x in (0, 6e6)
    )
    far.data.qpos[0] = 6e6
    assert run(far, 2).force == pytest.approx(run(near, 2).force, abs=0.02)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"length": 4.9}, "4.9 m is shorter than the distance .* anchor, 5.00 m"),
        ({"seabed": -1.0, "anchor": (0, 0, -3)}, "anchor: it is 2 m under the seabed"),
        ({"body": "vehicel"}, "Did you mean 'vehicle'"),
        ({"length": 1e6}, "more than 10000"),
        ({"segment_length": 1e-300}, "segments would be under"),
        ({"length": 1e-300}, "segments would be under"),
        ({"axial_stiffness": 1e9}, "no cable of 0.043 kg/m is as stiff"),
        ({"diameter": 7.6}, "tether.diameter: .* Give it in metres"),
        ({"diameter": 0}, "tether.diameter"),
        ({"winch": {"max_length": 5.0}}, "tether.length: the winch goes from"),
        ({"winch": {"min_length": 0.1}}, "less than one segment"),
        ({"winch": {"tension": 1.0, "schedule": [{"time": 0, "length": 7}]}}, "not both"),
        (
            {"anchor_path": [{"time": 1, "position": (0, 0, 0)}] * 2},
            r"path\[1\].time: must be later",
        ),
    ],
)
def test_what_cannot_be_is_refused_with_the_reason(keys, message):
    with pytest.raises(InputError, match=message):
        tethered(**{"anchor": (3, 0, 4), "length": 6.0} | keys).step()


def test_a_length_that_no_winch_can_give_and_a_dry_scene_are_refused():
    for winch, message in ((None, "has no `winch`"), ({}, "goes from 0.25 to 5 m, not 6")):
        with pytest.raises(InputError, match=message):
            tethered(**TOWING, winch=winch).tether.target_length = 6.0
    with pytest.raises(InputError, match="tether: this scene is dry"):
        Simulation(mujoco.MjSpec(), tether={"anchor": (0, 0, 1), "length": 2.0})

"""What an environment observes, draws and says of its tether."""

from halocline.display import Trace
from halocline.envs.options import Options
from halocline.envs.robots import SimulatedRobot
from halocline.physics.simulation import Simulation
from halocline.physics.tether.handle import Tether
from halocline.physics.tether.settings import MODULUS
from halocline.scenes.assembly import Note
from halocline.sensors.gauges.tether import TetherGauge
from halocline.sensors.readings import Readings, reported

_YELLOW, _WIDTH = (1.0, 0.8, 0.1, 1.0), 3.0
_LINKS_A_TRACE = 100  # A trace with many more points is thinned when it is drawn.
_DENSEST = 23e3  # kg/m³: osmium.


def watch_tether(simulation: Simulation, robots: list[SimulatedRobot], readings: Readings) -> None:
    """Its readings are named for the robot that it holds, and its tension is in `info` too."""
    if tether := simulation.tether:
        root = simulation.model.body_rootid[tether.cable.pull["body"][0]]
        prefix = next((robot.prefix for robot in robots if root in robot.robot.roots), "")
        key = readings.add(TetherGauge(prefix, tether.cable)).tension_key
        readings.publish(reported(key), readings.index(key))


def tether_traces(tether: Tether | None) -> list[Trace]:
    return [
        Trace(piece[start : start + _LINKS_A_TRACE + 1], _YELLOW, _WIDTH)
        for piece in (tether.pieces() if tether else ())
        for start in range(0, len(piece) - 1, _LINKS_A_TRACE)
    ]


def notes_on_tether(simulation: Simulation, options: Options) -> list[Note]:
    """What was assumed of the tether, and what it cannot do."""
    if not (settings := options.tether):
        return []
    mass = 1000 * settings.mass_per_length
    excess = mass - 1000 * simulation.stepper.water.density * settings.area()
    way = "sinks" if excess > 0 else "floats"
    texts = {
        "tether": f"At {1000 * settings.diameter:.3g} mm and {mass:.4g} g/m, it {way} by "
        f"{abs(excess):.3g} g/m. It passes through all but the seabed, so it cannot snag."
    }
    if settings.axial_stiffness is None:
        texts["tether.axial_stiffness"] = (
            f"Taken as {settings.stiffness():.3g} N: {MODULUS / 1e9:g} GPa over its section."
        )
    if settings.breaking_load is None:
        texts["tether.breaking_load"] = "None is given, so it never breaks."
    notes = [Note("environment", subject, text) for subject, text in texts.items()]
    if (density := settings.mass_per_length / settings.area()) > _DENSEST:
        text = (
            f"tether.mass_per_length: at {density:.3g} kg/m³, no metal is as dense. It is in kg/m."
        )
        notes.append(Note("environment", "tether.mass_per_length", text, True))
    if options.control == "kinematic":
        text = "In kinematic mode it follows the vehicle and may break, but cannot hold it back."
        notes.append(Note("environment", "tether", text, True))
    return notes

"""What an environment observes, draws and says of its tether."""

from halocline.display import Trace
from halocline.envs.options import Options
from halocline.envs.robots import SimulatedRobot
from halocline.physics.simulation import Simulation
from halocline.physics.tether.handle import Tether
from halocline.physics.tether.settings import MODULUS, TetherModel
from halocline.scenes.assembly import Note
from halocline.sensors.gauges.tether import TetherGauge
from halocline.sensors.readings import Readings, reported

_YELLOW, _WIDTH = (1.0, 0.8, 0.1, 1.0), 3.0


def watch_tether(simulation: Simulation, robots: list[SimulatedRobot], readings: Readings) -> None:
    """Its readings are named for the robot that it holds, and its tension is in `info` too."""
    if tether := simulation.tether:
        root = simulation.model.body_rootid[tether.cable.pull["body"][0]]
        prefix = next((robot.prefix for robot in robots if root in robot.robot.roots), "")
        key = readings.add(TetherGauge(prefix, tether.cable)).tension_key
        readings.publish(reported(key), readings.index(key))


def tether_traces(tether: Tether | None) -> list[Trace]:
    return [Trace(piece, _YELLOW, _WIDTH) for piece in tether.pieces()] if tether else []


def notes_on_tether(simulation: Simulation, options: Options) -> list[Note]:
    """What was assumed of the tether, and what it cannot do."""
    if not (settings := options.tether):
        return []
    material = simulation.stepper.tether.cable.material[0]  # type: ignore[union-attr]
    excess = 1000 * (material["mass"] - material["displaced_mass"])
    way = "heavy" if excess > 0 else "light"
    texts = {
        "tether": f"In this water it is {abs(excess):.3g} g/m {way}. "
        "It lies on the seabed, and passes through all else, so it cannot snag."
    }
    for key, unit in (("diameter", "m"), ("mass_per_length", "kg/m")):
        if key not in settings.model_fields_set:
            texts[f"tether.{key}"] = f"Taken as {TetherModel.model_fields[key].default} {unit}."
    if settings.axial_stiffness is None:
        texts["tether.axial_stiffness"] = (
            f"Taken as {settings.stiffness():.3g} N: {MODULUS / 1e9:g} GPa over its section."
        )
    if settings.breaking_load is None:
        texts["tether.breaking_load"] = "None is given, so it never breaks."
    notes = [Note("environment", subject, text) for subject, text in texts.items()]
    if options.control == "kinematic":
        text = "In kinematic mode it follows the vehicle and may break, but cannot hold it back."
        notes.append(Note("environment", "tether", text, True))
    return notes

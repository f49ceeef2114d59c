"""Objectives: what must happen in a scene. A scenario names each by its `type`."""

from halocline.objectives.clear import Clear
from halocline.objectives.grasp import Grasp
from halocline.objectives.inside import Inside
from halocline.objectives.inspect import Inspect
from halocline.objectives.land import Land
from halocline.objectives.numpy_objective import NumpyObjective, SceneState
from halocline.objectives.reach import Reach
from halocline.objectives.release import Release
from halocline.objectives.rest import Rest
from halocline.objectives.taut import Taut
from halocline.objectives.track import Track
from halocline.objectives.turn import Turn
from halocline.objectives.visit import Visit

__all__ = [
    "Clear",
    "Grasp",
    "Inside",
    "Inspect",
    "Land",
    "NumpyObjective",
    "Reach",
    "Release",
    "Rest",
    "SceneState",
    "Taut",
    "Track",
    "Turn",
    "Visit",
]

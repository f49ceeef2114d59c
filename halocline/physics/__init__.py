"""MuJoCo under water: buoyancy, added mass, drag and current, for any model."""

from halocline.physics.simulation import Simulation

__all__ = ["Simulation"]

"""The one solid that bodies with no joint between them make, however a file divides it up."""

from dataclasses import replace

import mujoco
import numpy as np

from halocline._native.compiled import Array, Indices
from halocline.physics.overlaps import uncover
from halocline.physics.shapes import Solid, geom_solids, rotation_of

_LOAD_SENSORS = int(mujoco.mjtSensor.mjSENS_FORCE), int(mujoco.mjtSensor.mjSENS_TORQUE)


def moving_welds(model: mujoco.MjModel) -> list[int]:
    """The top body of each group that moves as one: those that have a joint."""
    return list(np.flatnonzero(model.body_dofnum).tolist())


def gauged_fixtures(model: mujoco.MjModel) -> list[int]:
    """The top body of each fixed group that carries a force or torque sensor.

    The water's force on a fixed body moves nothing, so it is found only where it is measured.
    """
    sites = model.sensor_objid[np.isin(model.sensor_type, _LOAD_SENSORS)]
    bodies = model.site_bodyid[sites]
    fixed = (bodies > 0) & (model.body_dofnum[model.body_weldid[bodies]] == 0)
    return list(np.unique(model.body_rootid[bodies[fixed]]).tolist())


def welded_bodies(model: mujoco.MjModel, body: int) -> list[int]:
    """The body and all that are welded to it. Being fixed to the world joins no two trees."""
    weld, root = model.body_weldid, model.body_rootid
    return list(np.flatnonzero((weld == weld[body]) & (root == root[body])).tolist())


def displacing_geoms(model: mujoco.MjModel, bodies: list[int]) -> Indices:
    """The geoms of these bodies that collide or, if none does, all. The others are only drawn."""
    geoms = np.flatnonzero(np.isin(model.geom_bodyid, bodies))
    collides = (model.geom_contype[geoms] | model.geom_conaffinity[geoms]) != 0
    collides |= np.isin(geoms, (model.pair_geom1, model.pair_geom2))
    return geoms[collides] if collides.any() else geoms


def uncovered_solids(model: mujoco.MjModel, geoms: Indices) -> dict[int, list[Solid]]:
    """The solids of welded geoms, by their body. Water that several share goes to the largest."""
    solids = [solid for geom in geoms.tolist() for solid in geom_solids(model, geom)]
    solids.sort(key=lambda solid: -solid.volume)
    bodies = [int(model.geom_bodyid[solid.geom]) for solid in solids]
    poses = {body: _pose_in_weld(model, body) for body in set(bodies)}
    placed = [solid.moved(*poses[body]) for solid, body in zip(solids, bodies)]
    centers, reaches = np.array([s.center for s in placed]), np.array([s.reach for s in placed])
    found: dict[int, list[Solid]] = {}
    for index, (solid, body) in enumerate(zip(solids, bodies)):
        distances = np.linalg.norm(centers[:index] - centers[index], axis=1)
        near = np.flatnonzero(distances < reaches[:index] + reaches[index])
        part = uncover(placed[index], [placed[other] for other in near])
        if part.share > 0:
            found.setdefault(body, []).append(replace(part, center=solid.center, axes=solid.axes))
    return found


def _pose_in_weld(model: mujoco.MjModel, body: int) -> tuple[Array, Array]:
    """A body's position and rotation in the frame of the top body that it is welded to."""
    position, rotation = np.zeros(3), np.eye(3)
    while body not in (0, model.body_weldid[body]):
        turn = rotation_of(model.body_quat[body])
        position, rotation = model.body_pos[body] + turn @ position, turn @ rotation
        body = model.body_parentid[body]
    return position, rotation

"""Props and obstacles that are there, and that no controller is told of."""

import mujoco
import numpy as np

from halocline.scenes.scene import Scene


def unknown_roots(scene: Scene, model: mujoco.MjModel) -> list[int]:
    """The top body of each prop and obstacle that is not `known`."""
    names = [prop.name for prop in scene.props if not prop.known]
    names += [f"obstacle{n}" for n, obstacle in enumerate(scene.obstacles, 1) if not obstacle.known]
    return [model.body(name).id for name in names]


def hide_unknown(scene: Scene, nominal: mujoco.MjModel) -> None:
    """Let nothing collide with them in a controller's model. Every body keeps its number."""
    bodies = np.isin(nominal.body_rootid, unknown_roots(scene, nominal))
    geoms = bodies[nominal.geom_bodyid]
    nominal.geom_contype[geoms] = nominal.geom_conaffinity[geoms] = 0
    nominal.body_contype[bodies] = nominal.body_conaffinity[bodies] = 0

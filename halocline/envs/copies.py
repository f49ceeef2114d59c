"""Many copies of one environment, in as little memory as they can take."""

import copy
from typing import Any

from halocline.envs.environment import Environment


def make_copies(
    env_type: type[Environment[Any]], options: dict[str, Any], count: int, lanes: int
) -> list[Environment[Any]]:
    """They share what never changes. Those of one of the pool's `lanes` share scratch memory too.

    Their models have no textures or ornaments, unless something draws them.
    """
    first = env_type.__new__(env_type)
    first.keeps_appearance = False
    env_type.__init__(first, **options)
    envs, constants = [first], {id(part): part for part in _constants(first)}
    for index in range(1, count):
        shared = dict(constants)
        if index >= lanes:
            shared |= zip(map(id, _scratch(first)), _scratch(envs[index % lanes]))
        envs.append(copy.deepcopy(first, shared))
    return envs


def _constants(env: Environment[Any]) -> list[Any]:
    """What no reset or step changes."""
    parts: list[Any] = [env.options, env.options.flow.function, env.scene, *env.objectives]
    parts += [env.simulation.stepper.water.triangles, *env.readings.constants()]
    if tether := env.simulation.tether:
        parts += [tether.cable.ground.heights, tether.cable.path, tether.cable.schedule]
    for plant in (robot.plant for robot in env.robots):
        parts += [plant, *vars(plant).values(), plant.nominal.model]
        parts.append(plant.nominal.stepper.water.triangles)
    return parts


def _scratch(env: Environment[Any]) -> list[Any]:
    """What holds nothing from one step to the next: the models in which the servos calculate."""
    servos = (getattr(robot.drive, "servos", None) for robot in env.robots)
    return [each.nominal for each in servos if each]

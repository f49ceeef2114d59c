"""Gymnasium environments. Make them by id, with `gymnasium.make`."""

import gymnasium

ENVIRONMENTS = {
    "halocline/Transport-v0": "halocline.envs.transport:TransportEnv",
}


def register_environments() -> None:
    for name, entry_point in ENVIRONMENTS.items():
        if name not in gymnasium.registry:
            gymnasium.register(name, entry_point)

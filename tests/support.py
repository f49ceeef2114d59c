"""What several test files share."""

import gymnasium
import mujoco
import numpy as np

import halocline
from halocline.experiments.episode import Episode


def water_spec(bodies, numerics=None, extra="", density=1000.0, **options):
    """A model in water. `options` are attributes of <option>."""
    numerics = {"water:density": density} | (numerics or {})
    custom = "".join(
        f'<numeric name="{name}" data="{" ".join(map(repr, np.ravel(value).tolist()))}"/>'
        for name, value in numerics.items()
        if value is not None
    )
    attributes = " ".join(f'{key}="{value}"' for key, value in options.items())
    return mujoco.MjSpec.from_string(
        f'<mujoco><compiler angle="radian"/><option {attributes}/><custom>{custom}</custom>'
        f"<worldbody>{bodies}</worldbody>{extra}</mujoco>"
    )


def run_episode(env, policy, seed):
    """The episode, once it has ended, and its log."""
    episode = Episode(env.unwrapped, policy, seed)
    rows = [{name: np.array(value) for name, value in row.items()} for row in episode]
    return episode, {name: np.array([row[name] for row in rows]) for name in rows[0]}


def make(env_id, policy="icat", **options):
    env = gymnasium.make(env_id, **options)
    return env, halocline.make_policy(policy, env)

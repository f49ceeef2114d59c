"""Policies by name. Nothing heavy is imported until one is made."""

import importlib
import os
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import gymnasium

from halocline.errors import InputError, check_name

if TYPE_CHECKING:
    from halocline.controllers.policy import Policy


class Entry(NamedTuple):
    description: str
    factory: str  # `module:function`, which takes the environment, the options and their frame.
    inherits: tuple[str, ...] = ()  # The keys that it takes over from another policy's table.

    def make(self, env: Any, options: dict[str, Any], frame: str = "nwu") -> "Policy":
        policy: Policy = load_factory(self.factory)(env.unwrapped, options, frame)
        return policy


_FACTORIES = "halocline.experiments.factories"
_MISSION = ("tasks", "actions", "ramp_time")

POLICIES = {
    "icat": Entry(
        "Smooth task priority with inequality objectives", f"{_FACTORIES}:icat", _MISSION
    ),
    "zero": Entry("Always the zero action", f"{_FACTORIES}:zero"),
}


def make_policy(name: str, env: gymnasium.Env[Any, Any], **options: Any) -> "Policy":
    """A built-in policy for an environment: call `reset()` on it, then `policy(observation)`.

    Args:
        name: One that `halocline list` shows.
        env: One of Halocline's environments, wrapped or not.
        options: The keys of a scenario's `[policy]` table. They amend the environment's default
            mission or, if they include both `tasks` and `actions`, replace it.
    """
    check_name("policy", name, POLICIES)
    if not hasattr(getattr(env, "unwrapped", None), "plant"):
        raise InputError(f"env: expected one of Halocline's environments, got {env!r:.60}.")
    return POLICIES[name].make(env, options)


def load_factory(reference: str) -> Callable[..., Any]:
    """The function that `module:factory` names. The working folder is searched too."""
    module_name, _, attribute = reference.partition(":")
    if not module_name.startswith("halocline.") and os.getcwd() not in sys.path:  # noqa: PTH109
        sys.path.append(os.getcwd())  # noqa: PTH109
    try:
        module = importlib.import_module(module_name)
    except (ImportError, ValueError, TypeError, SyntaxError) as error:
        raise InputError(f"policy: cannot import {module_name!r}: {error}.") from None
    public = [name for name, value in vars(module).items() if callable(value) and name[0] != "_"]
    factory: Callable[..., Any] = getattr(module, check_name("policy", attribute, public))
    return factory

"""Finding the members of a folder, so that adding one takes a new file and nothing else."""

import functools
import importlib
import pkgutil
from types import ModuleType
from typing import Any


def module_names(package: str) -> list[str]:
    """The modules of a package, without importing them. One named `_helper` is left out."""
    modules = pkgutil.iter_modules(importlib.import_module(package).__path__)
    return sorted(module.name for module in modules if not module.name.startswith("_"))


def modules(package: str) -> list[ModuleType]:
    return [importlib.import_module(f"{package}.{name}") for name in module_names(package)]


@functools.cache
def classes(package: str, base: type) -> dict[str, Any]:
    """The subclasses of `base` in a package's modules, by the `kind` that each declares."""
    members = [member for module in modules(package) for member in vars(module).values()]
    found = [m for m in members if isinstance(m, type) and base in m.__mro__[1:]]
    return dict(sorted({vars(m)["kind"]: m for m in found if "kind" in vars(m)}.items()))

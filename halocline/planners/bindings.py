"""Binding kernels again and again, as each plan does, without finding their types each time."""

from collections.abc import Callable
from typing import Any

from halocline.compiled import Table, bind
from halocline.controllers.hierarchy import Hierarchy

_ADDRESSES: dict[tuple[Any, ...], int] = {}


def rebind(function: Callable[..., None], parameters: Table, *arguments: Any) -> tuple[int, ...]:
    """`bind`, for a kernel whose `arguments` always have the same types."""
    key = function, parameters.dtype
    if key not in _ADDRESSES:
        _ADDRESSES[key] = bind(function, parameters, *arguments)[0]
    return _ADDRESSES[key], parameters.ctypes.data, len(parameters), parameters.itemsize


class QuickHierarchy(Hierarchy):
    def _bind(self) -> None:
        chain, entries, stack, solver = self.controller
        arguments = chain, stack.jacobian, stack.rows
        entries["kernel"] = [
            rebind(type(task).kernel, self.tables[name], *arguments)
            for name, task in self.tasks.items()
        ]
        solver[0] = rebind(type(self.solver).kernel, self._settings, stack)

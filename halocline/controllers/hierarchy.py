"""Tasks in order of priority, joined to a solver in one compiled call."""

from collections.abc import Container, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from halocline._native.calls import BINDING, bind, invoke
from halocline._native.compiled import Array, Table, fields, inline, lean_kernel, table
from halocline.controllers.rows import LEVEL, ROW, Stack
from halocline.controllers.solvers.solver import Solver
from halocline.controllers.tasks.task import Context, Task
from halocline.errors import InputError
from halocline.kinematics.chain import Chain

ENTRY = fields(kernel=BINDING, start=int, stop=int, fade=float)
"""One task in a hierarchy: its rows, and the factor on their activation."""


class Controller(NamedTuple):
    """A hierarchy as kernels see it."""

    chain: Chain
    entries: Table  # An `ENTRY` for each task.
    stack: Stack
    solver: Table  # One `BINDING`: the solver's kernel with its settings.


@lean_kernel
def control(controller: Controller) -> None:
    """Evaluate every task at the chain's configuration, and solve for `stack.velocity`."""
    evaluate(controller.chain, controller.entries, controller.stack.jacobian, controller.stack.rows)
    invoke(controller.solver[0], (controller.stack,))


@inline
def evaluate(chain: Chain, entries: Table, all_jacobian: Array, all_rows: Table) -> None:
    for index in range(len(entries)):
        entry = entries[index]
        jacobian, rows = all_jacobian[entry.start : entry.stop], all_rows[entry.start : entry.stop]
        if entry.fade > 0:
            for k in range(entry.start * jacobian.shape[1], entry.stop * jacobian.shape[1]):
                all_jacobian.flat[k] = 0.0
            invoke(entry.kernel, (chain, jacobian, rows))
        for row in range(len(rows)):
            rows[row].fade = entry.fade
            rows[row].activation *= entry.fade


class Hierarchy:
    """Ranked tasks and their solver, set up for one robot.

    It builds the arrays of a `Controller`, and links each task's kernel to its rows of the stack.

    Args:
        levels: From the highest priority down, the tasks of each level by name.
        solver: What turns their rows into a velocity.
        context: The robot, and the chain that the tasks read.
        tables: What `build_tasks` gave, for hierarchies that share their tasks' memory.
    """

    def __init__(
        self,
        levels: Sequence[Mapping[str, Task]],
        solver: Solver,
        context: Context,
        tables: Mapping[str, Table] | None = None,
    ) -> None:
        self.tasks = {name: task for level in levels for name, task in level.items()}
        self.solver, self.context = solver, context
        self.tables = tables or build_tasks(self.tasks, context)
        self.interpreted = [name for name, task in self.tasks.items() if task.interpreted]
        self.labels = {name: task.labels(context) for name, task in self.tasks.items()}
        self.rows: dict[str, slice] = {}
        records, count = [], 0
        for level in levels:
            record = {"start": count}
            for name in level:
                self.rows[name] = slice(count, count := count + len(self.labels[name]))
            records.append(record | {"stop": count} | _regularization(level))
        size = context.robot.size
        stack = Stack(
            np.zeros((count, size)),
            np.zeros(count, ROW),
            table(LEVEL, records),
            context.robot.max_speed.copy(),
            context.timestep,
            np.zeros(size),
            np.zeros(solver.memory_size(count, size)),
        )
        entries = [{"start": r.start, "stop": r.stop, "fade": 1.0} for r in self.rows.values()]
        self._settings = solver.build(context)
        self.controller = Controller(
            context.chain, table(ENTRY, entries), stack, np.zeros(1, BINDING)
        )
        self._bind()

    def start(self, running: Container[str] = ()) -> None:
        """Begin at the chain's present configuration, from rest. Tasks `running` just go on."""
        self.controller.stack.velocity[:] = 0
        self.controller.stack.memory[:] = 0
        for name, task in self.tasks.items():
            if name not in running:
                task.start(self.tables[name], self.context)

    def solve(self) -> Array:
        """The system velocity at the chain's present configuration."""
        self.update()
        control(self.controller)
        return self.controller.stack.velocity.copy()

    def find_error(self) -> Exception:
        """The error that a kernel raised inside a `Stage`, which reports only that one failed."""
        try:
            control(self.controller)
        except Exception as error:
            return error
        return MemoryError()

    def admit(self, last: Array, velocity: Array) -> Array:
        """A blend of this hierarchy's answer with others, kept within its solver's bounds."""
        return self.solver.admit(self._settings, self.controller.stack, last, velocity)

    def update(self) -> None:
        """Run the tasks that are written in Python, as `control` cannot."""
        for name in self.interpreted:
            self.tasks[name].update(self.tables[name], self.context)

    def _bind(self) -> None:
        chain, entries, stack, solver = self.controller
        for entry, (name, task) in zip(entries, self.tasks.items()):
            entry["kernel"] = bind(
                type(task).kernel, self.tables[name], chain, stack.jacobian, stack.rows
            )
        solver[0] = bind(type(self.solver).kernel, self._settings, stack)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._bind()


def build_tasks(tasks: Mapping[str, Task], context: Context) -> dict[str, Table]:
    return {name: _build(name, task, context) for name, task in tasks.items()}


def _build(name: str, task: Task, context: Context) -> Table:
    try:
        return task.build(context)
    except InputError as error:
        raise InputError(f"policy.tasks.{name}.{error}") from None


def _regularization(level: Mapping[str, Task]) -> dict[str, Any]:
    """Tasks that share a level share the lightest damping among them."""
    return {
        "damping": min(task.damping for task in level.values()),
        "threshold": min(task.threshold for task in level.values()),
    }

"""Solvers: each turns a stack of task rows into a system velocity."""

from halocline.controllers.solvers.icat import ICAT
from halocline.controllers.solvers.solver import Solver

SOLVERS: dict[str, type[Solver]] = {
    "icat": ICAT,
}

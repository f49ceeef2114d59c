"""Task-priority and dynamic controllers."""

from halocline.controllers.solvers.icat import icat

__all__ = ["icat"]

"""Task-priority and dynamic controllers."""

from halocline.controllers.solvers.icat import icat
from halocline.controllers.tasks.numpy_task import Equality, Inequality, Kinematics, NumpyTask

__all__ = ["Equality", "Inequality", "Kinematics", "NumpyTask", "icat"]

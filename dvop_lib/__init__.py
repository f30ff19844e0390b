"""The Dynamical Vehicle Orienteering Problem. The names in `__all__` are public; all other modules are private."""

from dvop_lib.model import instances
from dvop_lib.model.errors import InputError, OutOfReachError, SolverError
from dvop_lib.model.plan import Plan
from dvop_lib.model.problem import Problem, Vehicle
from dvop_lib.model.trajectory import Trajectory
from dvop_lib.solve import solve

__all__ = [
    "InputError",
    "OutOfReachError",
    "Plan",
    "Problem",
    "SolverError",
    "Trajectory",
    "Vehicle",
    "instances",
    "solve",
]

"""The Dynamical Vehicle Orienteering Problem. The names in `__all__` are public; all other modules are private.

The paper's methods are in `model`, `flight`, `bounds` and `search`, and each of those says which of its files they are.
The modules at this level, `files` and `proof` are ours.
"""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from dvop_lib.files.exports import export
from dvop_lib.files.plans import read_plan, verify, write_plan
from dvop_lib.files.problems import read_problem, write_problem
from dvop_lib.model import instances
from dvop_lib.model.errors import InputError, OutOfReachError, SolverError
from dvop_lib.model.plan import Plan
from dvop_lib.model.problem import Problem, Vehicle
from dvop_lib.model.trajectory import Trajectory
from dvop_lib.solve import route, solve, solve_budgets
from dvop_lib.summary import summary

if TYPE_CHECKING:
    from dvop_lib import plots

__all__ = [
    "InputError",
    "OutOfReachError",
    "Plan",
    "Problem",
    "SolverError",
    "Trajectory",
    "Vehicle",
    "export",
    "instances",
    "plots",
    "read_plan",
    "read_problem",
    "route",
    "solve",
    "solve_budgets",
    "summary",
    "verify",
    "write_plan",
    "write_problem",
]


def __getattr__(name: str) -> ModuleType:
    if name == "plots":  # on first use, since matplotlib is slow to import
        return import_module("dvop_lib.plots")
    raise AttributeError(f"module 'dvop_lib' has no attribute {name!r}")

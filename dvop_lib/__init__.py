"""The Dynamical Vehicle Orienteering Problem. The names in `__all__` are public; all other modules are private.

This package holds the model and the paper's methods. Our own methods, the files and the pictures are in `dvop_planner`,
which is imported when one of its names is first used.
"""

from typing import TYPE_CHECKING

from dvop_lib import planner
from dvop_lib.model import instances
from dvop_lib.model.errors import InputError, OutOfReachError, SolverError
from dvop_lib.model.plan import Plan
from dvop_lib.model.problem import Problem, Vehicle
from dvop_lib.model.trajectory import Trajectory
from dvop_lib.solve import solve, solve_budgets

if TYPE_CHECKING:
    from dvop_planner.files.exports import export
    from dvop_planner.files.plans import read_plan, verify, write_plan
    from dvop_planner.files.problems import read_problem, write_problem
    from dvop_planner.planning.route import route
    from dvop_planner.planning.sorties import solve_sorties
    from dvop_planner.reports.pictures import plots
    from dvop_planner.reports.summary import summary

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
    "solve_sorties",
    "summary",
    "verify",
    "write_plan",
    "write_problem",
]


if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'dvop_lib' has no attribute {name!r}")
        return getattr(planner, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})

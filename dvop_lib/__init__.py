"""The Dynamical Vehicle Orienteering Problem. The names in `__all__` are public; all other modules are private.

This file, `solve.py` and `old_paths.py` are the front door, which stands above both packages. Behind it, `dvop_lib`
holds the paper's model and methods, and `dvop_planner` all that is ours. A name from the planner is imported when it is
first used, so that starting is quick and the paper's modules run without the planner.
"""

from typing import TYPE_CHECKING

from dvop_lib.model.errors import InputError, OutOfReachError, SolverError
from dvop_lib.old_paths import forward_old_paths
from dvop_lib.solve import solve, solve_budgets

if TYPE_CHECKING:  # what editors and type checkers see of the names that `_imported` gives
    from dvop_lib.model.trajectory import Trajectory
    from dvop_planner.files.exports import export
    from dvop_planner.files.plans import read_plan, verify, write_plan
    from dvop_planner.files.problems import read_problem, write_problem
    from dvop_planner.model import instances
    from dvop_planner.model.plan import Plan
    from dvop_planner.model.problem import Problem
    from dvop_planner.model.vehicle import Vehicle
    from dvop_planner.planning.replan import replan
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
    "replan",
    "route",
    "solve",
    "solve_budgets",
    "solve_sorties",
    "summary",
    "verify",
    "write_plan",
    "write_problem",
]


def _imported(name: str) -> object:
    """Import a public name, and no more of the planner than it needs."""
    match name:
        case "Trajectory":
            from dvop_lib.model.trajectory import Trajectory
        case "export":
            from dvop_planner.files.exports import export
        case "read_plan" | "verify" | "write_plan":
            from dvop_planner.files.plans import read_plan, verify, write_plan
        case "read_problem" | "write_problem":
            from dvop_planner.files.problems import read_problem, write_problem
        case "instances":
            from dvop_planner.model import instances
        case "Plan":
            from dvop_planner.model.plan import Plan
        case "Problem":
            from dvop_planner.model.problem import Problem
        case "Vehicle":
            from dvop_planner.model.vehicle import Vehicle
        case "replan":
            from dvop_planner.planning.replan import replan
        case "route":
            from dvop_planner.planning.route import route
        case "solve_sorties":
            from dvop_planner.planning.sorties import solve_sorties
        case "plots":
            from dvop_planner.reports.pictures import plots
        case "summary":
            from dvop_planner.reports.summary import summary
        case _:
            raise AttributeError(f"module 'dvop_lib' has no attribute {name!r}")
    return locals()[name]


if not TYPE_CHECKING:  # or a type checker would accept any misspelt name
    __getattr__ = _imported


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


forward_old_paths()

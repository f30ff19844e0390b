"""The table of methods. `solve`, `solve_budgets`, `solve_sorties`, the command and the workflow all read it.

Each search is imported only when it is prepared, since that loads the compiler. docs/developing.md says how to add one.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple

from dvop_lib.model.errors import InputError
from dvop_planner.model.plan import Solution
from dvop_planner.model.problem import NO_CONSTRAINTS, Problem
from dvop_planner.model.vehicle import VEHICLE_ENVELOPE

if TYPE_CHECKING:
    from dvop_lib.runtime.stopping import StoppingCriterion

MILP_SOLVERS = ("gurobi", "scip", "table")
FLIGHT_SOLVERS = ("nlp", "cone")


class Options(NamedTuple):
    """The options of a solve, once they are checked."""

    seed: int = 0
    time_limit: float | None = None
    threads: int = 1
    warm_start: tuple[int, ...] = ()
    milp: str | None = None
    flights: str | None = None
    as_waypoints: bool = False


# A search returns None if it finds no trajectory. It may keep its tables from one budget to the next smaller one.
Search = Callable[[Problem, "StoppingCriterion"], Solution | None]
SortieCount = int | Literal["all"]
# A search for sorties takes their count, and the most of them that "all" may mean.
SortieSearch = Callable[[SortieCount, int, "StoppingCriterion"], list[Solution]]


@dataclass(frozen=True, kw_only=True)
class Method:
    """One row of the table.

    Of the fields that the paper's problem lacks, a method keeps those that it `honours`, and plans without those that
    it `drops`, with a warning. It refuses a problem with any other limit or constraint.
    """

    name: str
    origin: Literal["our", "the paper's"]
    purpose: str  # for the command's help
    module: str  # of its search, by which the workflow knows what code an experiment runs
    prepare: Callable[[Options], Search]
    options: tuple[str, ...] = ()  # those that it uses, besides the seed and the time limit
    honours: tuple[str, ...] = ()
    drops: tuple[str, ...] = ()
    is_interruptible: bool = False  # whether Ctrl-C ends the search with the best plan so far
    prepare_sorties: Callable[[Problem, Options], SortieSearch] | None = None


def _fast(options: Options) -> Search:
    from dvop_planner.fast.search import search

    return lambda problem, stopping: search(problem, stopping, options.seed, options.warm_start, options.threads)


def _fast_sorties(problem: Problem, options: Options) -> SortieSearch:
    from dvop_planner.constraints.reach import check_required, why_barred
    from dvop_planner.fast.first_use import compile_side_by_side
    from dvop_planner.fast.sorties import search_all, search_sorties
    from dvop_planner.runtime.threads import using_threads

    check_required(problem, why_barred(problem))  # before any wait for the compiler
    compile_side_by_side()

    def search(count: SortieCount, most: int, stopping: StoppingCriterion) -> list[Solution]:
        with using_threads(options.threads):
            if count == "all":
                return list(search_all(problem, most, stopping, options.seed))
            return list(search_sorties(problem, count, stopping, options.seed))

    return search


def _exact(options: Options) -> Search:
    from dvop_planner.exact.search import Tables, search

    tables = Tables()
    return lambda problem, stopping: search(
        problem, stopping, options.seed, warm_start=options.warm_start, tables=tables, threads=options.threads
    )


def _lns(options: Options) -> Search:
    from dvop_lib.search.lns import search

    return lambda problem, stopping: search(problem, stopping, options.seed).solution


def _bnb(options: Options) -> Search:
    from dvop_lib.search.bnb import Shared, search

    shared = Shared()

    def solution(problem: Problem, stopping: StoppingCriterion) -> Solution | None:
        return search(problem, stopping, options.seed, options.milp, options.flights, shared=shared).solution

    return solution


_ENVELOPE = (*VEHICLE_ENVELOPE, "floor", "ceiling")
# These are spelt out, so that a new field is refused until the searches keep it and it is listed here.
_CONSTRAINTS = ("holds", "required", "takeoff", "keep_out", "keep_in", "max_deviation")

_ROWS = (
    Method(
        name="fast",
        origin="our",
        purpose="heuristic",
        module="dvop_planner.fast.search",
        prepare=_fast,
        options=("warm_start", "threads", "as_waypoints"),
        honours=_ENVELOPE + _CONSTRAINTS,
        prepare_sorties=_fast_sorties,
    ),
    Method(
        name="exact",
        origin="our",
        purpose="search that proves the optimum",
        module="dvop_planner.exact.search",
        prepare=_exact,
        options=("warm_start", "threads"),
        honours=_ENVELOPE + _CONSTRAINTS,
        is_interruptible=True,
    ),
    Method(
        name="lns",
        origin="the paper's",
        purpose="heuristic",
        module="dvop_lib.search.lns",
        prepare=_lns,
        drops=tuple(NO_CONSTRAINTS),
    ),
    Method(
        name="bnb",
        origin="the paper's",
        purpose="branch and bound",
        module="dvop_lib.search.bnb",
        prepare=_bnb,
        options=("milp", "flights"),
        drops=tuple(NO_CONSTRAINTS),
        is_interruptible=True,
    ),
)
METHODS = {method.name: method for method in _ROWS}


def method_named(name: object) -> Method:
    if not isinstance(name, str) or name not in METHODS:
        raise InputError(f"method must be one of {', '.join(METHODS)}, not {name!r}")
    return METHODS[name]


def methods_with(option: str) -> list[str]:
    """Return the names of the methods that use an option."""
    if option not in Options._fields:
        raise KeyError(option)
    return [name for name, method in METHODS.items() if option in method.options]

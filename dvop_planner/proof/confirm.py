"""Hand a plan's bounds to the checker, with hints and a progress line, and put its answer into words."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager

from dvop_lib.model.errors import InputError
from dvop_lib.runtime.stopping import StoppingCriterion
from dvop_planner.model.documents import problem_document
from dvop_planner.model.plan import Plan
from dvop_planner.model.problem import Problem
from dvop_planner.proof import checker
from dvop_planner.proof.hints import propose

_MOST_NAMED = 40  # targets of a route


def proof_faults(plan: Plan) -> list[str]:
    """Return a fault for each bound that is not confirmed. If the plan cannot be checked, raise `InputError`."""
    faults = []
    if plan.reward_upper_bound is not None:
        faults += reward_faults(plan.problem, plan.reward_upper_bound)
    if plan.duration_lower_bound is not None:
        faults += duration_faults(plan.problem, plan.sequence, plan.duration_lower_bound)
    return faults


def reward_faults(problem: Problem, claim: float) -> list[str]:
    """Return a fault unless the checker confirms that no trajectory within the budget collects more than `claim`."""
    with _checking(problem) as hints:
        route = checker.unrefuted_route(problem_document(problem), claim, hints)
    if route is None:
        return []
    return [
        f"reward_upper_bound {claim:.16g} is not confirmed: {_named(route)} collects "
        f"{problem.reward_of(route):.16g}, and may fit the budget"
    ]


def duration_faults(problem: Problem, sequence: Sequence[int], claim: float) -> list[str]:
    """Return a fault unless the checker confirms that no trajectory through `sequence` is faster than `claim`."""
    with _checking(problem) as hints:
        if checker.confirms_duration(problem_document(problem), sequence, claim, hints):
            return []
    return [f"duration_lower_bound {claim:.10g} is not confirmed: {_named(sequence)} may be flown faster"]


@contextmanager
def _checking(problem: Problem) -> Iterator[checker.Hints]:
    """Yield a function that gives hints and shows the progress. Refuse a problem that the checker cannot take."""
    if problem.constraints:
        raise InputError(f"beyond the proof checker: the problem has constraints ({', '.join(problem.constraints)})")
    if problem.envelope:
        raise InputError(f"beyond the proof checker: the problem has an envelope ({', '.join(problem.envelope)})")
    asked = 0

    def hints(query: checker.Query) -> checker.Hint:
        nonlocal asked
        asked += len(query.legs)
        stopping.show(f"checking the proof; {asked:,} bounds")
        return propose(problem.vehicle, query)

    try:
        with closing(StoppingCriterion()) as stopping:
            yield hints
    except checker.TooManyTargetsError as error:
        raise InputError(f"beyond the proof checker: {error}") from None


def _named(route: Sequence[int]) -> str:
    """Name a route in a message, and cut a long one short."""
    if not route:
        return "the direct route"
    more = f" and {len(route) - _MOST_NAMED:,} more" if len(route) > _MOST_NAMED else ""
    return f"the route through targets {list(route[:_MOST_NAMED])}{more}"

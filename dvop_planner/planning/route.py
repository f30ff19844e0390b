"""Fly the targets in the order given."""

from dvop_lib.model.errors import InputError
from dvop_lib.runtime.interrupts import plain_interrupts
from dvop_planner.model.plan import Plan
from dvop_planner.model.problem import Problem
from dvop_planner.planning.plans import verified


@plain_interrupts()
def route(problem: Problem) -> Plan:
    """Fly every target in the listed order as fast as possible, whatever the budget, with a lower bound on the time."""
    from dvop_lib.runtime.stopping import StoppingCriterion  # late, like the next two, since they load the compiler
    from dvop_planner.constraints.reach import detours, why_barred
    from dvop_planner.constraints.trajectories import fastest_flight

    stopping = StoppingCriterion()
    problem = Problem.of(problem).replace(budget=None)
    for i, reason in why_barred(problem).items():
        name = f" ({problem.names[i]!r})" if problem.names else ""
        raise InputError(f"target {i}{name} is {reason}, but route visits every target")
    sequence = tuple(range(len(problem.targets)))
    lower_bound, trajectory = fastest_flight(problem, sequence)
    plan = Plan(
        problem,
        method="route",
        seed=0,
        sequence=sequence,
        trajectory=trajectory,
        duration_lower_bound=lower_bound,
        detours=detours(problem, sequence),
        cpu_seconds=stopping.cpu_seconds,
    )
    return verified(plan)

"""The classical problem for PyVRP, a solver of vehicle routing with prizes. Its budget is a length."""

import time
import warnings
from typing import NamedTuple

import numpy as np

import dvop_lib as dv
from experiments.benchmarks import UnavailableError

_BUDGET_UNITS = 10**6  # PyVRP takes whole numbers


class Setup(NamedTuple):
    """All are relative to the *rate*: the reward of all targets over the length of all flights."""

    prize_rate: float  # in PyVRP's cost of a length, which should only break ties
    greatest_penalty: float  # for a length over the budget; PyVRP starts at half of it
    solutions_between_updates: int  # of that penalty


# The best of six that were tried on the files for design. PyVRP's default penalty starts so high, and falls so
# slowly, that it does far worse within seconds.
SETUP = Setup(prize_rate=100, greatest_penalty=4, solutions_between_updates=15)


def pyvrp_reward(problem: dv.Problem, flights: int, cpu_seconds: float, setup: Setup = SETUP) -> float:
    """The reward of its best routes after that much CPU time, which does not count building the model."""
    try:
        import pyvrp
    except ImportError:
        raise UnavailableError("it needs PyVRP: install the extra `benchmark`") from None
    assert problem.budget
    points = problem.waypoints()[:, :2]
    end = len(points) - 1
    lengths = np.linalg.norm(points[:, None] - points, axis=2) * _BUDGET_UNITS / problem.budget
    distances = lengths.round().astype(np.int64)
    prizes = np.array(problem.rewards) * setup.prize_rate * flights * _BUDGET_UNITS / sum(problem.rewards)
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(x, y) for x, y in points],
        clients=[pyvrp.Client(i, prize=round(prize), required=False) for i, prize in enumerate(prizes, 1)],
        depots=[pyvrp.Depot(0), pyvrp.Depot(end)],
        vehicle_types=[pyvrp.VehicleType(flights, start_depot=0, end_depot=1, max_distance=_BUDGET_UNITS)],
        distance_matrices=[distances],
        duration_matrices=[np.zeros_like(distances)],
    )
    penalty = pyvrp.PenaltyParams(
        solutions_between_updates=setup.solutions_between_updates, max_penalty=setup.greatest_penalty * setup.prize_rate
    )
    deadline = time.process_time() + cpu_seconds
    with warnings.catch_warnings(action="ignore"):
        result = pyvrp.solve(
            data,
            stop=lambda best_cost: time.process_time() > deadline,
            collect_stats=False,
            params=pyvrp.SolveParams(penalty=penalty),
        )
    if not result.is_feasible():
        return 0.0
    return problem.reward_of(visit.idx for route in result.best.routes() for visit in route if visit.is_client())

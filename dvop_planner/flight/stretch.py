"""Close the one gap of the cone programs: a solution may fly a leg further than it is long (σT > L).

The ratio σT/L is the leg's stretch. `split` is a branch and bound on the legs' durations, which raises the lower bound.
`unstretch` is a penalty method, which turns an inner solution into a trajectory (docs/flight-time.md, "Stretch").
"""

import heapq
from collections.abc import Callable
from itertools import count
from typing import NamedTuple

import numpy as np

from dvop_planner.flight.cone.lanes import WIDTH
from dvop_planner.flight.cone.limits import Conditions, leg_lengths
from dvop_planner.flight.cone.solver import Result, solve_programs

TOLERANCE = 1e-8  # of the interior-point method
_SETTLED = 1e-4  # a relative stretch that is no longer worth a split
_HARMLESS = 1e-7  # metres of stretch that the verifier cannot see
_MOST_BATCHES = 300  # of `WIDTH` parts
_PENALTY_ROUNDS = 30


class Effort(NamedTuple):
    """`cells` is the most in one program, and also limits the splits. The work ends early once `stop` returns True."""

    cells: int = 60_000  # some 400 MB
    stop: Callable[[], bool] = lambda: False
    coarsest: int = 12  # the cells a leg to begin with, if `cells` allows them
    splits: bool = True  # without them, `unstretch` alone finds a trajectory: sooner, but not always the fastest


FULL = Effort()


class Part(NamedTuple):
    """A part is a range of durations for each leg, with the program's solution within them. Parts sort by bound."""

    bound: float
    serial: int  # breaks ties
    shortest: np.ndarray
    longest: np.ndarray
    solution: Result


class _Ranges(NamedTuple):
    """These are the ranges of a part that is not solved yet, and the bound that it inherits."""

    parent_bound: float
    shortest: np.ndarray
    longest: np.ndarray


def whole_parts(legs: np.ndarray, conditions: Conditions, cells: int, cutoff: float) -> list[Part]:
    """Solve the inner and the outer program with no range split, and return them in that order.

    Side by side in the lanes, they take the time of one. Either stops once its bound exceeds `cutoff`.
    """
    routes = np.stack([legs, legs])
    result = solve_programs(routes, conditions, cells, inner=[True, False], thresholds=cutoff, tolerance=TOLERANCE)
    ranges = _unsplit(len(legs))
    return [Part(float(row.bounds), -1, ranges.shortest, ranges.longest, row) for row in _rows(result)]


def split(
    legs: np.ndarray,
    conditions: Conditions,
    cells: int,
    cutoff: float,
    inner: bool = False,
    effort: Effort = FULL,
    whole: Part | None = None,
) -> Part:
    """Split the range of the most stretched leg's duration, best bound first, and return the part of least bound.

    It ends when that part has no stretch, its bound exceeds `cutoff`, or the effort is spent. `whole` is the program
    with no range split, if the caller has solved it.
    """
    serials = count()
    lengths = leg_lengths(legs, conditions)

    def solve(batch: list[_Ranges]) -> list[Part]:
        result = solve_programs(
            np.broadcast_to(legs, (len(batch), *legs.shape)),
            conditions,
            cells,
            inner=inner,
            shortest=np.array([ranges.shortest for ranges in batch]),
            longest=np.array([ranges.longest for ranges in batch]),
            thresholds=cutoff,
            tolerance=TOLERANCE,
        )
        bounds = np.maximum([ranges.parent_bound for ranges in batch], result.bounds).tolist()
        return [
            Part(bound, next(serials), ranges.shortest, ranges.longest, solution)
            for bound, ranges, solution in zip(bounds, batch, _rows(result), strict=True)
        ]

    def needs_split(part: Part) -> bool:
        return part.bound <= cutoff and _stretch(lengths, part.solution).max() > 1 + _SETTLED

    heap = [whole] if whole else solve([_unsplit(len(legs))])
    affordable_batches = 2 * effort.cells // (cells * len(legs))
    for _ in range(min(affordable_batches, _MOST_BATCHES) if effort.splits else 0):
        batch: list[_Ranges] = []
        while heap and len(batch) < WIDTH and needs_split(heap[0]) and not effort.stop():
            batch += _halves(heapq.heappop(heap), lengths)
        if not batch:
            break
        for part in solve(batch):
            heapq.heappush(heap, part)
    return heap[0]


def is_flight(legs: np.ndarray, conditions: Conditions, part: Part, cutoff: float) -> bool:
    """Tell whether an inner solution is within the cutoff, and has no stretch that is worth a split."""
    return part.bound <= cutoff and _stretch(leg_lengths(legs, conditions), part.solution).max() <= 1 + _SETTLED


def _unsplit(legs: int) -> _Ranges:
    """Return ranges that allow every duration."""
    return _Ranges(0.0, np.zeros(legs), np.full(legs, np.inf))


def _halves(part: Part, lengths: np.ndarray) -> list[_Ranges]:
    """Cut the range of the part's most stretched leg in two, at the T where its σ and T, scaled alike, give σT = L."""
    stretch = _stretch(lengths, part.solution)
    leg = int(stretch.argmax())
    cut = np.clip(part.solution.durations[leg] / np.sqrt(stretch[leg]), part.shortest[leg], part.longest[leg])
    is_cut = np.arange(len(lengths)) == leg
    return [
        _Ranges(part.bound, part.shortest, np.where(is_cut, cut, part.longest)),
        _Ranges(part.bound, np.where(is_cut, cut, part.shortest), part.longest),
    ]


def unstretch(legs: np.ndarray, conditions: Conditions, cells: int, part: Part, effort: Effort) -> Result:
    """Return an inner solution with no stretch, near that of `part`, or the last one tried if the effort runs out.

    σT₀/L + T/T₀ is at least 2√(σT/L), and 2 only without stretch and at the anchor T = T₀. A rising price on it is
    therefore an exact penalty which, unlike an equation for σ, never makes the program infeasible.
    """
    lengths = leg_lengths(legs, conditions)
    solution = part.solution
    was_split = (part.shortest > 0) | (part.longest < np.inf)
    penalties = np.where(was_split, solution.durations.mean(), 0)
    previous_stretch = np.full(len(legs), np.inf)
    for _ in range(_PENALTY_ROUNDS):
        stretch = _stretch(lengths, solution)
        is_stretched = stretch > 1 + 10 * TOLERANCE
        if not is_stretched.any() or effort.stop():
            break

        # A leg whose stretch resists a high penalty gets a later anchor, since any leg can be flown slowly enough.
        mean_duration = solution.durations.mean()
        has_not_halved = stretch - 1 > 0.5 * (previous_stretch - 1)
        is_stuck = is_stretched & (penalties > 100 * mean_duration) & has_not_halved
        anchors = solution.durations * np.where(is_stuck, 3, 1 / np.sqrt(stretch))
        raised = np.clip(3 * penalties, 0.3 * mean_duration, 300 * mean_duration)
        penalties = np.where(is_stretched, raised, penalties)
        previous_stretch = stretch

        result = solve_programs(
            legs[None],
            conditions,
            cells,
            inner=True,
            weights=1 + penalties / anchors,
            prices=penalties * anchors / np.where(lengths > 0, lengths, 1),
            tolerance=TOLERANCE / 10,
        )
        [solution] = _rows(result)
    return solution


def _rows(result: Result) -> list[Result]:
    """Return a result for each route, whose arrays lack the first axis."""
    return [Result(*row) for row in zip(*result, strict=True)]


def _stretch(lengths: np.ndarray, solution: Result) -> np.ndarray:
    """Return σT/L of each leg. It counts as 1 where it does no harm, and for a leg of no length."""
    flown = solution.mean_speeds * solution.durations
    matters = (flown > lengths + _HARMLESS) & (lengths > 0)
    return np.divide(flown, lengths, out=np.ones_like(flown), where=matters)

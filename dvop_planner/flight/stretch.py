"""Close the one gap of the cone programs: a solution may fly a leg further than it is long (σT > L)."""

import heapq
from collections.abc import Callable
from itertools import count
from typing import NamedTuple

import numpy as np

from dvop_planner.flight.cone.limits import Conditions, leg_lengths
from dvop_planner.flight.cone.solver import Result, solve_programs

TOLERANCE = 1e-8  # of the interior-point method
_SETTLED = 1e-4  # a relative stretch that is no longer worth a split
_HARMLESS = 1e-7  # metres of stretch that the verifier cannot see
_MOST_SPLITS = 300  # batches of eight parts
_PENALTY_ROUNDS = 30


class Effort(NamedTuple):
    """The most cells in one program, which also limits the splits, and when to give up."""

    cells: int = 60_000  # some 400 MB
    stop: Callable[[], bool] = lambda: False


FULL = Effort()


class Part(NamedTuple):
    """A range of durations for each leg, and the program's solution within them."""

    bound: float
    serial: int
    shortest: np.ndarray
    longest: np.ndarray
    solution: Result


def whole_parts(legs: np.ndarray, conditions: Conditions, cells: int, ceiling: float) -> list[Part]:
    """The inner and the outer program with no range split. Side by side in the lanes, they take the time of one."""
    routes, ranges = np.stack([legs, legs]), (np.zeros(len(legs)), np.full(len(legs), np.inf))
    result = solve_programs(routes, conditions, cells, inner=[True, False], thresholds=ceiling, tolerance=TOLERANCE)
    return [Part(float(row[0]), -1, *ranges, Result(*row)) for row in zip(*result, strict=True)]


def split(
    legs: np.ndarray,
    conditions: Conditions,
    cells: int,
    ceiling: float,
    inner: bool = False,
    effort: Effort = FULL,
    whole: Part | None = None,
) -> Part:
    """Split the range of the most stretched leg, best bound first. The part returned has the least bound of all."""
    serials, lengths = count(), leg_lengths(legs, conditions)

    def solve(ranges: list[tuple[float, np.ndarray, np.ndarray]]) -> list[Part]:
        floors, shortest, longest = map(np.array, zip(*ranges, strict=True))
        routes = np.broadcast_to(legs, (len(ranges), *legs.shape))
        result = solve_programs(
            routes, conditions, cells, inner=inner, shortest=shortest, longest=longest, thresholds=ceiling,
            tolerance=TOLERANCE,
        )  # fmt: skip
        bounds, rows = np.maximum(floors, result.bounds), map(Result._make, zip(*result, strict=True))
        return list(map(Part, bounds.tolist(), serials, shortest, longest, rows))

    def is_open(part: Part) -> bool:
        return part.bound <= ceiling and _stretch(lengths, part.solution).max() > 1 + _SETTLED

    parts = [whole] if whole else solve([(0.0, np.zeros(len(legs)), np.full(len(legs), np.inf))])
    for _ in range(min(2 * effort.cells // (cells * len(legs)), _MOST_SPLITS)):
        halves: list[tuple[float, np.ndarray, np.ndarray]] = []
        while parts and len(halves) < 8 and is_open(parts[0]) and not effort.stop():
            part = heapq.heappop(parts)
            stretch = _stretch(lengths, part.solution)
            leg = int(stretch.argmax())
            cut = np.clip(part.solution.durations[leg] / np.sqrt(stretch[leg]), part.shortest[leg], part.longest[leg])
            here = np.arange(len(legs)) == leg
            halves.append((part.bound, part.shortest, np.where(here, cut, part.longest)))
            halves.append((part.bound, np.where(here, cut, part.shortest), part.longest))
        if not halves:
            break
        for part in solve(halves):
            heapq.heappush(parts, part)
    return parts[0]


def unstretch(legs: np.ndarray, conditions: Conditions, cells: int, part: Part, effort: Effort) -> Result:
    """An inner solution with no stretch, near that of `part`.

    σT₀/L + T/T₀ is at least 2√(σT/L), and 2 only without stretch and at T = T₀. A rising price on it is therefore an
    exact penalty which, unlike an equation for σ, never makes the program infeasible.
    """
    lengths, solution = leg_lengths(legs, conditions), part.solution
    penalties = np.where((part.shortest > 0) | (part.longest < np.inf), solution.durations.mean(), 0)
    before = np.full(len(legs), np.inf)
    for _ in range(_PENALTY_ROUNDS):
        stretch = _stretch(lengths, solution)
        stretched = stretch > 1 + 10 * TOLERANCE
        if not stretched.any() or effort.stop():
            break
        stuck = stretched & (penalties > 100 * solution.durations.mean()) & (stretch - 1 > 0.5 * (before - 1))
        anchors = solution.durations * np.where(stuck, 3, 1 / np.sqrt(stretch))  # any leg can be flown slowly enough
        raised = np.clip(3 * penalties, 0.3 * solution.durations.mean(), 300 * solution.durations.mean())
        penalties, before = np.where(stretched, raised, penalties), stretch
        prices = penalties * anchors / np.where(lengths > 0, lengths, 1)
        result = solve_programs(
            legs[None], conditions, cells, inner=True, weights=1 + penalties / anchors, prices=prices,
            tolerance=TOLERANCE / 10,
        )  # fmt: skip
        solution = Result(*(column[0] for column in result))
    return solution


def _stretch(lengths: np.ndarray, solution: Result) -> np.ndarray:
    """σT/L, taken as 1 where it does no harm, and for a leg of no length, which cannot be stretched."""
    flown = solution.mean_speeds * solution.durations
    return np.divide(flown, lengths, out=np.ones_like(flown), where=(flown > lengths + _HARMLESS) & (lengths > 0))

"""Confirm a bound on reward or on time by a second, plain search. docs/proof.md gives the argument, in this order.

It imports nothing of the project. An untrusted function proposes meshes and multipliers, and every bound is evaluated
here, so bad hints can only make it fail to confirm.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import deepcopy
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

MOST_TARGETS = 20  # a table of 0.9 GB
REWARD_SLACK, DURATION_SLACK = 2e-12, 1e-9  # relative; a claim is confirmed to this precision

_ROUNDING = 2.0**-52  # twice the relative error of one operation
_TINY, _HUGE = 1e-40, 1e40  # hints are held within these, so that nothing overflows and underflow does no harm
_TICKS = 32_000  # in the budget; twice as many fit 16 bits
_NEVER = _TICKS + 1

# These decide only how hard it tries.
_TRIPLET_CELLS, _PREFIX_CELLS, _ROUTE_CELLS = 8, 4, (4, 12, 36, 108, 324, 972)  # a leg
_MOST_CELLS = 90_000  # a route
_MOST_ROUNDS = 1_000  # of splitting, on one mesh
_SAME_POINT = 4.000000004e-7  # metres
_BATCH = 512

Problem = Mapping[str, Any]  # as in a plan file


class Query(NamedTuple):
    """Routes of equally many legs, for which the checker would like multipliers that prove more than `wanted`."""

    legs: np.ndarray  # (routes, legs, 3): displacements
    weights: np.ndarray  # (legs,): of each leg's duration in the sum to be bounded
    shortest: np.ndarray  # (routes, legs): the range of each leg's duration
    longest: np.ndarray
    start_velocity: Any  # a vector, or "free"
    end_velocity: Any
    cells: int
    wanted: np.ndarray  # (routes,)


class Hint(NamedTuple):
    meshes: np.ndarray  # (routes, legs, cells): h
    costates: np.ndarray  # (routes, legs, cells + 1, 3): λ
    closures: np.ndarray  # (routes, legs, 3): y
    cuts: np.ndarray  # (routes, legs): where to split the range of a leg's duration, or 0


Hints = Callable[[Query], Hint]


class TooManyTargetsError(ValueError):
    """The table over subsets would not fit in memory."""


def _tamed(proposal: Hint, query: Query) -> Hint:
    """A private copy of the right shapes, with finite numbers and meshes that add up to 1, whatever was proposed."""
    each = query.legs.shape[:2]
    shapes = (*each, query.cells), (*each, query.cells + 1, 3), (*each, 3), each
    try:
        parts = [np.array(part, dtype=float).reshape(shape) for part, shape in zip(proposal, shapes, strict=True)]
    except (TypeError, ValueError, OverflowError):
        parts = [np.zeros(shape) for shape in shapes]
    meshes, *others = (np.where(abs(part) < _HUGE, part, 0.0) for part in parts)
    meshes = np.maximum(meshes, _TINY)
    return Hint(meshes / meshes.sum(axis=2, keepdims=True), *others)


def _size(problem: Problem, vectors: np.ndarray) -> np.ndarray:
    """The norm that the limits bound."""
    return np.linalg.norm(vectors, np.inf if problem["limits"] == "per-axis" else 2, axis=-1)


def _dual_size(problem: Problem, vectors: np.ndarray) -> np.ndarray:
    """The largest product with any vector of size 1."""
    if problem["limits"] == "per-axis":
        return np.einsum("...i->...", abs(vectors))
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))


def lower_bounds(problem: Problem, query: Query, proposal: Hint, limit: float) -> np.ndarray:
    """For each route, a bound on Σ weight·T over all flights whose legs last within their ranges and `limit`."""
    speed, thrust, gravity = problem["max_speed"], problem["max_thrust_acceleration"], problem["gravity"]
    meshes, costates, closures, _ = _tamed(proposal, query)
    routes, legs, cells = meshes.shape
    margin = (legs + 2 * cells + 32) * _ROUNDING  # no number below passes through more operations
    first, last = (None if isinstance(v, str) else np.array(v) for v in (query.start_velocity, query.end_velocity))

    needed = _size(problem, query.legs) / speed
    if legs == 1 and first is not None and last is not None:
        needed = np.maximum(needed, _size(problem, last - first) / (thrust + gravity))
    shortest = np.maximum(query.shortest, needed * (1 - margin))
    closures[shortest <= _TINY] = 0  # a leg that may take no time has no mean velocity
    longest = np.maximum(np.minimum(query.longest, limit), shortest)

    # The mean velocity of each cell, and the velocity at each point, is set against its coefficient.
    changes, pulls = np.diff(costates, axis=2), meshes[..., None] * closures[:, :, None]
    in_cells = _dual_size(problem, changes + pulls).sum(axis=2)
    in_cells += margin * (_dual_size(problem, changes).sum(axis=2) + _dual_size(problem, closures))
    jumps = np.zeros((routes, legs + 1, 3))
    jumps[:, :-1] += costates[:, :, 0]
    jumps[:, 1:] -= costates[:, :, -1]
    at_points = -speed * _dual_size(problem, jumps) * (1 + margin)
    for point, given in (0, first), (-1, last):
        if given is not None:
            at_points[:, point] = jumps[:, point] @ given - margin * abs(jumps[:, point]) @ abs(given)

    # What is left of each leg is a/T + bT.
    hats = np.zeros((routes, legs, cells + 1))
    hats[..., :-1] += meshes / 2
    hats[..., 1:] += meshes / 2
    strength, lift = (hats * _dual_size(problem, costates)).sum(axis=2), (hats * costates[..., 2]).sum(axis=2)
    a = -(closures * query.legs).sum(axis=2) - margin * abs(closures * query.legs).sum(axis=2)
    b = query.weights - thrust * strength - gravity * lift - margin * (query.weights + (thrust + gravity) * strength)
    with np.errstate(all="ignore"):
        turning = np.clip(np.sqrt(np.where((a > 0) & (b > 0), a / b, 0)), shortest, longest)
        in_legs = np.min([a / np.maximum(t, _TINY) + b * t for t in (shortest, turning, longest)], axis=0)
        bounds = (in_legs - speed * in_cells).sum(axis=1) + at_points.sum(axis=1)
    return np.fmax(bounds, shortest @ query.weights * (1 - margin)) - _TINY


class _Flights:
    """The flights from the first of `points` to the last that take at most `limit`. Paths are indices of points."""

    def __init__(self, problem: Problem, points: Sequence[Any], limit: float, hints: Hints) -> None:
        self.problem, self.points, self.limit, self.hints = problem, np.array(points, dtype=float), limit, hints
        self.end = len(points) - 1

    def query(self, paths: np.ndarray, cells: int, wanted: Any) -> Query:
        """A first or last leg that ends at a target counts half. All paths begin at the start or none, and so on."""
        legs = np.diff(self.points[paths], axis=1)
        weights, first, last = np.ones(legs.shape[1]), self.problem["start_velocity"], self.problem["end_velocity"]
        if paths[0, 0] != 0:
            weights[0], first = 0.5, "free"
        if paths[0, -1] != self.end:
            weights[-1], last = 0.5, "free"
        shortest = np.zeros(legs.shape[:2])
        return Query(legs, weights, shortest, shortest + np.inf, first, last, cells, np.full(len(paths), wanted))

    def bounds(self, paths: np.ndarray, cells: int, wanted: Any) -> np.ndarray:
        if not len(paths):
            return np.zeros(0)
        query = self.query(paths, cells, wanted)
        return lower_bounds(self.problem, query, self.hints(deepcopy(query)), self.limit)

    def refute(self, path: Sequence[int]) -> bool:
        """Whether no flight follows this whole path."""
        kept = [path[0]]
        for point in path[1:]:  # leaving out a target is always safe, and a leg of no length weakens the bound
            if math.dist(self.points[point], self.points[kept[-1]]) > _SAME_POINT:
                kept.append(point)
        kept = [path[0], *kept[1:-1], path[-1]]
        meshes = sorted({min(cells, max(_MOST_CELLS // len(kept), 1)) for cells in _ROUTE_CELLS})
        return any(self._refute_by_parts(kept, cells) for cells in meshes)

    def _refute_by_parts(self, path: list[int], cells: int) -> bool:
        """Every flight not yet refuted has its legs' durations within one of the parts."""
        legs = len(path) - 1
        parts = [(np.zeros(legs), np.full(legs, np.inf))]
        for _ in range(min(_MOST_ROUNDS, 1 + 4 * _MOST_CELLS // (cells * legs))):
            parts, taken = parts[:-8], parts[-8:]
            shortest, longest = np.array(taken).swapaxes(0, 1)
            query = self.query(np.array([path] * len(taken)), cells, self.limit)
            query = query._replace(shortest=shortest, longest=longest)
            hint = _tamed(self.hints(deepcopy(query)), query)
            bounds = lower_bounds(self.problem, query, hint, self.limit)
            for i in np.argsort(-bounds):
                if bounds[i] > self.limit:
                    continue
                inside = (shortest[i] < hint.cuts[i]) & (hint.cuts[i] < longest[i])
                if not inside.any():
                    return False
                leg = np.arange(legs) == inside.argmax()
                parts.append((shortest[i], np.where(leg, hint.cuts[i], longest[i])))
                parts.append((np.where(leg, hint.cuts[i], shortest[i]), longest[i]))
            if not parts:
                return True
        return False


def confirms_duration(problem: Problem, sequence: Sequence[int], claim: float, hints: Hints) -> bool:
    """Whether no flight through the targets of `sequence`, in that order, is faster than `claim`."""
    points = [problem["start"], *(problem["targets"][i] for i in sequence), problem["end"]]
    return claim <= 0 or _Flights(problem, points, claim * (1 - DURATION_SLACK), hints).refute(range(len(points)))


def unrefuted_route(problem: Problem, claim: float, hints: Hints) -> list[int] | None:
    """Targets worth more than `claim`, in an order that may fit the budget. None confirms that there are none."""
    budget = math.inf if problem["budget"] is None else problem["budget"]
    start, end = tuple(problem["start"]), tuple(problem["end"])
    at: dict[tuple[float, ...], list[int]] = {}
    for i, (target, reward) in enumerate(zip(problem["targets"], problem["rewards"], strict=True)):
        straight = _size(problem, np.subtract([start, end], target)).sum() / problem["max_speed"]
        if reward > 0 and straight * (1 - 32 * _ROUNDING) <= budget:
            at.setdefault(tuple(target), []).append(i)
    at_start, at_end = at.pop(start, []), at.pop(end, [])
    if len(at) > MOST_TARGETS:
        raise TooManyTargetsError(f"{len(at):,} targets are in reach, and it takes up to {MOST_TARGETS}")

    rewards = np.array([math.fsum(problem["rewards"][i] for i in at_start + at_end)])
    for targets in at.values():  # of each subset, in which bit j - 1 stands for point j
        rewards = np.append(rewards, rewards + math.fsum(problem["rewards"][i] for i in targets))
    too_rich = ~(rewards <= claim * (1 + REWARD_SLACK))
    if not too_rich.any():
        return None
    flights, members = _Flights(problem, [start, *at, end], budget, hints), [at_start, *at.values(), at_end]
    for path in _Search(flights, too_rich).survivors():
        if not flights.refute(path):
            return [i for point in path for i in members[point]]
    return None


class _Search:
    """Depth first over the beginnings of routes. Times are whole ticks, rounded down, so their sums are exact."""

    def __init__(self, flights: _Flights, too_rich: np.ndarray) -> None:
        self.flights, self.too_rich, self.targets = flights, too_rich, np.arange(1, flights.end)
        self.shares = self._tabulate_shares()
        self.column, self.to_go = self._tabulate_to_go()

    def _ticks(self, seconds: np.ndarray) -> np.ndarray:
        return np.clip(seconds / self.flights.limit * _TICKS * (1 - 4 * _ROUNDING), 0, _NEVER).astype(int)

    def _tabulate_shares(self) -> np.ndarray:
        """`[i, j, k]` bounds the share of target j in i → j → k."""
        end = self.flights.end
        shares = np.zeros((end, end, end + 1), np.uint16)
        for head, tail in ((), ()), ((0,), ()), ((), (end,)), ((0,), (end,)):
            inner = permutations(range(1, end), 3 - len(head) - len(tail))
            paths = np.array([(*head, *targets, *tail) for targets in inner], dtype=int).reshape(-1, 3)
            shares[tuple(paths.T)] = self._ticks(self.flights.bounds(paths, _TRIPLET_CELLS, self.flights.limit))
        return shares

    def _tabulate_to_go(self) -> tuple[np.ndarray, np.ndarray]:
        """`to_go[j, i, column[visited]]` is the least sum of shares from j's on, after i, on any way to get too rich.

        The subsets that are too rich share column 0. Larger subsets are filled in first.
        """
        poor = np.flatnonzero(~self.too_rich)
        column, filled = np.zeros(len(self.too_rich), int), 1
        shares = self.shares.swapaxes(0, 1).copy()
        to_go = np.empty((*shares.shape[:2], 1 + len(poor)), np.uint16)
        to_go[..., 0] = shares[..., -1]
        sizes = np.bitwise_count(poor)
        for size in range(len(self.targets), -1, -1):
            for subsets in _batches(poor[sizes == size]):
                least = np.full((*to_go.shape[:2], len(subsets)), _NEVER, np.uint16)
                for k in self.targets:
                    rest = to_go[k].take(column[subsets | _bit(k)], axis=1)
                    rest[:, subsets & _bit(k) > 0] = _NEVER
                    np.minimum(least, shares[:, :, k, None] + rest[:, None], out=least)
                column[subsets] = filled + np.arange(len(subsets))
                to_go[..., filled : filled + len(subsets)] = least
                filled += len(subsets)
        return column, to_go

    def survivors(self) -> Iterator[list[int]]:
        """Whole paths. Any flight that is too rich follows one of them, perhaps with further targets."""
        return self._branch(np.zeros((1, 1), int), np.zeros(1, int), np.zeros(1, int))

    def _branch(self, paths: np.ndarray, visited: np.ndarray, spent: np.ndarray) -> Iterator[list[int]]:
        """`spent` bounds the shares of all targets before each path's last."""
        rich = self.too_rich[visited]
        whole = np.column_stack([paths[rich], np.full(rich.sum(), self.flights.end)])
        for cells in _ROUTE_CELLS[:2]:
            bounds = self.flights.bounds(whole, cells, self.flights.limit)
            whole = np.delete(whole, bounds > self.flights.limit, axis=0)
        yield from whole.tolist()

        parent, k = np.nonzero(~rich[:, None] & (visited[:, None] & _bit(self.targets) == 0))
        paths = np.column_stack([paths[parent], self.targets[k]])
        visited, spent = visited[parent] | _bit(paths[:, -1]), spent[parent]
        if paths.shape[1] > 2:
            spent = spent + self.shares[tuple(paths[:, -3:].T)]
        allowed = _TICKS - self.to_go[paths[:, -1], paths[:, -2], self.column[visited]].astype(int)
        order = np.argsort(spent - allowed, kind="stable")  # the most promising first, to stop early at a false claim
        for batch in _batches(order[spent[order] <= allowed[order]]):
            if paths.shape[1] > 3:
                wanted = (allowed[batch] + 1) / _TICKS * self.flights.limit
                bounds = self._ticks(self.flights.bounds(paths[batch], _PREFIX_CELLS, wanted))
                spent[batch] = np.maximum(spent[batch], bounds)
            if len(left := batch[spent[batch] <= allowed[batch]]):
                yield from self._branch(paths[left], visited[left], spent[left])


def _bit(point: Any) -> Any:
    return 1 << (point - 1)


def _batches(items: np.ndarray) -> Iterator[np.ndarray]:
    return (items[first : first + _BATCH] for first in range(0, len(items), _BATCH))

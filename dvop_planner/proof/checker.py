"""Confirm a bound on reward or on time by a second, plain search. docs/proof.md gives the argument, in this order.

It imports nothing of the project. An untrusted function proposes meshes and multipliers, and every bound is evaluated
here, so bad hints can only make it fail to confirm.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import deepcopy
from itertools import permutations, product
from typing import Any, NamedTuple

import numpy as np

MOST_TARGETS = 20  # a table of 0.9 GB
_ROUNDING = 2.0**-52  # twice the relative error of one operation

# A claim is confirmed to these relative precisions.
REWARD_SLACK = 16 * _ROUNDING  # just what a subset's sum can round away, so that a large reward hides no small one
DURATION_SLACK = 1e-9

# Hints are held between these sizes, so that nothing overflows and underflow does no harm.
_TINY = 1e-40
_HUGE = 1e40

_TICKS = 32_000  # the search divides the budget into this many units of time; twice as many still fit 16 bits
_NEVER = _TICKS + 1

# These decide only how hard the checker tries, and never what it may confirm.
_TRIPLET_CELLS = 8  # for each leg
_PREFIX_CELLS = 4
_ROUTE_CELLS = (4, 12, 36, 108, 324, 972)
_MOST_CELLS = 90_000  # for a whole route
_MOST_ROUNDS = 1_000  # of splitting, on one mesh
_PARTS_PER_ROUND = 8
_SAME_POINT = 4.000000004e-7  # metres
_BATCH = 512

Problem = Mapping[str, Any]  # as in a plan file


class Query(NamedTuple):
    """The checker asks for multipliers that prove more than `wanted` for these routes, which have equally many legs."""

    legs: np.ndarray  # (routes, legs, 3): displacements
    weights: np.ndarray  # (legs,): of each leg's duration in the sum to be bounded
    shortest: np.ndarray  # (routes, legs): the range of each leg's duration
    longest: np.ndarray
    start_velocity: Any  # a vector, or "free"
    end_velocity: Any
    cells: int
    wanted: np.ndarray  # (routes,)


class Hint(NamedTuple):
    """A hint is the untrusted answer to a query."""

    meshes: np.ndarray  # (routes, legs, cells): h, each cell's share of its leg's duration
    costates: np.ndarray  # (routes, legs, cells + 1, 3): λ, the multipliers of the limit on thrust
    closures: np.ndarray  # (routes, legs, 3): y, the multiplier of the leg's displacement
    cuts: np.ndarray  # (routes, legs): where to split the range of a leg's duration, or 0


Hints = Callable[[Query], Hint]


class TooManyTargetsError(ValueError):
    """The table over subsets would not fit in memory."""


# 1. A bound from any hint


def lower_bounds(problem: Problem, query: Query, proposal: Hint, limit: float) -> np.ndarray:
    """Return for each route a bound on Σ weight·T, over all trajectories whose legs' durations T are allowed.

    A duration is allowed if it lies in its leg's range and does not exceed `limit`.
    The bound is the least value of the Lagrangian, whose terms are minimised one by one.
    """
    hint = _sanitised(proposal, query)
    _, legs, cells = hint.meshes.shape
    margin = (legs + 2 * cells + 32) * _ROUNDING  # no number below passes through more operations

    shortest = np.maximum(query.shortest, _least_durations(problem, query) * (1 - margin))
    longest = np.maximum(np.minimum(query.longest, limit), shortest)
    hint.closures[shortest <= _TINY] = 0  # a leg that may take no time has no mean velocity

    in_cells = _least_over_cell_velocities(problem, hint, margin)
    at_points = _least_over_point_velocities(problem, query, hint, margin)
    a, b = _duration_coefficients(problem, query, hint, margin)
    with np.errstate(all="ignore"):
        in_legs = _least_over_durations(a, b, shortest, longest)
        dual_bounds = (in_legs + in_cells).sum(axis=1) + at_points.sum(axis=1)
    plain_bounds = shortest @ query.weights * (1 - margin)
    return np.fmax(dual_bounds, plain_bounds) - _TINY  # fmax ignores NaN


def _sanitised(proposal: Hint, query: Query) -> Hint:
    """Return a private copy of any proposal, with the right shapes, finite numbers, and meshes that add up to 1."""
    each_leg = query.legs.shape[:2]
    shapes = [
        (*each_leg, query.cells),  # meshes
        (*each_leg, query.cells + 1, 3),  # costates
        (*each_leg, 3),  # closures
        each_leg,  # cuts
    ]
    try:
        parts = [np.array(part, dtype=float).reshape(shape) for part, shape in zip(proposal, shapes, strict=True)]
    except (TypeError, ValueError, OverflowError):
        parts = [np.zeros(shape) for shape in shapes]
    meshes, costates, closures, cuts = (np.where(abs(part) < _HUGE, part, 0.0) for part in parts)
    meshes = np.maximum(meshes, _TINY)
    return Hint(meshes / meshes.sum(axis=2, keepdims=True), costates, closures, cuts)


def _norm(problem: Problem, vectors: np.ndarray) -> np.ndarray:
    """Return the norm that the vehicle's limits bound."""
    return np.linalg.norm(vectors, np.inf if problem["limits"] == "per-axis" else 2, axis=-1)


def _dual_norm(problem: Problem, vectors: np.ndarray) -> np.ndarray:
    """Return the largest product of each vector with any vector of norm 1."""
    if problem["limits"] == "per-axis":
        return np.einsum("...i->...", abs(vectors))
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))


def _is_given(velocity: Any) -> bool:
    return not isinstance(velocity, str)


def _least_durations(problem: Problem, query: Query) -> np.ndarray:
    """Return each leg's time at top speed. A lone leg between given velocities also needs time for their difference."""
    durations = _norm(problem, query.legs) / problem["max_speed"]
    if query.legs.shape[1] == 1 and _is_given(query.start_velocity) and _is_given(query.end_velocity):
        change = _norm(problem, np.subtract(query.end_velocity, query.start_velocity))
        return np.maximum(durations, change / (problem["max_thrust_acceleration"] + problem["gravity"]))
    return durations


def _least_over_cell_velocities(problem: Problem, hint: Hint, margin: float) -> np.ndarray:
    """Return for each leg the least of Σ (λₖ - λₖ₋₁ + hₖ y)·uₖ, over the mean velocities uₖ of its cells."""
    costate_changes = np.diff(hint.costates, axis=2)
    coefficients = costate_changes + hint.meshes[..., None] * hint.closures[:, :, None]
    rounding = margin * (_dual_norm(problem, costate_changes).sum(axis=2) + _dual_norm(problem, hint.closures))
    return -problem["max_speed"] * (_dual_norm(problem, coefficients).sum(axis=2) + rounding)


def _least_over_point_velocities(problem: Problem, query: Query, hint: Hint, margin: float) -> np.ndarray:
    """Return for each point the least of c·u over its velocity u, where c is the λ after it less the λ before it."""
    routes, legs, _ = hint.meshes.shape
    coefficients = np.zeros((routes, legs + 1, 3))
    coefficients[:, :-1] += hint.costates[:, :, 0]
    coefficients[:, 1:] -= hint.costates[:, :, -1]
    least = -problem["max_speed"] * _dual_norm(problem, coefficients) * (1 + margin)
    for point, velocity in [(0, query.start_velocity), (-1, query.end_velocity)]:
        if _is_given(velocity):
            coefficient = coefficients[:, point]
            rounding = margin * abs(coefficient) @ np.abs(velocity)
            least[:, point] = coefficient @ np.array(velocity) - rounding
    return least


def _duration_coefficients(problem: Problem, query: Query, hint: Hint, margin: float) -> tuple[np.ndarray, np.ndarray]:
    """Return a and b of each leg's term a/T + bT, both lowered by what rounding may have added."""
    products = hint.closures * query.legs
    a = -products.sum(axis=2) - margin * abs(products).sum(axis=2)

    deltas = np.zeros(hint.costates.shape[:3])  # δ: half of the cell on either side of an edge
    deltas[..., :-1] += hint.meshes / 2
    deltas[..., 1:] += hint.meshes / 2
    total_norm = (deltas * _dual_norm(problem, hint.costates)).sum(axis=2)
    total_upward = (deltas * hint.costates[..., 2]).sum(axis=2)
    thrust = problem["max_thrust_acceleration"]
    gravity = problem["gravity"]
    rounding = margin * (query.weights + (thrust + gravity) * total_norm)
    b = query.weights - thrust * total_norm - gravity * total_upward - rounding
    return a, b


def _least_over_durations(a: np.ndarray, b: np.ndarray, shortest: np.ndarray, longest: np.ndarray) -> np.ndarray:
    """Return the least of a/T + bT over the range of T. It lies at an end of the range, or at √(a/b)."""
    stationary = np.sqrt(np.where((a > 0) & (b > 0), a / b, 0))
    candidates = shortest, np.clip(stationary, shortest, longest), longest
    return np.min([a / np.maximum(duration, _TINY) + b * duration for duration in candidates], axis=0)


# 2. Refuting a route


class _Trajectories:
    """These are the trajectories from the first of `points` to the last that take at most `limit`.

    A path is a list of indices into `points`.
    """

    def __init__(self, problem: Problem, points: Sequence[Any], limit: float, hints: Hints) -> None:
        self.problem = problem
        self.points = np.array(points, dtype=float)
        self.end = len(points) - 1
        self.limit = limit
        self.hints = hints

    def query(self, paths: np.ndarray, cells: int, wanted: Any) -> Query:
        """Return the query for the rows of `paths`. All begin at the start or none does, and likewise for the end.

        Where a path begins or ends at a target, the velocity there is free and the leg counts half.
        """
        legs = np.diff(self.points[paths], axis=1)
        from_start = paths[0, 0] == 0
        to_end = paths[0, -1] == self.end
        weights = np.ones(legs.shape[1])
        if not from_start:
            weights[0] = 0.5
        if not to_end:
            weights[-1] = 0.5
        return Query(
            legs=legs,
            weights=weights,
            shortest=np.zeros(legs.shape[:2]),
            longest=np.full(legs.shape[:2], np.inf),
            start_velocity=self.problem["start_velocity"] if from_start else "free",
            end_velocity=self.problem["end_velocity"] if to_end else "free",
            cells=cells,
            wanted=np.full(len(paths), wanted),
        )

    def ask(self, query: Query) -> Hint:
        """Return the untrusted function's proposal. It sees only a copy, so it cannot change the question."""
        return self.hints(deepcopy(query))

    def bounds(self, paths: np.ndarray, cells: int, wanted: Any) -> np.ndarray:
        """Return a lower bound on the time of each path, with its legs weighted as in `query`."""
        if not len(paths):
            return np.zeros(0)
        query = self.query(paths, cells, wanted)
        return lower_bounds(self.problem, query, self.ask(query), self.limit)

    def refute(self, path: Sequence[int]) -> bool:
        """Tell whether it can be shown that no trajectory follows this path from the start to the end."""
        kept = [path[0]]
        for point in path[1:]:  # leaving out a target is always safe, and a leg of no length weakens the bound
            if math.dist(self.points[point], self.points[kept[-1]]) > _SAME_POINT:
                kept.append(point)
        kept = [path[0], *kept[1:-1], path[-1]]  # the end stays, in place of a target that coincides with it
        most_cells = max(_MOST_CELLS // len(kept), 1)
        meshes = sorted({min(cells, most_cells) for cells in _ROUTE_CELLS})
        return any(self._refute_by_parts(kept, cells) for cells in meshes)

    def _refute_by_parts(self, path: list[int], cells: int) -> bool:
        """Refute the path on one mesh, by splitting the ranges of its legs' durations where the hints say.

        A part is a shortest and a longest duration for each leg. Each trajectory not yet refuted is in an open part.
        """
        legs = len(path) - 1
        open_parts = [(np.zeros(legs), np.full(legs, np.inf))]
        affordable_rounds = 1 + 4 * _MOST_CELLS // (cells * legs)
        for _ in range(min(affordable_rounds, _MOST_ROUNDS)):
            taken = open_parts[-_PARTS_PER_ROUND:]
            del open_parts[-_PARTS_PER_ROUND:]
            shortest, longest = np.array(taken).swapaxes(0, 1)
            query = self.query(np.array([path] * len(taken)), cells, self.limit)
            query = query._replace(shortest=shortest, longest=longest)
            hint = _sanitised(self.ask(query), query)
            bounds = lower_bounds(self.problem, query, hint, self.limit)
            for i in np.argsort(-bounds):  # the halves of the weakest part go on last, and so are taken first
                if bounds[i] > self.limit:
                    continue
                cuts = hint.cuts[i]
                can_cut = (shortest[i] < cuts) & (cuts < longest[i])
                if not can_cut.any():
                    return False
                is_cut = np.arange(legs) == can_cut.argmax()
                open_parts.append((shortest[i], np.where(is_cut, cuts, longest[i])))
                open_parts.append((np.where(is_cut, cuts, shortest[i]), longest[i]))
            if not open_parts:
                return True
        return False


def confirms_duration(problem: Problem, sequence: Sequence[int], claim: float, hints: Hints) -> bool:
    """Tell whether it can be shown that no trajectory through the targets of `sequence`, in order, beats `claim`."""
    if claim <= 0:
        return True
    points = [problem["start"], *(problem["targets"][i] for i in sequence), problem["end"]]
    faster_trajectories = _Trajectories(problem, points, claim * (1 - DURATION_SLACK), hints)
    return faster_trajectories.refute(range(len(points)))


# 3. Refuting all better routes


def unrefuted_route(problem: Problem, claim: float, hints: Hints) -> list[int] | None:
    """Return targets worth more than `claim`, in an order that may fit the budget. None confirms that none exist."""
    budget = math.inf if problem["budget"] is None else problem["budget"]
    start = tuple(problem["start"])
    end = tuple(problem["end"])
    targets_at = _targets_by_point(problem, budget)
    at_start = targets_at.pop(start, [])
    at_end = targets_at.pop(end, [])
    if len(targets_at) > MOST_TARGETS:
        raise TooManyTargetsError(f"{len(targets_at):,} targets are in reach, and it takes up to {MOST_TARGETS}")

    # The reward of each subset of the points. Each further point doubles the array, as `_bit` numbers them.
    rewards = np.array([math.fsum(problem["rewards"][i] for i in at_start + at_end)])
    for targets in targets_at.values():
        rewards = np.append(rewards, rewards + math.fsum(problem["rewards"][i] for i in targets))
    beats_claim = ~(rewards <= claim * (1 + REWARD_SLACK))  # negated, so that every subset beats a claim of NaN
    if not beats_claim.any():
        return None

    trajectories = _Trajectories(problem, [start, *targets_at, end], budget, hints)
    members = [at_start, *targets_at.values(), at_end]
    for path in _Search(trajectories, beats_claim).survivors():
        if not trajectories.refute(path):
            return [target for point in path for target in members[point]]
    return None


def _targets_by_point(problem: Problem, budget: float) -> dict[tuple[float, ...], list[int]]:
    """Group the targets by position, without those that have no reward or that top speed cannot reach in time."""
    targets_at: dict[tuple[float, ...], list[int]] = {}
    for i, (target, reward) in enumerate(zip(problem["targets"], problem["rewards"], strict=True)):
        distance = _norm(problem, np.subtract([problem["start"], problem["end"]], target)).sum()
        least_time = distance / problem["max_speed"] * (1 - 32 * _ROUNDING)
        if reward > 0 and least_time <= budget:
            targets_at.setdefault(tuple(target), []).append(i)
    return targets_at


class _Search:
    """A depth-first search over the prefixes of routes, for those that beat the claim and may fit the budget.

    Times are whole ticks, rounded down, so their sums are exact. A target's share of the time is half of each leg to
    a neighbouring target, and all of a leg from the start or to the end.
    """

    def __init__(self, trajectories: _Trajectories, beats_claim: np.ndarray) -> None:
        self.trajectories = trajectories
        self.beats_claim = beats_claim  # a flag for each subset
        self.targets = np.arange(1, trajectories.end)
        self.shares = self._tabulate_shares()
        self.column, self.time_to_go = self._tabulate_time_to_go()

    def _ticks(self, seconds: np.ndarray) -> np.ndarray:
        ticks = seconds / self.trajectories.limit * _TICKS * (1 - 4 * _ROUNDING)
        return np.clip(ticks, 0, _NEVER).astype(int)

    def _tabulate_shares(self) -> np.ndarray:
        """Return a table whose entry `[i, j, k]` bounds the share of target j in i → j → k."""
        end = self.trajectories.end
        shares = np.zeros((end, end, end + 1), np.uint16)
        for suffix, prefix in product([(), (end,)], [(), (0,)]):  # a query cannot mix these four kinds of triplet
            between = permutations(range(1, end), 3 - len(prefix) - len(suffix))
            paths = np.array([(*prefix, *targets, *suffix) for targets in between], dtype=int).reshape(-1, 3)
            i, j, k = paths.T
            shares[i, j, k] = self._ticks(self.trajectories.bounds(paths, _TRIPLET_CELLS, self.trajectories.limit))
        return shares

    def _tabulate_time_to_go(self) -> tuple[np.ndarray, np.ndarray]:
        """Return `column` and `time_to_go`, by Held and Karp's dynamic program, from large subsets to small.

        `time_to_go[j, i, column[visited]]` is for a route that is at j and came from i. It is the least sum of the
        shares of j and of all later targets, on any way to collect more than the claim.
        """
        shares = self.shares.swapaxes(0, 1).copy()  # indexed [j, i, k], like the table
        last_two = shares.shape[:2]
        within_claim = np.flatnonzero(~self.beats_claim)
        time_to_go = np.empty((*last_two, 1 + len(within_claim)), np.uint16)

        # A route that beats the claim goes straight to the end, so all such subsets share column 0.
        column = np.zeros(len(self.beats_claim), int)
        time_to_go[..., 0] = shares[..., self.trajectories.end]
        filled = 1
        sizes = np.bitwise_count(within_claim)
        for size in range(len(self.targets), -1, -1):
            for subsets in _batches(within_claim[sizes == size]):
                least = np.full((*last_two, len(subsets)), _NEVER, np.uint16)
                for k in self.targets:  # the next target
                    from_k = time_to_go[k].take(column[subsets | _bit(k)], axis=1)
                    from_k[:, _contains(subsets, k)] = _NEVER
                    np.minimum(least, shares[:, :, k, None] + from_k[:, None], out=least)
                column[subsets] = filled + np.arange(len(subsets))
                time_to_go[..., filled : filled + len(subsets)] = least
                filled += len(subsets)
        return column, time_to_go

    def survivors(self) -> Iterator[list[int]]:
        """Yield whole paths. Any trajectory that beats the claim follows one, perhaps with further targets."""
        return self._branch(paths=np.zeros((1, 1), int), visited=np.zeros(1, int), spent=np.zeros(1, int))

    def _branch(self, paths: np.ndarray, visited: np.ndarray, spent: np.ndarray) -> Iterator[list[int]]:
        """Yield the survivors that begin with a row of `paths`.

        For each row, `visited` is its subset, and `spent` bounds the shares of all its targets but the last.
        """
        is_better = self.beats_claim[visited]
        yield from self._completed(paths[is_better])

        # Extend each other path by each target that it has not visited.
        may_follow = ~is_better[:, None] & ~_contains(visited[:, None], self.targets)
        parents, added = np.nonzero(may_follow)
        last = self.targets[added]
        previous = paths[parents, -1]
        paths = np.column_stack([paths[parents], last])
        visited = visited[parents] | _bit(last)
        spent = spent[parents]
        targets_each = paths.shape[1] - 1
        if targets_each > 1:
            spent = spent + self.shares[paths[:, -3], previous, last]

        allowed = _TICKS - self.time_to_go[last, previous, self.column[visited]].astype(int)
        order = np.argsort(spent - allowed, kind="stable")  # the most promising first, to stop early at a false claim
        may_fit = order[spent[order] <= allowed[order]]
        for batch in _batches(may_fit):
            if targets_each > 2:  # a bound on the path as a whole may be above the sum of its triplets
                wanted = (allowed[batch] + 1) / _TICKS * self.trajectories.limit
                bounds = self._ticks(self.trajectories.bounds(paths[batch], _PREFIX_CELLS, wanted))
                spent[batch] = np.maximum(spent[batch], bounds)
            kept = batch[spent[batch] <= allowed[batch]]
            if len(kept):
                yield from self._branch(paths[kept], visited[kept], spent[kept])

    def _completed(self, paths: np.ndarray) -> list[list[int]]:
        """Extend the paths to the end, and return those that the two coarsest meshes do not refute."""
        whole = np.column_stack([paths, np.full(len(paths), self.trajectories.end)])
        for cells in _ROUTE_CELLS[:2]:
            is_refuted = self.trajectories.bounds(whole, cells, self.trajectories.limit) > self.trajectories.limit
            whole = whole[~is_refuted]
        return whole.tolist()


def _bit(point: Any) -> Any:
    """Return the subset that holds just this point. A subset is an integer, in which bit j - 1 stands for point j."""
    return 1 << (point - 1)


def _contains(subsets: np.ndarray, point: Any) -> np.ndarray:
    return (subsets & _bit(point)) != 0


def _batches(items: np.ndarray) -> Iterator[np.ndarray]:
    return (items[first : first + _BATCH] for first in range(0, len(items), _BATCH))

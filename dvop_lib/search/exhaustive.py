"""Visit every valid node of the paper's tree, to measure its bounds (section 6.3). The parts are the fast ones."""

from itertools import permutations
from typing import NamedTuple

import numpy as np
import pandas as pd

from dvop_lib.bounds.milp import Triplet, targets_in_reach
from dvop_lib.bounds.subsets import SubsetBound, check_size
from dvop_lib.flight.bracket import direct_flight
from dvop_lib.flight.cone.solver import Conditions
from dvop_lib.flight.estimate import cone_flight, fit_budget, flight_times
from dvop_lib.model.errors import InputError
from dvop_lib.model.problem import Problem
from dvop_lib.search.bnb import Costs, branch_and_bound
from dvop_lib.watch import Watch

MAX_NODES = 10_000_000  # that need a solve
_ERROR = 2e-3  # the most by which an estimated flight time is taken to be off


class Exploration(NamedTuple):
    """`nodes` has a row for each valid sequence S but the empty one, with these columns.

    length, remaining: |S|, and T̂_max(S) in seconds.
    reward, reward_bound, best_reward: R(S), R_UB(S), and R*_UB(S), the most that S or any valid extension collects.
    milp_cost, relaxed_cost: Ĉ and Ĉ_rel of the bounding sequence; NaN if it adds no target.
    reward_gap, cost_gap: the paper's two δ, in per cent.
    """

    nodes: pd.DataFrame
    generated: int  # the children of the root and of all valid nodes
    generated_by_bnb: int  # without a warm start

    def summary(self) -> dict[str, float]:
        """A row of tbl:bnb_evaluation. The mean over all nodes takes a cost gap that is not defined as 0."""
        return {
            "mean_reward_gap": self.nodes.reward_gap.mean(),
            "max_reward_gap": self.nodes.reward_gap.max(),
            "mean_cost_gap": self.nodes.cost_gap.mean(),
            "mean_cost_gap_all_nodes": self.nodes.cost_gap.fillna(0).mean(),
            "max_cost_gap": self.nodes.cost_gap.max(),
            "open_exhaustive": self.generated,
            "open_bnb": self.generated_by_bnb,
            "cut": 100 * (1 - self.generated_by_bnb / self.generated) if self.generated else 0,
            "valid_nodes": len(self.nodes),
            "optimum": self.nodes.reward.to_numpy().max(initial=0),
        }


class _Level(NamedTuple):
    """The valid nodes of one length."""

    sequences: np.ndarray
    parents: np.ndarray  # rows of the level above
    remaining: np.ndarray


def explore(problem: Problem) -> Exploration:
    if problem.budget is None:
        raise InputError("budget is missing: give the longest flight time in seconds")
    check_size(problem)
    direct_flight(problem)  # raises if even the root is invalid
    primitives = _primitives(problem)
    table = SubsetBound(problem, lambda *triplet: primitives[triplet])
    levels = _valid_nodes(problem, problem.budget, primitives)
    nodes = _gaps(problem, levels, table)
    size, watch = len(problem.targets), Watch()
    run = branch_and_bound(problem, watch, Costs(problem, watch, cone_flight), table)
    return Exploration(nodes, size + int((size - nodes.length).sum()), run.generated)


def _routes(
    problem: Problem, sequences: np.ndarray, *, from_start: bool, to_end: bool
) -> tuple[np.ndarray, np.ndarray, Conditions]:
    """The points, routes and conditions of C for each row, or of its relaxation without the start or the end."""
    routes = np.pad(sequences + 1, [(0, 0), (int(from_start), int(to_end))], constant_values=(0, -1))
    velocities = problem.start_velocity if from_start else "free", problem.end_velocity if to_end else "free"
    return problem.waypoints(), routes, Conditions(problem.vehicle, *velocities)


def _times(problem: Problem, sequences: np.ndarray, *, from_start: bool, to_end: bool) -> np.ndarray:
    return flight_times(*_routes(problem, sequences, from_start=from_start, to_end=to_end))


def _primitives(problem: Problem) -> dict[Triplet, float]:
    targets = range(len(problem.targets))
    pairs, triples = (np.array([*permutations(targets, count)], int).reshape(-1, count) for count in (2, 3))
    triplets = [(j, i, None) for j, i in pairs.tolist()] + [(j, i, k) for j, i, k in triples.tolist()]
    times = np.append(
        _times(problem, pairs, from_start=False, to_end=True), _times(problem, triples, from_start=False, to_end=False)
    )
    return dict(zip(triplets, times.tolist(), strict=True))


def _valid_nodes(problem: Problem, budget: float, primitives: dict[Triplet, float]) -> list[_Level]:
    """Level by level. Dropping a target never slows a flight, so only valid nodes have valid children."""
    size, targets = len(problem.targets), np.array(targets_in_reach(problem), np.int8)
    finish = np.array([[primitives.get((j, i, None), np.inf) for i in targets.tolist()] for j in range(size)])
    levels: list[_Level] = []
    sequences, hopeful = np.empty((1, 0), np.int8), np.ones((1, len(targets)), bool)
    while hopeful.any():
        if sum(len(level.sequences) for level in levels) + hopeful.sum() > MAX_NODES:
            raise InputError(f"the tree has more than {MAX_NODES:,} nodes to solve; lower the budget")
        parents, added = np.nonzero(hopeful)
        children = np.column_stack([sequences[parents], targets[added]])
        valid = fit_budget(*_routes(problem, children, from_start=True, to_end=True), budget)
        sequences = children[valid]
        remaining = budget - _times(problem, sequences, from_start=True, to_end=False)
        levels.append(_Level(sequences, parents[valid], remaining))
        unvisited = (sequences[:, :, None] != targets).all(axis=1)
        hopeful = unvisited & (finish[sequences[:, -1]] <= remaining[:, None] + _ERROR * budget)  # eq:se:costsplusneq
    return levels


def _gaps(problem: Problem, levels: list[_Level], table: SubsetBound) -> pd.DataFrame:
    size = len(problem.targets)
    visited = [(1 << level.sequences.astype(int)).sum(axis=1) for level in levels]
    best = [table.rewards[subsets] for subsets in visited]
    for depth in reversed(range(1, len(levels))):
        np.maximum.at(best[depth - 1], levels[depth].parents, best[depth])

    def joined(columns: list[np.ndarray]) -> np.ndarray:
        return np.concatenate([np.empty(0, int), *columns])

    promised = joined([table.best_subsets(level.sequences, level.remaining) for level in levels])
    last = joined([level.sequences[:, -1] for level in levels])
    keys, key_of_node = np.unique(promised * size + last, return_inverse=True)  # many nodes share a bounding sequence
    bounds = [table.cheapest_order(key % size, key // size) for key in keys.tolist()]
    lengths, costs = np.array([len(bound.sequence) for bound in bounds]), np.full((len(bounds), 2), np.nan)
    for length in set(lengths.tolist()) - {1}:
        rows = np.flatnonzero(lengths == length)
        sequences, costs[rows, 0] = zip(*(bounds[row] for row in rows), strict=True)
        costs[rows, 1] = _times(problem, np.array(sequences), from_start=False, to_end=True)

    nodes = pd.DataFrame(
        {
            "length": np.bitwise_count(joined(visited)).astype(int),
            "remaining": joined([level.remaining for level in levels]),
            "reward": table.rewards[joined(visited)],
            "reward_bound": table.rewards[joined(visited) | promised],
            "best_reward": joined(best),
            "milp_cost": costs[key_of_node, 0],
            "relaxed_cost": costs[key_of_node, 1],
        }
    )
    return nodes.assign(
        reward_gap=100 * (nodes.reward_bound - nodes.best_reward) / nodes.best_reward,
        cost_gap=100 * (nodes.relaxed_cost - nodes.milp_cost) / nodes.relaxed_cost,
    )

"""Visit every valid node of the paper's tree, to measure its bounds (section 6.3).

Flight times come from the cone programs, and the bound from the table over subsets.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from dvop_lib.bounds.milp import PrimitiveCost, targets_in_reach
from dvop_lib.flight import nlp
from dvop_lib.model.errors import InputError
from dvop_lib.model.problem import Problem
from dvop_lib.search import bnb
from dvop_lib.watch import Watch
from dvop_planner.accelerated.costs import ConeCosts, routes_of
from dvop_planner.accelerated.table import SubsetBound, check_size
from dvop_planner.flight.bracket import direct_flight
from dvop_planner.flight.estimate import flight_times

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
        """A row of Table 4. The mean over all nodes takes a cost gap that is not defined as 0."""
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
    primitive = ConeCosts(problem, Watch(), flight_times).primitive  # a gap is measured with estimates, not bounds
    nodes = _gaps(problem, _valid_nodes(problem, problem.budget, primitive), SubsetBound(problem, primitive))
    size, run = len(problem.targets), bnb.search(problem, Watch(), 0, "table", "cone", warm=False)
    return Exploration(nodes, size + int((size - nodes.length).sum()), run.generated)


def _valid_nodes(problem: Problem, budget: float, primitive: PrimitiveCost) -> list[_Level]:
    """Level by level. Dropping a target never slows a flight, so only valid nodes have valid children."""
    size, targets = len(problem.targets), np.array(targets_in_reach(problem), np.int8)
    finish = np.array([[np.inf if i == j else primitive(j, i, None) for i in targets.tolist()] for j in range(size)])
    levels: list[_Level] = []
    sequences, hopeful = np.empty((1, 0), np.int8), np.ones((1, len(targets)), bool)
    while hopeful.any():
        if sum(len(level.sequences) for level in levels) + hopeful.sum() > MAX_NODES:
            raise InputError(f"the tree has more than {MAX_NODES:,} nodes to solve; lower the budget")
        parents, added = np.nonzero(hopeful)
        children = np.column_stack([sequences[parents], targets[added]])
        valid = flight_times(*routes_of(problem, nlp.full, children)) <= budget
        sequences = children[valid]
        remaining = budget - flight_times(*routes_of(problem, nlp.end_relaxed, sequences))
        levels.append(_Level(sequences, parents[valid], remaining))
        unvisited = (sequences[:, :, None] != targets).all(axis=1)
        hopeful = unvisited & (finish[sequences[:, -1]] <= remaining[:, None] + _ERROR * budget)  # equation 26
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
        costs[rows, 1] = flight_times(*routes_of(problem, nlp.start_relaxed, np.array(sequences)))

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

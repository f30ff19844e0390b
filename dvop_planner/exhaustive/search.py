"""Visit every valid node of the paper's tree, to measure its bounds (section 6.3).

Flight times come from the cone programs, and the bound from the table over subsets.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from dvop_lib.bounds.milp import PrimitiveCost, targets_in_reach
from dvop_lib.flight import nlp
from dvop_lib.model.errors import InputError
from dvop_lib.runtime.stopping import StoppingCriterion
from dvop_lib.search import bnb
from dvop_planner.accelerated.costs import ConeCosts, routes_of
from dvop_planner.accelerated.table import SubsetBound, check_size
from dvop_planner.constraints.trajectories import direct_flight
from dvop_planner.flight.estimate import fit_within, flight_times
from dvop_planner.model.problem import Problem

MAX_NODES = 10_000_000  # counting only those that need a solve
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
        """Return a row of Table 4. The mean over all nodes takes a cost gap that is not defined as 0."""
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
    """A level holds the valid nodes of one length, a row for each."""

    sequences: np.ndarray
    parents: np.ndarray  # rows of the level above
    remaining: np.ndarray  # T̂_max(S)


def explore(problem: Problem) -> Exploration:
    """Visit every sequence that fits the budget, measure its bounds, and count the nodes of the branch and bound."""
    if problem.budget is None:
        raise InputError("`budget` is missing: give the longest flight time in seconds")
    check_size(problem)
    direct_flight(problem)  # raises if even the root is invalid
    # A gap is measured with estimates of the flight times, not with their lower bounds.
    primitive = ConeCosts(problem, StoppingCriterion(), flight_times).primitive
    levels = _valid_nodes(problem, problem.budget, primitive)
    nodes = _gaps(problem, levels, SubsetBound(problem, primitive))
    size = len(problem.targets)
    generated = size + int((size - nodes.length).sum())  # a node has a child for each target that it has not visited
    run = bnb.search(problem, StoppingCriterion(), seed=0, milp="table", flights="cone", warm=False)
    return Exploration(nodes, generated, run.generated)


def _valid_nodes(problem: Problem, budget: float, primitive: PrimitiveCost) -> list[_Level]:
    """Return the sequences that fit the budget, level by level.

    Dropping a target never slows a trajectory, so only valid nodes have valid children.
    """
    targets = np.array(targets_in_reach(problem), np.int8)
    # `finish[j, column]` is the least time from target j to the end by way of `targets[column]`.
    finish = np.full((len(problem.targets), len(targets)), np.inf)
    for j in range(len(problem.targets)):
        for column, target in enumerate(targets.tolist()):
            if target != j:
                finish[j, column] = primitive(j, target, None)
    levels: list[_Level] = []
    sequences = np.empty((1, 0), np.int8)  # the root
    may_fit = np.ones((1, len(targets)), bool)  # for each sequence and each target that could follow it
    while may_fit.any():
        if sum(len(level.sequences) for level in levels) + may_fit.sum() > MAX_NODES:
            raise InputError(f"the tree has more than {MAX_NODES:,} nodes to solve; lower `budget`")
        parents, added = np.nonzero(may_fit)
        children = np.column_stack([sequences[parents], targets[added]])
        valid = fit_within(*routes_of(problem, nlp.full, children), budget)
        sequences = children[valid]
        remaining = budget - flight_times(*routes_of(problem, nlp.end_relaxed, sequences))
        levels.append(_Level(sequences, parents[valid], remaining))

        unvisited = (sequences[:, :, None] != targets).all(axis=1)
        can_finish = finish[sequences[:, -1]] <= remaining[:, None] + _ERROR * budget  # equation 26
        may_fit = unvisited & can_finish
    return levels


def _gaps(problem: Problem, levels: list[_Level], table: SubsetBound) -> pd.DataFrame:
    """Return the table that `Exploration.nodes` describes."""
    visited_by_level = [(1 << level.sequences.astype(int)).sum(axis=1) for level in levels]
    best_rewards = [table.rewards[subsets] for subsets in visited_by_level]
    for depth in reversed(range(1, len(levels))):  # each parent takes the best of its children
        np.maximum.at(best_rewards[depth - 1], levels[depth].parents, best_rewards[depth])

    visited = _joined(visited_by_level)
    added = _joined([table.best_subsets(level.sequences, level.remaining) for level in levels])  # the targets of Ŝ
    last = _joined([level.sequences[:, -1] for level in levels])
    milp_costs, relaxed_costs = _bounding_costs(problem, table, last, added)
    nodes = pd.DataFrame(
        {
            "length": np.bitwise_count(visited).astype(int),
            "remaining": _joined([level.remaining for level in levels]),
            "reward": table.rewards[visited],
            "reward_bound": table.rewards[visited | added],
            "best_reward": _joined(best_rewards),
            "milp_cost": milp_costs,
            "relaxed_cost": relaxed_costs,
        }
    )
    return nodes.assign(
        reward_gap=100 * (nodes.reward_bound - nodes.best_reward) / nodes.best_reward,
        cost_gap=100 * (nodes.relaxed_cost - nodes.milp_cost) / nodes.relaxed_cost,
    )


def _bounding_costs(
    problem: Problem, table: SubsetBound, last: np.ndarray, added: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return Ĉ and Ĉ_rel of each node's bounding sequence, given its last target and the subset that it adds.

    Both are NaN where that subset is empty.
    """
    # Many nodes share a bounding sequence, so each distinct pair of subset and last target is solved once.
    size = len(problem.targets)
    pairs, pair_of_node = np.unique(added * size + last, return_inverse=True)
    bounds = [table.cheapest_order(last=pair % size, subset=pair // size) for pair in pairs.tolist()]

    lengths = np.array([len(bound.sequence) for bound in bounds])
    milp_costs = np.full(len(bounds), np.nan)
    relaxed_costs = np.full(len(bounds), np.nan)
    for length in set(lengths.tolist()) - {1}:
        rows = np.flatnonzero(lengths == length)
        sequences = np.array([bounds[row].sequence for row in rows])
        milp_costs[rows] = [bounds[row].cost for row in rows]
        relaxed_costs[rows] = flight_times(*routes_of(problem, nlp.start_relaxed, sequences))
    return milp_costs[pair_of_node], relaxed_costs[pair_of_node]


def _joined(columns: list[np.ndarray]) -> np.ndarray:
    """Join a column of each level into one, also if there is no level."""
    return np.concatenate([np.empty(0, int), *columns])

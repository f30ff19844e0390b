"""The paper's branch and bound (section 5.2). It prunes with local optima of NLPs, so it proves no bound."""

import heapq
import logging
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from dvop_lib.bounds.milp import Bound, MilpBound, targets_in_reach
from dvop_lib.bounds.milp_solvers import ExpiredError, Solver
from dvop_lib.flight import nlp
from dvop_lib.model.errors import InputError, SolverError
from dvop_lib.model.plan import Solution
from dvop_lib.model.problem import Problem
from dvop_lib.model.trajectory import Trajectory
from dvop_lib.search import lns
from dvop_lib.watch import Watch

RewardBound = Callable[[Sequence[int], float], Bound]

MAX_TARGETS = 64  # in reach; each MILP has a variable for each triplet of them


class Run(NamedTuple):
    solution: Solution | None  # None if no flight within the budget was found
    generated: int  # the children of all branched nodes, which is the paper's N_open
    branched: int
    finished: bool  # not stopped by the time limit or Ctrl-C


class Costs:
    """The four flight costs, by any planner. A failed solve counts as no time at all, so that it prunes nothing."""

    def __init__(self, problem: Problem, watch: Watch, fly: nlp.Planner = nlp.minimum_time) -> None:
        self._problem, self._watch, self._fly = problem, watch, fly
        self._known: dict[tuple, float] = {}
        self.failures = 0
        self.progress = ""  # of the search, shown while a node's many primitives are solved

    def full(self, sequence: tuple[int, ...]) -> Trajectory | None:
        return self._flight(nlp.full, sequence)

    def end_relaxed(self, sequence: tuple[int, ...]) -> float:
        return self._duration(nlp.end_relaxed, sequence)

    def start_relaxed(self, sequence: tuple[int, ...]) -> float:
        return self._duration(nlp.start_relaxed, sequence)

    def primitive(self, before: int, via: int, after: int | None) -> float:
        if after is not None and after < before:  # a flight in reverse has the same accelerations
            before, after = after, before
        return self._duration(nlp.primitive, before, via, after)

    def _duration(self, *program: Any) -> float:
        if program not in self._known:
            flight = self._flight(*program)
            self._known[program] = 0.0 if flight is None else flight.duration
        return self._known[program]

    def _flight(self, program: Callable[..., Trajectory], *targets: Any) -> Trajectory | None:
        if self._watch.expired:
            raise ExpiredError
        self._watch.show(f"{self.progress}{len(self._known):,} flights solved")
        try:
            return program(self._problem, *targets, fly=self._fly)
        except SolverError:
            self.failures += 1
            return None


class _Node(NamedTuple):
    rank: float  # minus the priority, since a heap gives its least entry first
    sequence: tuple[int, ...]
    reward_bound: float


def search(problem: Problem, watch: Watch, seed: int, milp: str | None = None) -> Run:
    """The method as published: costs by IPOPT, the bound by a MILP solver, and a warm start by the LNS."""
    if (count := len(targets_in_reach(problem))) > MAX_TARGETS:
        raise InputError(f"bnb takes up to {MAX_TARGETS} targets within reach, but {count:,} are; use --method fast")
    costs = Costs(problem, watch)
    bound = MilpBound(problem, costs.primitive, Solver(milp, watch))
    return branch_and_bound(problem, watch, costs, bound, lns.search(problem, watch, seed).solution)


def branch_and_bound(
    problem: Problem, watch: Watch, costs: Costs, bound: RewardBound, best: Solution | None = None
) -> Run:
    """alg:exact. `best` is the warm start."""
    assert problem.budget is not None
    targets = targets_in_reach(problem)
    best_reward = -1 if best is None else problem.reward_of(best.sequence)
    queue = [_Node(0, (), math.inf)]
    generated = branched = 0
    finished = False
    with suppress(ExpiredError):
        while queue:
            _, parent, reward_bound = heapq.heappop(queue)
            if reward_bound <= best_reward:
                continue
            flight = costs.full(parent)
            if flight is not None and flight.duration > problem.budget:
                continue
            if flight is not None and problem.reward_of(parent) > best_reward:
                best, best_reward = Solution(parent, flight), problem.reward_of(parent)
            generated, branched = generated + len(problem.targets) - len(parent), branched + 1
            costs.progress = f"reward {max(best_reward, 0):g}, {generated:,} nodes, {len(queue):,} waiting, "
            for sequence in ((*parent, i) for i in targets if i not in parent):
                remaining = problem.budget - costs.end_relaxed(sequence)  # eq:se:that
                if remaining < 0:
                    continue
                bounding = bound(sequence, remaining)
                reward_bound = problem.reward_of(sequence + bounding.sequence[1:])  # eq:se:rub
                if reward_bound > best_reward:
                    heapq.heappush(queue, _Node(-priority(problem, costs, sequence, bounding), sequence, reward_bound))
        finished = True
    if costs.failures:
        logging.getLogger("dvop").warning("dvop: %d flights could not be solved; they pruned nothing", costs.failures)
    return Run(best, generated, branched, finished)


def priority(problem: Problem, costs: Costs, sequence: tuple[int, ...], bounding: Bound) -> float:
    """p_o, eq:se:p: the reward so far, and the reward promised times the tightness of that promise."""
    promised = problem.reward_of(bounding.sequence[1:])
    relaxed_cost = costs.start_relaxed(bounding.sequence) if promised else 0
    return problem.reward_of(sequence) + promised * (bounding.cost / relaxed_cost if relaxed_cost else 1)

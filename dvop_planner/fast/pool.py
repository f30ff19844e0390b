"""The most promising routes that the annealing has passed through, which wait for `evaluation`."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dvop_lib.runtime.compiling import internal
from dvop_planner.fast.corners import step
from dvop_planner.fast.linked_route import AHEAD, Route, longest_time, mean_time, neighbour

Sequences = tuple[tuple[int, ...], ...]  # a route, as the targets of each sortie, numbered from 0

_HOPELESS = 6  # usual errors over the allowed time, beyond which a route is not offered
_HASH_BITS = 16  # the leading bits of a key, which give its place in the table of decided routes


class SearchParameters(NamedTuple):
    """What the annealing is asked for. Its times are estimates, so the budget is translated into those."""

    allowed_time: float  # the estimate of a sortie that just fits the budget
    usual_error: float  # of that time
    surplus: float  # the share of the allowed time that a run gets on top at first
    reward_to_beat: float
    most_visits: int  # under a time limit, a longer route would take too long to fly


class Pool(NamedTuple):
    """Each of the first four arrays has a slot for each route. An empty slot has the score minus infinity."""

    paths: np.ndarray  # the nodes of one sortie after another, each without its start; and then leftovers
    times: np.ndarray  # of the longest sortie
    scores: np.ndarray
    keys: np.ndarray
    decided: np.ndarray  # a hash table of the keys of routes that were evaluated before, which stay out
    worst: np.ndarray  # one number: the slot with the least score


def empty_pool(route: Route, size: int, decided: np.ndarray) -> Pool:
    return Pool(
        paths=np.zeros((size, len(route.nodes)), np.int64),
        times=np.zeros(size),
        scores=np.full(size, -np.inf),
        keys=np.zeros(size, np.uint64),
        decided=decided,
        worst=np.zeros(1, np.int64),
    )


def routes_in(pool: Pool, sorties: int) -> dict[int, Sequences]:
    """The route of each slot that has one, without its empty sorties."""
    slots = np.flatnonzero(pool.scores > -np.inf)
    if not len(slots):
        return {}
    paths = pool.paths[slots]
    is_end = paths >= paths.shape[1] - sorties
    ends = np.nonzero(is_end & (is_end.cumsum(axis=1) <= sorties))[1].reshape(-1, sorties)
    targets = paths[:, : ends.max(initial=0)] - sorties
    return {
        slot: tuple([tuple(row[before + 1 : end]) for before, end in pairwise([-1, *own_ends]) if end > before + 1])
        for slot, row, own_ends in zip(slots.tolist(), targets.tolist(), ends.tolist(), strict=True)
    }


def nothing_decided() -> np.ndarray:
    return np.zeros(2**_HASH_BITS, np.uint64)


def mark_decided(decided: np.ndarray, keys: np.ndarray) -> None:
    decided[keys >> np.uint64(64 - _HASH_BITS)] = keys


@step
def offer(pool: Pool, route: Route, parameters: SearchParameters) -> None:
    """Let the route replace the pool's worst if its score is higher.

    The score is the logarithm of the expected gain: what the route adds to the best reward, times its chance to fit.
    That chance is the logistic function of the excess time. Of two routes that are sure to fit, the shorter wins.
    """
    totals = route.totals[0]
    if totals.reward <= parameters.reward_to_beat or not totals.size:
        return
    excess = (longest_time(route) - parameters.allowed_time) / parameters.usual_error
    if excess > _HOPELESS and route.instance.sorties == 1:  # of several sorties, some may still fit
        return
    # The logistic's logarithm is -max(x, 0) - ln(1 + exp(-|x|)). Its slow second term is left for routes that pass.
    score = np.log(totals.reward - parameters.reward_to_beat) - max(excess, 0.0)
    score -= 1e-3 * mean_time(route) / parameters.allowed_time
    if score > pool.scores[pool.worst[0]] and pool.decided[totals.key >> np.uint64(64 - _HASH_BITS)] != totals.key:
        _replace_worst(pool, route, score - np.log1p(np.exp(-abs(excess))))


@internal(_nrt=False)
def _replace_worst(pool: Pool, route: Route, score: float) -> None:
    totals = route.totals[0]
    slot = pool.worst[0]
    if score <= pool.scores[slot]:
        return
    for key in pool.keys:
        if key == totals.key:
            return
    pool.scores[slot] = score
    pool.keys[slot] = totals.key
    pool.times[slot] = longest_time(route)
    place = 0
    for waypoint in range(route.instance.sorties):
        while neighbour(route, waypoint, AHEAD) != waypoint:
            waypoint = neighbour(route, waypoint, AHEAD)
            pool.paths[slot, place] = waypoint
            place += 1
    for other in range(len(pool.scores)):
        if pool.scores[other] < pool.scores[pool.worst[0]]:
            pool.worst[0] = other

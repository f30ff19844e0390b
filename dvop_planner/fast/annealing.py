"""Simulated annealing on estimated times. It proposes routes; the cone program decides on them."""

from typing import NamedTuple

import numpy as np

from dvop_lib.compiling import internal, leaf
from dvop_planner.fast.linked_route import AHEAD, Route, attempt, neighbour, recount, step
from dvop_planner.fast.moves import Dice, random_move, uniform

SETTLED, _QUENCHED = 0.5, 0.9  # stages of a cooling: where the surplus is gone, and where the last plunge begins
_HOT, _COLD, _FROZEN = 0.7, 0.08, 0.005  # temperatures, in mean times of a leg
_NARROWING = 0.2  # of the leeway, in the plunge
_FEEDBACK = 0.1  # the most that a sweep changes the price by
_EXPONENTIAL = -np.log((np.arange(1024) + 0.5) / 1024)  # quantiles, which are quicker than a logarithm
_HOPELESS = 6  # doubts over the budget


class Terms(NamedTuple):
    allowed: float  # the budget, in estimated time
    doubt: float  # the usual error of that
    surplus: float  # the share of it that a cooling gets on top at first
    to_beat: float  # the reward that a proposal must exceed
    most_stops: int  # that there is time to fly


class Climate(NamedTuple):
    temperature: float
    goal: float  # for the route's time
    leeway: float  # by which it may exceed that


class Pool(NamedTuple):
    """The most promising routes whose keys are not in `seen`, a table of those already decided."""

    paths: np.ndarray  # of waypoints; a row is valid as far as the end
    times: np.ndarray
    scores: np.ndarray
    keys: np.ndarray
    seen: np.ndarray
    worst: np.ndarray  # the slot of the least score


def empty_pool(route: Route, size: int, seen: np.ndarray) -> Pool:
    paths = np.zeros((size, len(route.stops)), np.int64)
    return Pool(paths, np.zeros(size), np.full(size, -np.inf), np.zeros(size, np.uint64), seen, np.zeros(1, np.int64))


@leaf
def anneal(
    route: Route, dice: Dice, terms: Terms, pool: Pool, price: float, begin: float, end: float, steps: int
) -> float:
    """Go from `begin` to `end` of a cooling, which runs from 0 to 1.

    `price` is the seconds that a reward of 1 is worth. It is steered to hold the route near its goal, and returned.
    """
    totals, done = route.totals[0], 0
    _offer(pool, route, terms)
    while done < steps:
        count = min(200 + 8 * totals.size, steps - done)
        climate = _climate(route, terms, begin + (end - begin) * done / steps)
        excess = _sweep(route, dice, terms, pool, climate, price, count)
        if excess > 0 or totals.size < min(len(route.stops) - 2, terms.most_stops):
            price = min(max(price * np.exp(-_FEEDBACK * max(excess, -1.0)), 1e-300), 1e200)
        recount(route)
        done += count
    return price


@step
def _climate(route: Route, terms: Terms, stage: float) -> Climate:
    totals, quench = route.totals[0], max(stage - _QUENCHED, 0.0) / (1 - _QUENCHED)
    goal = terms.allowed * (1 + terms.surplus * max(1 - stage / SETTLED, 0.0))
    leg = min(totals.time, goal) / (totals.size + 1)
    temperature = leg * _HOT * (_COLD / _HOT) ** stage * (_FROZEN / _COLD) ** quench
    return Climate(temperature, goal, goal / np.sqrt(totals.size + 1) * _NARROWING**quench)


@step
def _sweep(route: Route, dice: Dice, terms: Terms, pool: Pool, climate: Climate, price: float, steps: int) -> float:
    """Try a move at one stop after another. Returns the route's mean excess over the goal, in leeways, up to 1."""
    totals, anchor, excess = route.totals[0], 0, 0.0
    temperature, goal, leeway = climate
    for _ in range(steps):
        anchor = neighbour(route, anchor, AHEAD) if anchor < len(route.stops) - 1 else 0
        move = random_move(route, dice, anchor, terms.most_stops - totals.size)
        over = totals.time - goal
        dearth = max(1 + (over + move.least / 2) / leeway, 0.3)  # time is dear past the goal, and cheap before it
        luck = temperature * _EXPONENTIAL[int(uniform(dice) * len(_EXPONENTIAL))]
        allowance = min(price * move.gain / dearth + luck, max(leeway - over, 0.0))
        if move.least < allowance and attempt(route, move, allowance):
            _offer(pool, route, terms)
        excess += over
    return min(excess / steps / leeway, 1.0)


@step
def _offer(pool: Pool, route: Route, terms: Terms) -> None:
    """Score a route by the logarithm of its expected gain: what it adds to the best reward, times its chance to fit."""
    totals = route.totals[0]
    over = (totals.time - terms.allowed) / terms.doubt
    if totals.reward <= terms.to_beat or over > _HOPELESS or not totals.size:
        return
    score = np.log(totals.reward - terms.to_beat) - max(over, 0.0) - 1e-3 * totals.time / terms.allowed
    if score > pool.scores[pool.worst[0]] and pool.seen[totals.key >> np.uint64(48)] != totals.key:
        _enter(pool, route, score - np.log1p(np.exp(-abs(over))))  # the rest of the logistic, which is slow


@internal(_nrt=False)
def _enter(pool: Pool, route: Route, score: float) -> None:
    totals, slot = route.totals[0], pool.worst[0]
    if score <= pool.scores[slot]:
        return
    for key in pool.keys:
        if key == totals.key:
            return
    pool.scores[slot], pool.keys[slot], pool.times[slot] = score, totals.key, totals.time
    for at in range(1, totals.size + 2):
        pool.paths[slot, at] = neighbour(route, pool.paths[slot, at - 1], AHEAD)
    for other in range(len(pool.scores)):
        if pool.scores[other] < pool.scores[pool.worst[0]]:
            pool.worst[0] = other

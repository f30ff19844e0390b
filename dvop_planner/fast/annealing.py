"""Simulated annealing on estimated times. It only proposes routes; `review` decides on them with the cone program.

A *cooling* is one run from hot to cold, and its *progress* goes from 0 to 1. The budget is soft: a move may take the
route over it, and reward is traded against time at a *price* that is steered to bring the route back.
"""

from typing import NamedTuple

import numpy as np

from dvop_lib.compiling import leaf
from dvop_planner.fast.linked_route import AHEAD, Route, neighbour, recount, step, try_move
from dvop_planner.fast.moves import Sampler, random_move, uniform
from dvop_planner.fast.pool import Pool, Terms, offer

HALFWAY = 0.5  # the progress at which the surplus of time is gone
_QUENCH = 0.9  # the progress from which the temperature falls steeply
_HOT = 0.7  # the temperatures at the start, at the end without the quench, and with it; in mean times of a leg
_COLD = 0.08
_FROZEN = 0.005
_FINAL_MARGIN = 0.2  # the share of the margin that is left after the quench
_PRICE_GAIN = 0.1  # the most that one sweep changes the price by
_LEAST_SCARCITY = 0.3
_EXPONENTIAL = -np.log((np.arange(1024) + 0.5) / 1024)  # quantiles of -ln(uniform), which are quicker than a logarithm


class Schedule(NamedTuple):
    """The settings at one moment of a cooling, all in seconds."""

    temperature: float
    goal: float  # the time that the route should take
    margin: float  # by how much it may exceed the goal


@leaf
def anneal(
    route: Route, sampler: Sampler, terms: Terms, pool: Pool, price: float, begin: float, end: float, steps: int
) -> float:
    """Try `steps` moves on the route while the progress goes from `begin` to `end`, and offer good routes to the pool.

    `price` is the seconds that a reward of 1 is worth. It falls while the route is over its goal, rises while the
    route is under it, and is returned for the next call.
    """
    totals = route.totals[0]
    offer(pool, route, terms)
    done = 0
    while done < steps:
        sweep_steps = min(200 + 8 * totals.size, steps - done)
        schedule = _schedule(route, terms, begin + (end - begin) * done / steps)
        excess = _sweep(route, sampler, terms, pool, schedule, price, sweep_steps)
        can_grow = totals.size < min(len(route.nodes) - 2, terms.most_visits)
        if excess > 0 or can_grow:
            price *= np.exp(-_PRICE_GAIN * max(excess, -1.0))
            price = min(max(price, 1e-300), 1e200)
        recount(route)
        done += sweep_steps
    return price


@step
def _schedule(route: Route, terms: Terms, progress: float) -> Schedule:
    totals = route.totals[0]
    legs = totals.size + 1
    quenched = max(progress - _QUENCH, 0.0) / (1 - _QUENCH)
    goal = terms.allowed_time * (1 + terms.surplus * max(1 - progress / HALFWAY, 0.0))
    mean_leg = min(totals.time, goal) / legs
    temperature = mean_leg * _HOT * (_COLD / _HOT) ** progress * (_FROZEN / _COLD) ** quenched
    margin = goal / np.sqrt(legs) * _FINAL_MARGIN**quenched
    return Schedule(temperature, goal, margin)


@step
def _sweep(
    route: Route, sampler: Sampler, terms: Terms, pool: Pool, schedule: Schedule, price: float, steps: int
) -> float:
    """Go round and round the route, and try one move at each node.

    Returns the route's mean excess over the goal, measured in margins and at most 1.
    """
    totals = route.totals[0]
    temperature, goal, margin = schedule
    anchor = 0
    summed_excess = 0.0
    for _ in range(steps):
        anchor = neighbour(route, anchor, AHEAD) if anchor < len(route.nodes) - 1 else 0
        move = random_move(route, sampler, anchor, terms.most_visits - totals.size)

        # The Metropolis rule, solved for the most time that the move may add. Time is scarce over the goal.
        excess = totals.time - goal
        scarcity = max(1 + (excess + move.least_added_time / 2) / margin, _LEAST_SCARCITY)
        thermal_noise = temperature * _EXPONENTIAL[int(uniform(sampler) * len(_EXPONENTIAL))]
        acceptable = price * move.added_reward / scarcity + thermal_noise
        acceptable = min(acceptable, max(margin - excess, 0.0))

        if move.least_added_time < acceptable and try_move(route, move, acceptable):
            offer(pool, route, terms)
        summed_excess += excess
    return min(summed_excess / steps / margin, 1.0)

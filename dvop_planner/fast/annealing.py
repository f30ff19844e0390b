"""Simulated annealing on estimated times. It only proposes routes; `evaluation` decides on them with the cone program.

A *run* goes from hot to cold, and its *progress* goes from 0 to 1. The budget is soft: a move may take the
route over it, and reward is traded against time at a *price* that is steered to bring the route back.
"""

from typing import NamedTuple

import numpy as np

from dvop_lib.runtime.compiling import leaf
from dvop_planner.fast.corners import large_step, step
from dvop_planner.fast.linked_route import AHEAD, Route, longest_time, mean_time, neighbour, recount
from dvop_planner.fast.move_evaluation import Move, try_move
from dvop_planner.fast.moves import random_move, random_waypoint
from dvop_planner.fast.pool import Pool, SearchParameters, offer
from dvop_planner.fast.sampler import Sampler, uniform
from dvop_planner.fast.transfers import Transfer, random_transfer

HALFWAY = 0.5  # the progress at which the surplus of time is gone
_QUENCH = 0.9  # the progress from which the temperature falls steeply
_HOT = 0.7  # the temperatures at the start, at the end without the quench, and with it; in mean times of a leg
_COLD = 0.08
_FROZEN = 0.005
_FINAL_MARGIN = 0.2  # the share of the margin that is left after the quench
_PRICE_GAIN = 0.1  # the most that one sweep changes the price by
_MOST_STIFFNESS = 10
_MOST_DISCOUNT = 0.7  # on the time of a single sortie that is under its aim
_EXPONENTIAL = -np.log((np.arange(1024) + 0.5) / 1024)  # quantiles of -ln(uniform), which are quicker than a logarithm


class Moment(NamedTuple):
    """The settings at one moment of a run. The first four are in seconds."""

    temperature: float
    aim: float  # the time that each sortie should take
    margin: float  # by how much one may exceed the aim
    softness: float  # the excess at which its time is twice as scarce
    least_scarcity: float


@leaf
def anneal(
    route: Route,
    sampler: Sampler,
    parameters: SearchParameters,
    pool: Pool,
    price: float,
    begin: float,
    end: float,
    steps: int,
) -> float:
    """Try `steps` moves on the route while the progress goes from `begin` to `end`, and offer good routes to the pool.

    `price` is the seconds that a reward of 1 is worth. It falls while the route is over its aim, rises while the
    route is under it, and is returned for the next call.
    """
    totals = route.totals[0]
    offer(pool, route, parameters)
    done = 0
    while done < steps:
        sweep_steps = min(200 + 8 * totals.size, steps - done)
        moment = _moment(route, parameters, begin + (end - begin) * done / steps)
        excess = _sweep(route, sampler, parameters, pool, moment, price, sweep_steps)
        can_grow = totals.size < min(len(route.nodes) - 2 * route.instance.sorties, parameters.most_visits)
        if excess > 0 or can_grow:
            price *= np.exp(-_PRICE_GAIN * max(excess, -1.0))
            price = min(max(price, 1e-300), 1e200)
        recount(route)
        done += sweep_steps
    return price


@step
def _moment(route: Route, parameters: SearchParameters, progress: float) -> Moment:
    """The cooling schedule. Temperature and margin are scaled by the route's own legs, so they suit any problem."""
    sorties = route.instance.sorties
    legs = route.totals[0].size / sorties + 1  # of a sortie
    quenched = max(progress - _QUENCH, 0.0) / (1 - _QUENCH)
    aim = parameters.allowed_time * (1 + parameters.surplus / sorties * max(1 - progress / HALFWAY, 0.0))
    mean_leg = min(mean_time(route), aim) / legs
    temperature = mean_leg * _HOT * (_COLD / _HOT) ** progress * (_FROZEN / _COLD) ** quenched
    margin = aim / np.sqrt(legs) * _FINAL_MARGIN**quenched

    # Several sorties must all fit at once, and cannot lend each other time. So each is held closer to the aim.
    softness = margin / min(sorties**2, _MOST_STIFFNESS)
    return Moment(temperature, aim, margin, softness, 1 - _MOST_DISCOUNT / sorties)


@large_step
def _sweep(
    route: Route, sampler: Sampler, parameters: SearchParameters, pool: Pool, moment: Moment, price: float, steps: int
) -> float:
    """Go round and round the route, and try one move at each node.

    Returns the route's mean excess over the aim, measured in margins and at most 1.
    """
    nodes = route.nodes
    anchor = 0
    route_excess = _excess(route, moment)
    summed_excess = 0.0
    for _ in range(steps):
        summed_excess += route_excess
        anchor = _next_anchor(route, anchor)
        way = int(2 * uniform(sampler))
        waypoint = random_waypoint(route, sampler, anchor)
        excess = route.times[nodes[anchor].sortie] - moment.aim
        if route.instance.sorties > 1 and nodes[waypoint].visited and nodes[waypoint].sortie != nodes[anchor].sortie:
            transfer = random_transfer(route, sampler, anchor, waypoint, way)
            other_excess = route.times[nodes[waypoint].sortie] - moment.aim
            move = transfer.move
            acceptable = _acceptable_between(transfer, excess, other_excess, price, sampler, moment)
        else:
            move = random_move(route, sampler, anchor, waypoint, way, parameters.most_visits - route.totals[0].size)
            acceptable = _acceptable_within(move, excess, price, sampler, moment)
        if move.optimistic_time < acceptable and try_move(route, move, acceptable):
            route_excess = _excess(route, moment)
            offer(pool, route, parameters)
    return min(summed_excess / steps / moment.margin, 1.0)


@step
def _excess(route: Route, moment: Moment) -> float:
    """The time by which the mean sortie exceeds the aim.

    Some sortie is always over by chance, so heeding the longest would starve the others.
    """
    least_mean = longest_time(route) - moment.margin / 3  # or spare sorties would drive the price up
    return max(mean_time(route), least_mean) - moment.aim


@step
def _next_anchor(route: Route, anchor: int) -> int:
    """The node after this one. After the end of a sortie comes the start of the next, or of the first."""
    first_end = len(route.nodes) - route.instance.sorties
    if anchor < first_end:
        return neighbour(route, anchor, AHEAD)
    return anchor - first_end + 1 if anchor < len(route.nodes) - 1 else 0


@step
def _acceptable_within(move: Move, excess: float, price: float, sampler: Sampler, moment: Moment) -> float:
    """The Metropolis rule for a move within one sortie, solved for the most time that the move may add."""
    scarcity = _scarcity(excess, move.optimistic_time, moment)
    acceptable = price * move.added_reward / scarcity + _thermal_noise(sampler, moment)
    return min(acceptable, _room(excess, moment))


@step
def _acceptable_between(
    transfer: Transfer, excess: float, other_excess: float, price: float, sampler: Sampler, moment: Moment
) -> float:
    """The same for a move between two sorties. It gains by shifting time to the one in which time is less scarce."""
    move, own_time, other_time = transfer
    if own_time > _room(excess, moment) or other_time > _room(other_excess, moment):
        return -np.inf
    own_scarcity = _scarcity(excess, own_time, moment)
    other_scarcity = _scarcity(other_excess, other_time, moment)
    balancing = (other_scarcity - own_scarcity) * (own_time - other_time) / 2
    mean_scarcity = (own_scarcity + other_scarcity) / 2
    return (price * move.added_reward + balancing) / mean_scarcity + _thermal_noise(sampler, moment)


@step
def _scarcity(excess: float, added_time: float, moment: Moment) -> float:
    """What a second is worth to a sortie, halfway through a move. It is 1 at the aim, and more over it."""
    return max(1 + (excess + added_time / 2) / moment.softness, moment.least_scarcity)


@step
def _room(excess: float, moment: Moment) -> float:
    """The most time that a move may add to a sortie, however much reward it brings."""
    return max(moment.margin - excess, 0.0)


@step
def _thermal_noise(sampler: Sampler, moment: Moment) -> float:
    """The random time by which a move may make the route worse: the temperature times -ln(uniform)."""
    return moment.temperature * _EXPONENTIAL[int(uniform(sampler) * len(_EXPONENTIAL))]

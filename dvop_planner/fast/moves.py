"""Draw random moves. Each joins a node of the route, the *anchor*, to a site near it.

Drawing a move changes nothing on the route. It also gives a cheap guess of the least time that the move adds, by
which most moves are refused before any turn is computed.
"""

from typing import NamedTuple

import numpy as np

from dvop_lib.compiling import internal
from dvop_planner.fast.corners import Course, distance
from dvop_planner.fast.linked_route import LONGEST_CHAIN, Move, Route, is_end, neighbour, step

_NEIGHBOURS = 32

# Probabilities.
_ANY_SITE = 0.07  # that a move goes to any site, and not to a near one
_ANOTHER_NEW = 0.35  # that a chain of new sites gets one more
_ANOTHER_MOVED = 0.5  # that a short string gets one more node

# The shares of the moves towards a site that is on the route. The rest move a short string.
_DROP = 0.08
_REVERSAL = 0.3
_LONG_STRING = 0.2

_USUAL_SPAN = 100  # nodes; a longer string is moved less often, so that a move's mean cost does not grow with the route


class Sampler(NamedTuple):
    """The random generator, and the candidate lists from which it draws."""

    state: np.ndarray  # one number
    nearest: np.ndarray  # a row for each waypoint, with its nearest others in order; -1 until it is first needed
    distances: np.ndarray  # scratch space for sorting one such row


def sampler_for(course: Course, seed: int) -> Sampler:
    count = min(len(course.points) - 1, _NEIGHBOURS)
    return Sampler(
        state=np.random.SeedSequence(seed).generate_state(1, np.uint64),
        nearest=np.full((len(course.points), count), -1, np.int16),
        distances=np.zeros(count),
    )


@step
def uniform(sampler: Sampler) -> float:
    """A number above 0 and under 1, from a linear congruential generator with Knuth's constants."""
    sampler.state[0] = sampler.state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (np.int64(sampler.state[0] >> np.uint64(32)) + 0.5) / 2.0**32


@step
def _near(route: Route, sampler: Sampler, site: int) -> int:
    """A random one of the site's nearest others; half of the time, one of the nearest four."""
    if sampler.nearest[site, 0] < 0:
        _find_nearest(route.course, sampler, site)
    u = uniform(sampler)
    rank = int(u * u * (0.3 + 0.7 * u * u) * len(sampler.distances))
    return np.int64(sampler.nearest[site, rank])  # type: ignore[return-value]


@internal(_nrt=False)
def _find_nearest(course: Course, sampler: Sampler, centre: int) -> None:
    """An insertion sort that keeps only the nearest."""
    nearest = sampler.nearest[centre]
    distances = sampler.distances
    count = len(course.points)
    for offset in range(1, count):  # onwards from the centre, since files often list neighbours together
        site = centre + offset - (count if centre + offset >= count else 0)
        away = distance(course, centre, site)
        rank = min(offset - 1, len(nearest))
        while rank > 0 and distances[rank - 1] > away:
            if rank < len(nearest):
                nearest[rank] = nearest[rank - 1]
                distances[rank] = distances[rank - 1]
            rank -= 1
        if rank < len(nearest):
            nearest[rank] = site
            distances[rank] = away


@step
def _no_move() -> Move:
    return Move(0, 0, 0, 0, 0, 0, 0.0, np.inf)


@step
def random_move(route: Route, sampler: Sampler, anchor: int, room: int) -> Move:
    """A move that changes what follows the anchor, in a random direction, and adds at most `room` nodes."""
    way = int(2 * uniform(sampler))
    goes_anywhere = uniform(sampler) < _ANY_SITE
    site = int(uniform(sampler) * len(route.nodes)) if goes_anywhere else _near(route, sampler, anchor)
    following = neighbour(route, anchor, way)
    kind = uniform(sampler)
    if following == anchor:  # nothing lies beyond the start or the end
        return _no_move()
    if not route.nodes[site].visited or site == following or kind < _DROP:
        return _exchange(route, sampler, anchor, site, way, room)
    if kind < _DROP + _REVERSAL:
        return _reversal(route, sampler, anchor, site, way)

    last = site
    along = int(2 * uniform(sampler))
    if kind > 1 - _LONG_STRING:  # which ends near the node that will follow it
        last = _near(route, sampler, following)
        along = int(route.nodes[last].rank > route.nodes[site].rank)
    else:
        while uniform(sampler) < _ANOTHER_MOVED:
            last = neighbour(route, last, along)
    return _relocation(route, sampler, anchor, site, last, way, along)


@step
def _exchange(route: Route, sampler: Sampler, anchor: int, first: int, way: int, room: int) -> Move:
    """Drop some nodes after the anchor and, if `first` is not on the route, put a chain of new sites in their place."""
    nodes = route.nodes
    added_reward = 0.0
    added_time = -nodes[anchor].legs[way] - nodes[anchor].loss

    drops = int(0.4 / uniform(sampler))  # mostly none, and at times very many
    if nodes[first].visited:
        drops = max(drops, 1)
    rejoin = neighbour(route, anchor, way)
    for _ in range(drops):
        if is_end(route, rejoin):
            break
        added_reward -= nodes[rejoin].reward
        added_time = added_time - nodes[rejoin].legs[way] - nodes[rejoin].loss
        rejoin = neighbour(route, rejoin, way)
        room += 1

    last = anchor
    site = first
    length = 0
    while length < min(room, LONGEST_CHAIN):
        if nodes[site].visited or _is_in_chain(route, first, length, way, site):
            break
        if length:  # the links of sites off the route are free to use
            nodes[last].next[way] = site
            nodes[site].next[1 - way] = last
        added_reward += nodes[site].reward
        added_time += distance(route.course, last, site)
        last = site
        length += 1
        if uniform(sampler) > _ANOTHER_NEW:
            break
        site = _near(route, sampler, site)

    added_time += distance(route.course, last, rejoin) - nodes[rejoin].loss
    return Move(anchor, first if length else rejoin, last, rejoin, way, way, added_reward, added_time)


@step
def _is_in_chain(route: Route, first: int, length: int, way: int, site: int) -> bool:
    for _ in range(length):
        if first == site:
            return True
        first = neighbour(route, first, way)
    return False


@step
def _reversal(route: Route, sampler: Sampler, anchor: int, site: int, way: int) -> Move:
    """2-opt: join the two nodes, and likewise the two that follow them, which reverses what lies between."""
    comes_after_anchor = (route.nodes[site].rank > route.nodes[anchor].rank) == way
    if not comes_after_anchor:
        anchor, site = site, anchor
    last = neighbour(route, anchor, way)
    rejoin = neighbour(route, site, way)
    if site in (anchor, last, rejoin) or _is_too_long(route, sampler, site, last):
        return _no_move()
    joined = distance(route.course, anchor, site) + distance(route.course, last, rejoin)
    cut = _most_saved(route, anchor, way) + _most_saved(route, site, way)
    return Move(anchor, site, last, rejoin, way, 1 - way, 0.0, joined - cut)


@step
def _relocation(route: Route, sampler: Sampler, anchor: int, first: int, last: int, way: int, along: int) -> Move:
    """Or-opt: move the string from `first` to `last` to just after the anchor."""
    nodes = route.nodes
    course = route.course
    rejoin = neighbour(route, anchor, way)
    if not nodes[last].visited or is_end(route, first) or is_end(route, last) or last == rejoin:
        return _no_move()
    holds_anchor = (nodes[anchor].rank - nodes[first].rank) * (nodes[anchor].rank - nodes[last].rank) <= 0
    if holds_anchor or _is_too_long(route, sampler, first, last):
        return _no_move()
    before = neighbour(route, first, 1 - along)
    after = neighbour(route, last, along)
    joined = distance(course, anchor, first) + distance(course, last, rejoin) + distance(course, before, after)
    cut = _most_saved(route, anchor, way) + _most_saved(route, before, along) + _most_saved(route, last, along)
    counted_twice = nodes[last].loss if first == last else 0.0
    return Move(anchor, first, last, rejoin, way, along, 0.0, joined - cut + counted_twice)


@step
def _most_saved(route: Route, site: int, way: int) -> float:
    """The most time that cutting the leg after a node saves: its cruise, and the losses of the turns at its ends."""
    node = route.nodes[site]
    return node.legs[way] + node.loss + route.nodes[node.next[way]].loss


@step
def _is_too_long(route: Route, sampler: Sampler, first: int, last: int) -> bool:
    return uniform(sampler) * abs(route.nodes[first].rank - route.nodes[last].rank) > _USUAL_SPAN

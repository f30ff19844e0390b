"""Draw random moves. Each joins a node of the route, the *anchor*, to a site near it.

Drawing a move changes nothing on the route. It also gives an optimistic guess of the time that the move adds, by
which most moves are refused before any turn is computed.
"""

import numpy as np

from dvop_planner.fast.corners import distance, large_step, step
from dvop_planner.fast.linked_route import AHEAD, BACK, LONGEST_CHAIN, Route, is_terminal, neighbour, terminal
from dvop_planner.fast.relinking import Move
from dvop_planner.fast.sampler import Sampler, near, uniform

# Probabilities.
_ANY_SITE = 0.07  # that a move goes to any site, and not to a near one
_ANOTHER_NEW = 0.35  # that a chain of new sites gets one more
_ANOTHER_MOVED = 0.5  # that a short string gets one more node

# The shares of the moves towards a site that is on the route. The rest move a short string.
_DROP = 0.08
_REVERSAL = 0.3
_LONG_STRING = 0.2

_USUAL_SPAN = 100  # nodes; a longer string is moved less often, so that a move's mean cost does not grow with the route


@step
def no_move() -> Move:
    return Move(0, 0, 0, 0, 0, 0, 0.0, np.inf, False)


@step
def random_site(route: Route, sampler: Sampler, anchor: int) -> int:
    """The site that a move will join to the anchor. If it is a terminal, it is one of the anchor's own flight."""
    goes_anywhere = uniform(sampler) < _ANY_SITE
    site = int(uniform(sampler) * len(route.nodes)) if goes_anywhere else near(route, sampler, anchor)
    if route.course.flights > 1 and is_terminal(route, site):
        return terminal(route, route.nodes[anchor].flight, BACK if site < route.course.flights else AHEAD)
    return site


@large_step
def random_move(route: Route, sampler: Sampler, anchor: int, site: int, way: int, room: int) -> Move:
    """A move within one flight that changes what follows the anchor that way, and adds at most `room` nodes."""
    following = neighbour(route, anchor, way)
    kind = uniform(sampler)
    if following == anchor:  # nothing lies beyond the start or the end
        return no_move()
    if not route.nodes[site].visited or site == following or kind < _DROP:
        return _exchange(route, sampler, anchor, site, way, room)
    if kind < _DROP + _REVERSAL:
        return _reversal(route, sampler, anchor, site, way)

    last = site
    along = int(2 * uniform(sampler))
    if kind > 1 - _LONG_STRING:  # which ends near the node that will follow it
        last = near(route, sampler, following)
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
        if nodes[rejoin].fixed:
            break
        added_reward -= nodes[rejoin].reward
        added_time = added_time - nodes[rejoin].legs[way] - nodes[rejoin].loss - nodes[rejoin].hold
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
        added_time += distance(route.course, last, site) + nodes[site].hold
        last = site
        length += 1
        if uniform(sampler) > _ANOTHER_NEW:
            break
        site = near(route, sampler, site)

    added_time += distance(route.course, last, rejoin) - nodes[rejoin].loss
    return Move(anchor, first if length else rejoin, last, rejoin, way, way, added_reward, added_time, False)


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
        return no_move()
    joined = distance(route.course, anchor, site) + distance(route.course, last, rejoin)
    cut = _most_saved(route, anchor, way) + _most_saved(route, site, way)
    return Move(anchor, site, last, rejoin, way, 1 - way, 0.0, joined - cut, False)


@step
def _relocation(route: Route, sampler: Sampler, anchor: int, first: int, last: int, way: int, along: int) -> Move:
    """Or-opt: move the string from `first` to `last` to just after the anchor."""
    nodes = route.nodes
    course = route.course
    rejoin = neighbour(route, anchor, way)
    is_on_this_flight = nodes[last].visited and nodes[last].flight == nodes[anchor].flight
    if not is_on_this_flight or is_terminal(route, first) or is_terminal(route, last) or last == rejoin:
        return no_move()
    holds_anchor = (nodes[anchor].rank - nodes[first].rank) * (nodes[anchor].rank - nodes[last].rank) <= 0
    if holds_anchor or _is_too_long(route, sampler, first, last):
        return no_move()
    before = neighbour(route, first, 1 - along)
    after = neighbour(route, last, along)
    joined = distance(course, anchor, first) + distance(course, last, rejoin) + distance(course, before, after)
    cut = _most_saved(route, anchor, way) + _most_saved(route, before, along) + _most_saved(route, last, along)
    counted_twice = nodes[last].loss if first == last else 0.0
    return Move(anchor, first, last, rejoin, way, along, 0.0, joined - cut + counted_twice, False)


@step
def _most_saved(route: Route, site: int, way: int) -> float:
    """The most time that cutting the leg after a node saves: its cruise, and the losses of the turns at its ends."""
    node = route.nodes[site]
    return node.legs[way] + node.loss + route.nodes[node.next[way]].loss


@step
def _is_too_long(route: Route, sampler: Sampler, first: int, last: int) -> bool:
    return uniform(sampler) * abs(route.nodes[first].rank - route.nodes[last].rank) > _USUAL_SPAN

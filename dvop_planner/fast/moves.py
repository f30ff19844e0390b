"""Draw random moves. Each joins a node of the route, the *anchor*, to a waypoint near it.

Drawing a move changes nothing on the route. It also gives an optimistic guess of the time that the move adds, by
which most moves are refused before any turn is computed.
"""

import numpy as np

from dvop_planner.fast.corners import distance, large_step, step
from dvop_planner.fast.linked_route import AHEAD, BACK, LONGEST_CHAIN, Route, is_terminal, neighbour, terminal
from dvop_planner.fast.move_evaluation import Move
from dvop_planner.fast.sampler import Sampler, near, uniform

# Probabilities.
_ANY_WAYPOINT = 0.07  # that a move goes to any waypoint, and not to a near one
_ANOTHER_NEW = 0.35  # that a chain of new targets gets one more
_ANOTHER_MOVED = 0.5  # that a short string gets one more node

# The shares of the moves towards a waypoint that is on the route. The rest move a short string.
_DROP = 0.08
_REVERSAL = 0.3
_LONG_STRING = 0.2

_USUAL_SPAN = 100  # nodes; a longer string is moved less often, so that a move's mean cost does not grow with the route


@step
def no_move() -> Move:
    return Move(0, 0, 0, 0, 0, 0, 0.0, np.inf, False)


@step
def random_waypoint(route: Route, sampler: Sampler, anchor: int) -> int:
    """The waypoint that a move will join to the anchor. If it is a terminal, it is one of the anchor's own sortie."""
    goes_anywhere = uniform(sampler) < _ANY_WAYPOINT
    waypoint = int(uniform(sampler) * len(route.nodes)) if goes_anywhere else near(route, sampler, anchor)
    if route.instance.sorties > 1 and is_terminal(route, waypoint):
        return terminal(route, route.nodes[anchor].sortie, BACK if waypoint < route.instance.sorties else AHEAD)
    return waypoint


@large_step
def random_move(route: Route, sampler: Sampler, anchor: int, waypoint: int, way: int, room: int) -> Move:
    """A move within one sortie that changes what follows the anchor that way, and adds at most `room` nodes."""
    following = neighbour(route, anchor, way)
    kind = uniform(sampler)
    if following == anchor:  # nothing lies beyond the start or the end
        return no_move()
    if not route.nodes[waypoint].visited or waypoint == following or kind < _DROP:
        return _exchange(route, sampler, anchor, waypoint, way, room)
    if kind < _DROP + _REVERSAL:
        return _reversal(route, sampler, anchor, waypoint, way)

    last = waypoint
    along = int(2 * uniform(sampler))
    if kind > 1 - _LONG_STRING:  # which ends near the node that will follow it
        last = near(route, sampler, following)
        along = int(route.nodes[last].rank > route.nodes[waypoint].rank)
    else:
        while uniform(sampler) < _ANOTHER_MOVED:
            last = neighbour(route, last, along)
    return _relocation(route, sampler, anchor, waypoint, last, way, along)


@step
def _exchange(route: Route, sampler: Sampler, anchor: int, first: int, way: int, room: int) -> Move:
    """Drop some nodes after the anchor and, if `first` is not on the route, put new targets in their place."""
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
    waypoint = first
    length = 0
    while length < min(room, LONGEST_CHAIN):
        if nodes[waypoint].visited or _is_in_chain(route, first, length, way, waypoint):
            break
        if length:  # the links of targets off the route are free to use
            nodes[last].next[way] = waypoint
            nodes[waypoint].next[1 - way] = last
        added_reward += nodes[waypoint].reward
        added_time += distance(route.instance, last, waypoint) + nodes[waypoint].hold
        last = waypoint
        length += 1
        if uniform(sampler) > _ANOTHER_NEW:
            break
        waypoint = near(route, sampler, waypoint)

    added_time += distance(route.instance, last, rejoin) - nodes[rejoin].loss
    return Move(anchor, first if length else rejoin, last, rejoin, way, way, added_reward, added_time, False)


@step
def _is_in_chain(route: Route, first: int, length: int, way: int, waypoint: int) -> bool:
    for _ in range(length):
        if first == waypoint:
            return True
        first = neighbour(route, first, way)
    return False


@step
def _reversal(route: Route, sampler: Sampler, anchor: int, waypoint: int, way: int) -> Move:
    """2-opt: join the two nodes, and likewise the two that follow them, which reverses what lies between."""
    comes_after_anchor = (route.nodes[waypoint].rank > route.nodes[anchor].rank) == way
    if not comes_after_anchor:
        anchor, waypoint = waypoint, anchor
    last = neighbour(route, anchor, way)
    rejoin = neighbour(route, waypoint, way)
    if waypoint in (anchor, last, rejoin) or _is_too_long(route, sampler, waypoint, last):
        return no_move()
    joined = distance(route.instance, anchor, waypoint) + distance(route.instance, last, rejoin)
    cut = _most_saved(route, anchor, way) + _most_saved(route, waypoint, way)
    return Move(anchor, waypoint, last, rejoin, way, 1 - way, 0.0, joined - cut, False)


@step
def _relocation(route: Route, sampler: Sampler, anchor: int, first: int, last: int, way: int, along: int) -> Move:
    """Or-opt: move the string from `first` to `last` to just after the anchor."""
    nodes = route.nodes
    instance = route.instance
    rejoin = neighbour(route, anchor, way)
    is_on_this_sortie = nodes[last].visited and nodes[last].sortie == nodes[anchor].sortie
    if not is_on_this_sortie or is_terminal(route, first) or is_terminal(route, last) or last == rejoin:
        return no_move()
    holds_anchor = (nodes[anchor].rank - nodes[first].rank) * (nodes[anchor].rank - nodes[last].rank) <= 0
    if holds_anchor or _is_too_long(route, sampler, first, last):
        return no_move()
    before = neighbour(route, first, 1 - along)
    after = neighbour(route, last, along)
    joined = distance(instance, anchor, first) + distance(instance, last, rejoin) + distance(instance, before, after)
    cut = _most_saved(route, anchor, way) + _most_saved(route, before, along) + _most_saved(route, last, along)
    counted_twice = nodes[last].loss if first == last else 0.0
    return Move(anchor, first, last, rejoin, way, along, 0.0, joined - cut + counted_twice, False)


@step
def _most_saved(route: Route, waypoint: int, way: int) -> float:
    """The most time that cutting the leg after a node saves: its cruise, and the losses of the turns at its ends."""
    node = route.nodes[waypoint]
    return node.legs[way] + node.loss + route.nodes[node.next[way]].loss


@step
def _is_too_long(route: Route, sampler: Sampler, first: int, last: int) -> bool:
    return uniform(sampler) * abs(route.nodes[first].rank - route.nodes[last].rank) > _USUAL_SPAN

"""Price a move on a linked route, and make it or undo it.

A move is tried in place. It relinks only the nodes at its *joints*, where it cuts and rejoins the route, and a journal
keeps their old state, so that a move which turns out too slow is undone.
"""

from typing import NamedTuple

import numpy as np

from dvop_planner.fast.corners import corner, large_step, step
from dvop_planner.fast.linked_route import (
    AHEAD,
    BACK,
    Route,
    couple,
    key_share,
    neighbour,
    node_time,
    recount,
    recount_flight,
    retime,
)

_LIKELY_SHARE = 0.75  # of the losses at a move's joints, which their couplings are unlikely to win back


class Move(NamedTuple):
    """Going `way` from `anchor`, fly the string from `first` to `last` and then `rejoin`:

        before:   anchor   displaced ...   rejoin          elsewhere:   ...   first ... last   ...
        after:    anchor   first ... last  rejoin                       ...   (displaced)      ...

    `way` is BACK or AHEAD along the anchor's flight, and `along` is the direction from `first` to `last` where the
    string was. If they differ, the string is reversed. It is of one of three kinds: cut from the route; made of new
    sites; or empty, which is written as `first` = `rejoin` and `last` = `anchor`. The displaced nodes, if there are
    any, leave the route, unless the move `swaps` them into the string's old place in another flight.
    """

    anchor: int
    first: int
    last: int
    rejoin: int
    way: int
    along: int
    added_reward: float
    optimistic_time: float  # a guess of the time added, as if no turn at the joints lost any afterwards
    swaps: bool


@large_step
def try_move(route: Route, move: Move, acceptable: float) -> bool:
    """Make the move if it adds less time than is acceptable, and else leave the route as it was."""
    totals = route.totals[0]
    totals.saved = 0
    flight = _flight_of(route, move.anchor)
    source = _flight_of(route, move.first) if route.nodes[move.first].visited else flight
    first_dropped = _relink_joints(route, move)
    added_time = _added_time(route, move, first_dropped, acceptable)
    if added_time < acceptable:
        route.times[flight] += added_time
        totals.reward += move.added_reward
        _complete(route, move, first_dropped)
        if source != flight:
            recount_flight(route, flight)
            recount_flight(route, source)
        return True
    for entry in range(totals.saved):
        route.nodes[route.journal[entry].site] = route.journal[entry]
    return False


@step
def _save(route: Route, site: int) -> None:
    if not route.nodes[site].saved:
        route.journal[route.totals[0].saved] = route.nodes[site]
        route.totals[0].saved += 1
        route.nodes[site].saved = True


@step
def _link(route: Route, site: int, following: int, way: int) -> None:
    _save(route, site)
    _save(route, following)
    route.nodes[site].next[way] = following
    route.nodes[following].next[1 - way] = site


@step
def _turn_round(node: np.record) -> None:
    node.next[BACK], node.next[AHEAD] = node.next[AHEAD], node.next[BACK]
    node.legs[BACK], node.legs[AHEAD] = node.legs[AHEAD], node.legs[BACK]
    node.couplings[BACK], node.couplings[AHEAD] = node.couplings[AHEAD], node.couplings[BACK]


@step
def _is_reversal(move: Move) -> bool:
    return move.along != move.way and move.first != move.last


@step
def _relink_joints(route: Route, move: Move) -> int:
    """Change the links at the move's joints alone. Returns the first node that is dropped, or `rejoin` if none is."""
    anchor, first, last, rejoin, way, along, _, _, swaps = move
    if not route.nodes[first].visited:  # new sites, which all need their times
        site = first
        while site != last:
            _save(route, site)
            site = neighbour(route, site, along)
    elif swaps:  # fill the gap that the string leaves
        before = neighbour(route, first if along == way else last, 1 - way)
        after = neighbour(route, last if along == way else first, way)
        _link(route, before, neighbour(route, anchor, way), way)
        _link(route, neighbour(route, rejoin, 1 - way), after, way)
    elif first != rejoin:  # close that gap
        _link(route, neighbour(route, first, 1 - along), neighbour(route, last, along), along)
    if _is_reversal(move):
        for site in first, last:
            _save(route, site)
            _turn_round(route.nodes[site])
    first_dropped = rejoin if swaps else neighbour(route, anchor, way)
    _link(route, anchor, first, way)
    _link(route, last, rejoin, way)
    return first_dropped


@step
def _added_time(route: Route, move: Move, dropped: int, acceptable: float) -> float:
    """The time that the relinked move adds, or infinity as soon as it seems to add more than is acceptable."""
    joints = route.totals[0].saved
    at_least = move.optimistic_time
    for entry in range(joints):
        site = route.journal[entry].site
        retime(route, site)
        at_least += _LIKELY_SHARE * route.nodes[site].loss
        if at_least >= acceptable:
            return np.inf
    for entry in range(joints):
        site = route.journal[entry].site
        for way in range(2):
            _save(route, neighbour(route, site, way))
            couple(route, site, way)

    added = 0.0
    for entry in range(route.totals[0].saved):
        old = route.journal[entry]
        added += node_time(route.nodes[old.site]) - (node_time(old) if old.visited else 0.0)
    while dropped != move.rejoin:
        added -= node_time(route.nodes[dropped])
        dropped = neighbour(route, dropped, move.way)
    if _is_reversal(move) and not route.course.reversible:
        return _with_inside_reversed(route, move, added, acceptable)
    return added


@step
def _with_inside_reversed(route: Route, move: Move, added: float, acceptable: float) -> float:
    """Add what changes inside a reversed string, where climbs become descents at another rate.

    That takes a walk along the string, which is spared if the height between its ends cannot save enough.
    """
    course = route.course
    rise = course.points[move.first, 2] - course.points[move.last, 2]
    most_saved = abs(rise * (course.paces[0] - course.paces[1]))
    if added - most_saved >= acceptable:
        return np.inf
    site = neighbour(route, move.first, move.way)
    while site != move.last:
        node = route.nodes[site]
        added += corner(course, neighbour(route, site, AHEAD), site, neighbour(route, site, BACK))
        added -= (node.legs[BACK] + node.legs[AHEAD]) / 2 + node.loss
        site = neighbour(route, site, move.along)
    return added


@step
def _complete(route: Route, move: Move, dropped: int) -> None:
    """Finish a move that is accepted: book its joints and the nodes dropped, and mend the inside of the string."""
    nodes = route.nodes
    totals = route.totals[0]
    for entry in range(totals.saved):
        old = route.journal[entry]
        new = nodes[old.site]
        totals.key += key_share(route, new) - (key_share(route, old) if old.visited else np.uint64(0))
        totals.size += not old.visited
        new.visited = True
        new.saved = False
    while dropped != move.rejoin:
        totals.key -= key_share(route, nodes[dropped])
        totals.size -= 1
        nodes[dropped].visited = False
        dropped = neighbour(route, dropped, move.way)
    if _is_reversal(move):
        _turn_inside_round(route, move)
    _rank_string(route, move)


@step
def _turn_inside_round(route: Route, move: Move) -> None:
    flight = route.nodes[move.anchor].flight
    site = neighbour(route, move.first, move.way)
    while site != move.last:
        node = route.nodes[site]
        _turn_round(node)
        if not route.course.reversible:
            retime(route, site)
            for way in range(2):  # the move was priced as if these couplings did not change
                route.times[flight] -= node.couplings[way]
                couple(route, site, way)
                route.times[flight] += node.couplings[way]
        site = neighbour(route, site, move.way)


@step
def _rank_string(route: Route, move: Move) -> None:
    """Give the string the anchor's flight, and ranks that are evenly spaced between those on either side of it."""
    legs = 1
    site = move.first
    while site != move.rejoin:
        site = neighbour(route, site, move.way)
        legs += 1
    rank = route.nodes[move.anchor].rank
    spacing = (route.nodes[move.rejoin].rank - rank) / legs
    site = move.first
    while site != move.rejoin:
        rank += spacing
        route.nodes[site].rank = rank
        route.nodes[site].flight = route.nodes[move.anchor].flight
        site = neighbour(route, site, move.way)
    if abs(spacing) < 1e-8:  # too close to tell apart for much longer
        recount(route)


@step
def _flight_of(route: Route, site: int) -> int:
    return np.int64(route.nodes[site].flight)  # type: ignore[return-value]

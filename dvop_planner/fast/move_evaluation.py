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
    recount_sortie,
    retime,
)

_LIKELY_SHARE = 0.75  # of the losses at a move's joints, which their couplings are unlikely to win back


class Move(NamedTuple):
    """Going `way` from `anchor`, fly the string from `first` to `last` and then `rejoin`:

        before:   anchor   displaced ...   rejoin          elsewhere:   ...   first ... last   ...
        after:    anchor   first ... last  rejoin                       ...   (displaced)      ...

    `way` is BACK or AHEAD along the anchor's sortie, and `along` is the direction from `first` to `last` where the
    string was. If they differ, the string is reversed. It is of one of three kinds: cut from the route; made of new
    targets; or empty, which is written as `first` = `rejoin` and `last` = `anchor`. The displaced nodes, if there are
    any, leave the route, unless the move `swaps` them into the string's old place in another sortie.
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
    sortie = _sortie_of(route, move.anchor)
    source = _sortie_of(route, move.first) if route.nodes[move.first].visited else sortie
    first_dropped = _relink_joints(route, move)
    added_time = _added_time(route, move, first_dropped, acceptable)
    if added_time < acceptable:
        route.times[sortie] += added_time
        totals.reward += move.added_reward
        _complete(route, move, first_dropped)
        if source != sortie:
            recount_sortie(route, sortie)
            recount_sortie(route, source)
        return True
    for entry in range(totals.saved):
        route.nodes[route.journal[entry].waypoint] = route.journal[entry]
    return False


@step
def _save(route: Route, waypoint: int) -> None:
    if not route.nodes[waypoint].saved:
        route.journal[route.totals[0].saved] = route.nodes[waypoint]
        route.totals[0].saved += 1
        route.nodes[waypoint].saved = True


@step
def _link(route: Route, waypoint: int, following: int, way: int) -> None:
    _save(route, waypoint)
    _save(route, following)
    route.nodes[waypoint].next[way] = following
    route.nodes[following].next[1 - way] = waypoint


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
    if not route.nodes[first].visited:  # new targets, which all need their times
        waypoint = first
        while waypoint != last:
            _save(route, waypoint)
            waypoint = neighbour(route, waypoint, along)
    elif swaps:  # fill the gap that the string leaves
        before = neighbour(route, first if along == way else last, 1 - way)
        after = neighbour(route, last if along == way else first, way)
        _link(route, before, neighbour(route, anchor, way), way)
        _link(route, neighbour(route, rejoin, 1 - way), after, way)
    elif first != rejoin:  # close that gap
        _link(route, neighbour(route, first, 1 - along), neighbour(route, last, along), along)
    if _is_reversal(move):
        for waypoint in first, last:
            _save(route, waypoint)
            _turn_round(route.nodes[waypoint])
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
        waypoint = route.journal[entry].waypoint
        retime(route, waypoint)
        at_least += _LIKELY_SHARE * route.nodes[waypoint].loss
        if at_least >= acceptable:
            return np.inf
    for entry in range(joints):
        waypoint = route.journal[entry].waypoint
        for way in range(2):
            _save(route, neighbour(route, waypoint, way))
            couple(route, waypoint, way)

    added = 0.0
    for entry in range(route.totals[0].saved):
        old = route.journal[entry]
        added += node_time(route.nodes[old.waypoint]) - (node_time(old) if old.visited else 0.0)
    while dropped != move.rejoin:
        added -= node_time(route.nodes[dropped])
        dropped = neighbour(route, dropped, move.way)
    if _is_reversal(move) and not route.instance.reversible:
        return _with_inside_reversed(route, move, added, acceptable)
    return added


@step
def _with_inside_reversed(route: Route, move: Move, added: float, acceptable: float) -> float:
    """Add what changes inside a reversed string, where climbs become descents at another rate.

    That takes a walk along the string, which is spared if the height between its ends cannot save enough.
    """
    instance = route.instance
    rise = instance.points[move.first, 2] - instance.points[move.last, 2]
    most_saved = abs(rise * (instance.paces[0] - instance.paces[1]))
    if added - most_saved >= acceptable:
        return np.inf
    waypoint = neighbour(route, move.first, move.way)
    while waypoint != move.last:
        node = route.nodes[waypoint]
        added += corner(instance, neighbour(route, waypoint, AHEAD), waypoint, neighbour(route, waypoint, BACK))
        added -= (node.legs[BACK] + node.legs[AHEAD]) / 2 + node.loss
        waypoint = neighbour(route, waypoint, move.along)
    return added


@step
def _complete(route: Route, move: Move, dropped: int) -> None:
    """Finish a move that is accepted: book its joints and the nodes dropped, and mend the inside of the string."""
    nodes = route.nodes
    totals = route.totals[0]
    for entry in range(totals.saved):
        old = route.journal[entry]
        new = nodes[old.waypoint]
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
    sortie = route.nodes[move.anchor].sortie
    waypoint = neighbour(route, move.first, move.way)
    while waypoint != move.last:
        node = route.nodes[waypoint]
        _turn_round(node)
        if not route.instance.reversible:
            retime(route, waypoint)
            for way in range(2):  # the move was priced as if these couplings did not change
                route.times[sortie] -= node.couplings[way]
                couple(route, waypoint, way)
                route.times[sortie] += node.couplings[way]
        waypoint = neighbour(route, waypoint, move.way)


@step
def _rank_string(route: Route, move: Move) -> None:
    """Give the string the anchor's sortie, and ranks that are evenly spaced between those on either side of it."""
    legs = 1
    waypoint = move.first
    while waypoint != move.rejoin:
        waypoint = neighbour(route, waypoint, move.way)
        legs += 1
    rank = route.nodes[move.anchor].rank
    spacing = (route.nodes[move.rejoin].rank - rank) / legs
    waypoint = move.first
    while waypoint != move.rejoin:
        rank += spacing
        route.nodes[waypoint].rank = rank
        route.nodes[waypoint].sortie = route.nodes[move.anchor].sortie
        waypoint = neighbour(route, waypoint, move.way)
    if abs(spacing) < 1e-8:  # too close to tell apart for much longer
        recount(route)


@step
def _sortie_of(route: Route, waypoint: int) -> int:
    return np.int64(route.nodes[waypoint].sortie)  # type: ignore[return-value]

"""A route as a doubly linked list with estimated times, on which a move is priced without a walk along it.

There is one *node* for each waypoint of the course, on the route or not: the start of each flight, then the sites, then
the end of each flight. The route has a list for each flight. A move is tried in place. It relinks only the nodes at
its *joints*, where it cuts and rejoins the route, and a journal keeps their old state, so that a move which turns out
too slow is undone.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dvop_lib.compiling import internal, leaf
from dvop_planner.fast.corners import (
    Course,
    Turn,
    corner,
    coupling,
    cruise,
    large_step,
    step,
    turn_at,
    waypoint_numbers,
)
from dvop_planner.threads import isolated

BACK, AHEAD = 0, 1  # the two ways along a route
LONGEST_CHAIN = 12  # of new sites that one move adds
_LIKELY_SHARE = 0.75  # of the losses at a move's joints, which their couplings are unlikely to win back

_NODE = np.dtype(
    [
        ("next", np.uint32, 2),  # the neighbour each way; a terminal is its own outer neighbour
        ("legs", float, 2),  # the cruise times to those
        ("couplings", float, 2),  # between the turn here and theirs
        *((name, float) for name in Turn._fields),
        ("hold", float),
        ("rank", float),  # rises along a flight, by about 1 a node, and so tells which of two comes first
        ("reward", float),
        ("tag", np.uint64),  # a random number, of which the route's key is made
        ("site", int),  # the node's own number
        ("flight", np.int32),
        ("fixed", bool),  # a terminal or a required site, which no move drops
        ("visited", bool),
        ("saved", bool),  # in the journal
    ],
    align=True,
)
_TOTALS = np.dtype(
    [
        ("reward", float),
        ("size", int),  # the sites visited
        ("key", np.uint64),  # a hash of the route's order
        ("saved", int),  # the entries of the journal
    ]
)


class Route(NamedTuple):
    course: Course
    nodes: np.ndarray
    times: np.ndarray  # of each flight
    totals: np.ndarray  # one record
    journal: np.ndarray  # the nodes that the move on trial has touched, as they were before it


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


def route_through(
    course: Course, rewards: Sequence[float], sequences: Sequence[Sequence[int]], required: Sequence[bool] | None = None
) -> Route:
    """`sequences` has the targets of each flight, numbered from 0. Flights that it lacks are empty."""
    flights = course.flights
    nodes = np.zeros(len(course.points), _NODE)
    nodes["site"] = np.arange(len(nodes))
    nodes["reward"][flights:-flights] = rewards
    nodes["hold"] = course.holds
    nodes["fixed"] = True
    nodes["fixed"][flights:-flights] = required or False
    nodes["tag"] = _tags(len(rewards), flights, _is_the_same_backwards(course))

    for flight in range(flights):
        sequence = sequences[flight] if flight < len(sequences) else ()
        end = len(nodes) - flights + flight
        padded = np.array([flight, flight, *(target + flights for target in sequence), end, end])
        path = padded[1:-1]
        nodes["next"][path, BACK] = padded[:-2]
        nodes["next"][path, AHEAD] = padded[2:]
        nodes["visited"][path] = True
    arrays = nodes, np.zeros(flights), np.zeros(1, _TOTALS), np.zeros(LONGEST_CHAIN + 12, _NODE)
    route = Route(course, *map(isolated, arrays))
    _retime_all(route)
    return route


def copy_of(route: Route) -> Route:
    course, *arrays = route
    return Route(course, *map(isolated, arrays))


@lru_cache(maxsize=4)
def _tags(sites: int, flights: int, is_the_same_backwards: bool) -> np.ndarray:
    """All starts have one tag, and so have all ends, since the order of the flights does not matter."""
    tags = np.random.SeedSequence(0).generate_state(sites + 2, np.uint64)
    if is_the_same_backwards:
        tags[-1] = tags[0]  # which gives a flight and its reverse one key
    return tags[waypoint_numbers(sites, flights)]


def _is_the_same_backwards(course: Course) -> bool:
    ends_at_the_start = not course.points[-1].any()
    ends_as_it_starts = np.array_equal(course.departures[0], course.departures[1], equal_nan=True)
    return ends_at_the_start and ends_as_it_starts and course.reversible


def size_of(route: Route) -> int:
    return int(route.totals["size"][0])


def reward_of(route: Route) -> float:
    return float(route.totals["reward"][0])


def sequences_of(route: Route) -> tuple[tuple[int, ...], ...]:
    """The targets of each flight, as `route_through` takes them."""
    following = route.nodes["next"][:, AHEAD].tolist()
    flights = route.course.flights
    sequences = []
    for site in following[:flights]:
        sequence = []
        while following[site] != site:
            sequence.append(site - flights)
            site = following[site]
        sequences.append(tuple(sequence))
    return tuple(sequences)


def set_reward(route: Route, target: int, reward: float) -> None:
    route.nodes["reward"][target + route.course.flights] = reward
    recount(route)


@leaf
def _retime_all(route: Route) -> None:
    for site in range(len(route.nodes)):
        if route.nodes[site].visited:
            _retime(route, site)
    for site in range(len(route.nodes)):
        if route.nodes[site].visited:
            _couple(route, site, AHEAD)
    recount(route)


@step
def neighbour(route: Route, site: int, way: int) -> int:
    return np.int64(route.nodes[site].next[way])  # type: ignore[return-value]


@step
def _flight_of(route: Route, site: int) -> int:
    return np.int64(route.nodes[site].flight)  # type: ignore[return-value]


@step
def is_terminal(route: Route, site: int) -> bool:
    return site < route.course.flights or site >= len(route.nodes) - route.course.flights


@step
def terminal(route: Route, flight: int, way: int) -> int:
    """The node at which the flight ends, going that way."""
    return len(route.nodes) - route.course.flights + flight if way == AHEAD else np.int64(flight)  # type: ignore[return-value]


@step
def longest_time(route: Route) -> float:
    longest = route.times[0]
    for flight in range(1, route.course.flights):
        longest = max(longest, route.times[flight])
    return longest


@step
def mean_time(route: Route) -> float:
    total = 0.0
    for time in route.times:
        total += time
    return total / route.course.flights


@step
def node_time(node: np.record) -> float:
    """The time that the node accounts for: half of each leg and coupling, the loss of its own turn, and its hold."""
    shared = node.legs[BACK] + node.legs[AHEAD] + node.couplings[BACK] + node.couplings[AHEAD]
    return shared / 2 + node.loss + node.hold


@step
def _key(route: Route, node: np.record) -> np.uint64:
    """The node's share of the route's key, which is the same whichever way it faces."""
    return node.tag * (route.nodes[node.next[BACK]].tag + route.nodes[node.next[AHEAD]].tag)


@step
def _retime(route: Route, site: int) -> None:
    """Compute the node's legs and its turn from its present neighbours."""
    course = route.course
    before = neighbour(route, site, BACK)
    after = neighbour(route, site, AHEAD)
    legs = cruise(course, before, site), cruise(course, site, after)
    turn = turn_at(course, before, site, after)
    node = route.nodes[site]  # written last, so that the compiler can share the work of the two lines above
    node.legs[BACK], node.legs[AHEAD] = legs
    node.loss, node.time, node.x, node.y, node.z = turn


@step
def _turn(node: np.record) -> Turn:
    return Turn(node.loss, node.time, node.x, node.y, node.z)


@step
def _couple(route: Route, site: int, way: int) -> None:
    """Compute the coupling of the node with one neighbour, and store it in both."""
    node = route.nodes[site]
    other = route.nodes[neighbour(route, site, way)]
    node.couplings[way] = coupling(_turn(node), node.legs[way], _turn(other))
    way_back = int(other.next[AHEAD] == site)  # inside a reversed string on trial, a node still faces the old way
    other.couplings[way_back] = node.couplings[way]


@leaf
def recount(route: Route) -> None:
    """Rank the nodes and add up the totals afresh, before rounding errors grow."""
    totals = route.totals[0]
    totals.reward = 0.0
    totals.size = 0
    totals.key = 0
    for flight in range(route.course.flights):
        _recount_flight(route, flight)
        site = flight
        while True:
            node = route.nodes[site]
            totals.reward += node.reward
            totals.size += not is_terminal(route, site)
            totals.key += _key(route, node)
            if node.next[AHEAD] == site:
                break
            site = neighbour(route, site, AHEAD)


@internal(_nrt=False)
def _recount_flight(route: Route, flight: int) -> None:
    """Label and rank the flight's nodes, and add up its time."""
    time = 0.0
    rank = -2.0
    site = flight
    while True:
        node = route.nodes[site]
        node.flight = flight
        node.rank = rank
        time += node_time(node)
        if node.next[AHEAD] == site:
            break
        site = neighbour(route, site, AHEAD)
        rank += 1
    route.times[flight] = time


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
            _recount_flight(route, flight)
            _recount_flight(route, source)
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
        _retime(route, site)
        at_least += _LIKELY_SHARE * route.nodes[site].loss
        if at_least >= acceptable:
            return np.inf
    for entry in range(joints):
        site = route.journal[entry].site
        for way in range(2):
            _save(route, neighbour(route, site, way))
            _couple(route, site, way)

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
        totals.key += _key(route, new) - (_key(route, old) if old.visited else np.uint64(0))
        totals.size += not old.visited
        new.visited = True
        new.saved = False
    while dropped != move.rejoin:
        totals.key -= _key(route, nodes[dropped])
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
            _retime(route, site)
            for way in range(2):  # the move was priced as if these couplings did not change
                route.times[flight] -= node.couplings[way]
                _couple(route, site, way)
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

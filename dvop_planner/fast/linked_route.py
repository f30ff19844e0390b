"""A route as a doubly linked list with estimated times, on which a move is priced without a walk along it.

There is one *node* for each waypoint of the course, on the route or not: the start of each flight, then the sites, then
the end of each flight. The route has a list for each flight. `relinking` changes it by moves.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dvop_lib.runtime.compiling import internal, leaf
from dvop_planner.fast.corners import (
    Course,
    Turn,
    coupling,
    cruise,
    step,
    turn_at,
    waypoint_numbers,
)
from dvop_planner.runtime.threads import isolated

BACK, AHEAD = 0, 1  # the two ways along a route
LONGEST_CHAIN = 12  # of new sites that one move adds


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
    journal = np.zeros(LONGEST_CHAIN + 12, _NODE)
    route = copy_of(Route(course, nodes, np.zeros(flights), np.zeros(1, _TOTALS), journal))
    _retime_all(route)
    return route


def copy_of(route: Route) -> Route:
    """Its arrays are its own, down to their cache lines."""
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
            retime(route, site)
    for site in range(len(route.nodes)):
        if route.nodes[site].visited:
            couple(route, site, AHEAD)
    recount(route)


@step
def neighbour(route: Route, site: int, way: int) -> int:
    return np.int64(route.nodes[site].next[way])  # type: ignore[return-value]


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
def key_share(route: Route, node: np.record) -> np.uint64:
    """The node's share of the route's key, which is the same whichever way it faces."""
    return node.tag * (route.nodes[node.next[BACK]].tag + route.nodes[node.next[AHEAD]].tag)


@step
def retime(route: Route, site: int) -> None:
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
def couple(route: Route, site: int, way: int) -> None:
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
        recount_flight(route, flight)
        site = flight
        while True:
            node = route.nodes[site]
            totals.reward += node.reward
            totals.size += not is_terminal(route, site)
            totals.key += key_share(route, node)
            if node.next[AHEAD] == site:
                break
            site = neighbour(route, site, AHEAD)


@internal(_nrt=False)
def recount_flight(route: Route, flight: int) -> None:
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

"""A route as a doubly linked list with estimated times, on which a move is priced without a walk along it.

There is one *node* for each waypoint, on the route or not: the start of each sortie, then the targets, then the end of
each sortie. The route has a list for each sortie. `move_evaluation` changes it by moves.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dvop_lib.runtime.compiling import internal, leaf
from dvop_planner.fast.corners import (
    Instance,
    Turn,
    coupling,
    cruise,
    step,
    turn_at,
    waypoint_numbers,
)
from dvop_planner.runtime.threads import isolated

BACK, AHEAD = 0, 1  # the two ways along a route
LONGEST_CHAIN = 12  # of new targets that one move adds


_NODE = np.dtype(
    [
        ("next", np.uint32, 2),  # the neighbour each way; a terminal is its own outer neighbour
        ("legs", float, 2),  # the cruise times to those
        ("couplings", float, 2),  # between the turn here and theirs
        *((name, float) for name in Turn._fields),
        ("hold", float),
        ("rank", float),  # rises along a sortie, by about 1 a node, and so tells which of two comes first
        ("reward", float),
        ("tag", np.uint64),  # a random number, of which the route's key is made
        ("waypoint", int),  # the node's own number
        ("sortie", np.int32),
        ("fixed", bool),  # a terminal or a required target, which no move drops
        ("visited", bool),
        ("saved", bool),  # in the journal
    ],
    align=True,
)
_TOTALS = np.dtype(
    [
        ("reward", float),
        ("size", int),  # the targets visited
        ("key", np.uint64),  # a hash of the route's order
        ("saved", int),  # the entries of the journal
    ]
)


class Route(NamedTuple):
    instance: Instance
    nodes: np.ndarray
    times: np.ndarray  # of each sortie
    totals: np.ndarray  # one record
    journal: np.ndarray  # the nodes that the move on trial has touched, as they were before it


def route_through(
    instance: Instance,
    rewards: Sequence[float] | np.ndarray,
    sequences: Sequence[Sequence[int]],
    required: ArrayLike | None = None,
) -> Route:
    """`sequences` has the targets of each sortie, numbered from 0. Sorties that it lacks are empty."""
    visits = list(chain(*sequences))
    if len(set(visits)) < len(visits):  # its links would form a cycle, round which a kernel would walk for ever
        raise ValueError(f"a route visits no target twice, but this one does: {sequences}")
    sorties = instance.sorties
    nodes = np.zeros(len(instance.points), _NODE)
    nodes["waypoint"] = np.arange(len(nodes))
    nodes["reward"][sorties:-sorties] = rewards
    nodes["hold"] = instance.holds
    nodes["fixed"] = True
    nodes["fixed"][sorties:-sorties] = False if required is None else required
    nodes["tag"] = _tags(len(rewards), sorties, _is_the_same_backwards(instance))

    for sortie in range(sorties):
        sequence = sequences[sortie] if sortie < len(sequences) else ()
        end = len(nodes) - sorties + sortie
        padded = np.array([sortie, sortie, *(target + sorties for target in sequence), end, end])
        path = padded[1:-1]
        nodes["next"][path, BACK] = padded[:-2]
        nodes["next"][path, AHEAD] = padded[2:]
        nodes["visited"][path] = True
    journal = np.zeros(LONGEST_CHAIN + 12, _NODE)
    route = copy_of(Route(instance, nodes, np.zeros(sorties), np.zeros(1, _TOTALS), journal))
    _retime_all(route)
    return route


def copy_of(route: Route) -> Route:
    """Its arrays are its own, down to their cache lines."""
    instance, *arrays = route
    return Route(instance, *map(isolated, arrays))


@lru_cache(maxsize=4)
def _tags(targets: int, sorties: int, is_the_same_backwards: bool) -> np.ndarray:
    """All starts have one tag, and so have all ends, since the order of the sorties does not matter."""
    tags = np.random.SeedSequence(0).generate_state(targets + 2, np.uint64)
    if is_the_same_backwards:
        tags[-1] = tags[0]  # which gives a sortie and its reverse one key
    return tags[waypoint_numbers(targets, sorties)]


def _is_the_same_backwards(instance: Instance) -> bool:
    ends_at_the_start = not instance.points[-1].any()
    ends_as_it_starts = np.array_equal(instance.departures[0], instance.departures[1], equal_nan=True)
    return ends_at_the_start and ends_as_it_starts and instance.reversible


def size_of(route: Route) -> int:
    return int(route.totals["size"][0])


def reward_of(route: Route) -> float:
    return float(route.totals["reward"][0])


def sequences_of(route: Route) -> tuple[tuple[int, ...], ...]:
    """The targets of each sortie, as `route_through` takes them."""
    following = route.nodes["next"][:, AHEAD].tolist()
    sorties = route.instance.sorties
    sequences = []
    for waypoint in following[:sorties]:
        sequence = []
        while following[waypoint] != waypoint:
            sequence.append(waypoint - sorties)
            waypoint = following[waypoint]
        sequences.append(tuple(sequence))
    return tuple(sequences)


def set_reward(route: Route, target: int, reward: float) -> None:
    route.nodes["reward"][target + route.instance.sorties] = reward
    recount(route)


@leaf
def _retime_all(route: Route) -> None:
    for waypoint in range(len(route.nodes)):
        if route.nodes[waypoint].visited:
            retime(route, waypoint)
    for waypoint in range(len(route.nodes)):
        if route.nodes[waypoint].visited:
            couple(route, waypoint, AHEAD)
    recount(route)


@step
def neighbour(route: Route, waypoint: int, way: int) -> int:
    return np.int64(route.nodes[waypoint].next[way])  # type: ignore[return-value]


@step
def is_terminal(route: Route, waypoint: int) -> bool:
    return waypoint < route.instance.sorties or waypoint >= len(route.nodes) - route.instance.sorties


@step
def terminal(route: Route, sortie: int, way: int) -> int:
    """The node at which the sortie ends, going that way."""
    return len(route.nodes) - route.instance.sorties + sortie if way == AHEAD else np.int64(sortie)  # type: ignore[return-value]


@step
def longest_time(route: Route) -> float:
    longest = route.times[0]
    for sortie in range(1, route.instance.sorties):
        longest = max(longest, route.times[sortie])
    return longest


@step
def mean_time(route: Route) -> float:
    total = 0.0
    for time in route.times:
        total += time
    return total / route.instance.sorties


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
def retime(route: Route, waypoint: int) -> None:
    """Compute the node's legs and its turn from its present neighbours."""
    instance = route.instance
    before = neighbour(route, waypoint, BACK)
    after = neighbour(route, waypoint, AHEAD)
    legs = cruise(instance, before, waypoint), cruise(instance, waypoint, after)
    turn = turn_at(instance, before, waypoint, after)
    node = route.nodes[waypoint]  # written last, so that the compiler can share the work of the two lines above
    node.legs[BACK], node.legs[AHEAD] = legs
    node.loss, node.time, node.x, node.y, node.z = turn


@step
def _turn(node: np.record) -> Turn:
    return Turn(node.loss, node.time, node.x, node.y, node.z)


@step
def couple(route: Route, waypoint: int, way: int) -> None:
    """Compute the coupling of the node with one neighbour, and store it in both."""
    node = route.nodes[waypoint]
    other = route.nodes[neighbour(route, waypoint, way)]
    node.couplings[way] = coupling(_turn(node), node.legs[way], _turn(other))
    way_back = int(other.next[AHEAD] == waypoint)  # inside a reversed string on trial, a node still faces the old way
    other.couplings[way_back] = node.couplings[way]


@leaf
def recount(route: Route) -> None:
    """Rank the nodes and add up the totals afresh, before rounding errors grow."""
    totals = route.totals[0]
    totals.reward = 0.0
    totals.size = 0
    totals.key = 0
    for sortie in range(route.instance.sorties):
        recount_sortie(route, sortie)
        waypoint = sortie
        while True:
            node = route.nodes[waypoint]
            totals.reward += node.reward
            totals.size += not is_terminal(route, waypoint)
            totals.key += key_share(route, node)
            if node.next[AHEAD] == waypoint:
                break
            waypoint = neighbour(route, waypoint, AHEAD)


@internal(_nrt=False)
def recount_sortie(route: Route, sortie: int) -> None:
    """Label and rank the sortie's nodes, and add up its time."""
    time = 0.0
    rank = -2.0
    waypoint = sortie
    while True:
        node = route.nodes[waypoint]
        node.sortie = sortie
        node.rank = rank
        time += node_time(node)
        if node.next[AHEAD] == waypoint:
            break
        waypoint = neighbour(route, waypoint, AHEAD)
        rank += 1
    route.times[sortie] = time

"""A route as a linked list with estimated times, on which a move is priced without a walk along it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dvop_lib.compiling import internal, leaf
from dvop_planner.fast.corners import Course, Turn, corner, coupling, cruise, turn_at

BACK, AHEAD = 0, 1  # the two ways along a route

_STOP = np.dtype(
    [
        ("next", np.uint32, 2),  # each way; the start and the end neighbour themselves
        ("legs", float, 2),  # cruise times to those
        ("couplings", float, 2),  # with their turns
        *((name, float) for name in Turn._fields),
        ("rank", float),  # rises along the route, by about 1 a stop
        ("reward", float),
        ("tag", np.uint64),  # random, to make a route's key of
        ("site", int),
        ("visited", bool),
        ("saved", bool),
    ],
    align=True,
)
_TOTALS = np.dtype([("time", float), ("reward", float), ("size", int), ("key", np.uint64), ("saved", int)])
LONGEST_CHAIN = 12  # of sites that one move adds
_UNSHARED = 0.75  # of the losses at a move's joints: what is taken as sure before their couplings are known

step = internal(_nrt=False, forceinline=True)


class Route(NamedTuple):
    """`stops` has every waypoint, visited or not. `journal` holds them as they were before the move on trial."""

    course: Course
    stops: np.ndarray
    totals: np.ndarray
    journal: np.ndarray


class Move(NamedTuple):
    """Going `way` from `anchor`, fly the string from `first` to `last` and then `rejoin`, dropping what lay between.

    The string is linked in the way `along`. It is cut from the route, or new, or has no stops, if `first` is `rejoin`.
    """

    anchor: int
    first: int
    last: int
    rejoin: int
    way: int
    along: int
    gain: float  # of reward
    least: float  # change of time, if no turn near the move lost anything


def route_through(course: Course, rewards: Sequence[float], sequence: Sequence[int]) -> Route:
    stops = np.zeros(len(rewards) + 2, _STOP)
    stops["site"], stops["reward"][1:-1] = np.arange(len(stops)), rewards
    stops["tag"] = np.random.SeedSequence(0).generate_state(len(stops), np.uint64)
    mirrored = np.array_equal(course.departures[0], course.departures[1], equal_nan=True)
    if mirrored and not course.points[-1].any() and course.reversible:
        stops["tag"][-1] = stops["tag"][0]  # a route and its reverse are one
    path = np.array([0, 0, *(site + 1 for site in sequence), len(stops) - 1, len(stops) - 1])
    stops["next"][path[1:-1]], stops["visited"][path] = np.column_stack([path[:-2], path[2:]]), True
    route = Route(course, stops, np.zeros(1, _TOTALS), np.zeros(LONGEST_CHAIN + 12, _STOP))
    _retime_all(route)
    return route


def size_of(route: Route) -> int:
    return int(route.totals["size"][0])


def set_reward(route: Route, target: int, reward: float) -> None:
    route.stops["reward"][target + 1] = reward
    recount(route)


@leaf
def _retime_all(route: Route) -> None:
    for site in range(len(route.stops)):
        if route.stops[site].visited:
            _retime(route, site)
    for site in range(len(route.stops)):
        if route.stops[site].visited:
            _couple(route, site, AHEAD)
    recount(route)


@step
def neighbour(route: Route, site: int, way: int) -> int:
    return np.int64(route.stops[site].next[way])  # type: ignore[return-value]


@step
def is_end(route: Route, site: int) -> bool:
    return site == 0 or site == len(route.stops) - 1


@step
def _time(stop: np.record) -> float:
    return (stop.legs[BACK] + stop.legs[AHEAD] + stop.couplings[BACK] + stop.couplings[AHEAD]) / 2 + stop.loss


@step
def _key(route: Route, stop: np.record) -> np.uint64:
    return stop.tag * (route.stops[stop.next[BACK]].tag + route.stops[stop.next[AHEAD]].tag)


@step
def _retime(route: Route, site: int) -> None:
    course, stop = route.course, route.stops[site]
    before, after = neighbour(route, site, BACK), neighbour(route, site, AHEAD)
    legs, turn = (cruise(course, before, site), cruise(course, site, after)), turn_at(course, before, site, after)
    stop.legs[BACK], stop.legs[AHEAD] = legs
    stop.loss, stop.time, stop.x, stop.y, stop.z = turn


@step
def _turn(stop: np.record) -> Turn:
    return Turn(stop.loss, stop.time, stop.x, stop.y, stop.z)


@step
def _couple(route: Route, site: int, way: int) -> None:
    """The neighbour may still face the other way, inside a string on trial."""
    stop, other = route.stops[site], route.stops[neighbour(route, site, way)]
    stop.couplings[way] = coupling(_turn(stop), stop.legs[way], _turn(other))
    other.couplings[int(other.next[AHEAD] == site)] = stop.couplings[way]


@leaf
def recount(route: Route) -> None:
    """Number the stops and add up the totals afresh, before rounding errors grow."""
    totals, site = route.totals[0], 0
    totals.time, totals.reward, totals.size, totals.key = 0.0, 0.0, -2, 0
    while True:
        stop = route.stops[site]
        stop.rank = totals.size
        totals.time += _time(stop)
        totals.reward += stop.reward
        totals.size += 1
        totals.key += _key(route, stop)
        if site == len(route.stops) - 1:
            return
        site = neighbour(route, site, AHEAD)


@step
def _save(route: Route, site: int) -> None:
    if not route.stops[site].saved:
        route.journal[route.totals[0].saved] = route.stops[site]
        route.totals[0].saved += 1
        route.stops[site].saved = True


@step
def _link(route: Route, site: int, following: int, way: int) -> None:
    _save(route, site)
    _save(route, following)
    route.stops[site].next[way], route.stops[following].next[1 - way] = following, site


@step
def _turn_round(stop: np.record) -> None:
    stop.next[BACK], stop.next[AHEAD] = stop.next[AHEAD], stop.next[BACK]
    stop.legs[BACK], stop.legs[AHEAD] = stop.legs[AHEAD], stop.legs[BACK]
    stop.couplings[BACK], stop.couplings[AHEAD] = stop.couplings[AHEAD], stop.couplings[BACK]


@step
def _is_new(route: Route, move: Move) -> bool:
    return not route.stops[move.first].visited


@step
def _is_reversal(move: Move) -> bool:
    return move.along != move.way and move.first != move.last


@step
def attempt(route: Route, move: Move, allowance: float) -> bool:
    """Make the move if it adds less time than the allowance."""
    totals = route.totals[0]
    totals.saved = 0
    dropped = _relink(route, move)
    change = _price(route, move, dropped, allowance)
    if change < allowance:
        totals.time += change
        totals.reward += move.gain
        _settle(route, move, dropped)
        return True
    for entry in range(totals.saved):
        route.stops[route.journal[entry].site] = route.journal[entry]
    return False


@step
def _relink(route: Route, move: Move) -> int:
    """Change the links at the move's joints alone. Returns the first stop dropped, or else `rejoin`."""
    anchor, first, last, rejoin, way, along, _, _ = move
    if _is_new(route, move):
        site = first
        while site != last:
            _save(route, site)
            site = neighbour(route, site, along)
    elif first != rejoin:
        _link(route, neighbour(route, first, 1 - along), neighbour(route, last, along), along)
    if _is_reversal(move):
        for site in first, last:
            _save(route, site)
            _turn_round(route.stops[site])
    dropped = neighbour(route, anchor, way)
    _link(route, anchor, first, way)
    _link(route, last, rejoin, way)
    return dropped


@step
def _price(route: Route, move: Move, dropped: int, allowance: float) -> float:
    """The change of time, or infinity once it is known to exceed the allowance."""
    joints, least, change = route.totals[0].saved, move.least, 0.0
    for entry in range(joints):
        site = route.journal[entry].site
        _retime(route, site)
        least += _UNSHARED * route.stops[site].loss
        if least >= allowance:
            return np.inf
    for entry in range(joints):
        site = route.journal[entry].site
        for way in range(2):
            _save(route, neighbour(route, site, way))
            _couple(route, site, way)
    for entry in range(route.totals[0].saved):
        old = route.journal[entry]
        change += _time(route.stops[old.site]) - (_time(old) if old.visited else 0.0)
    while dropped != move.rejoin:
        change -= _time(route.stops[dropped])
        dropped = neighbour(route, dropped, move.way)
    if _is_reversal(move) and not route.course.reversible:
        return _with_inside_reversed(route, move, change, allowance)
    return change


@step
def _with_inside_reversed(route: Route, move: Move, change: float, allowance: float) -> float:
    """Climbs become descents. That takes a walk, which the height between the string's ends must make worthwhile."""
    course = route.course
    rise = course.points[move.first, 2] - course.points[move.last, 2]
    if change - abs(rise * (course.paces[0] - course.paces[1])) >= allowance:
        return np.inf
    site = neighbour(route, move.first, move.way)
    while site != move.last:
        stop = route.stops[site]
        change += corner(course, neighbour(route, site, AHEAD), site, neighbour(route, site, BACK))
        change -= (stop.legs[BACK] + stop.legs[AHEAD]) / 2 + stop.loss
        site = neighbour(route, site, move.along)
    return change


@step
def _settle(route: Route, move: Move, dropped: int) -> None:
    """Finish a move that is accepted: the joints, the stops dropped, and the inside of the string."""
    stops, totals = route.stops, route.totals[0]
    for entry in range(totals.saved):
        old = route.journal[entry]
        new = stops[old.site]
        totals.key += _key(route, new) - (_key(route, old) if old.visited else np.uint64(0))
        totals.size += not old.visited
        new.visited, new.saved = True, False
    while dropped != move.rejoin:
        totals.key -= _key(route, stops[dropped])
        totals.size -= 1
        stops[dropped].visited = False
        dropped = neighbour(route, dropped, move.way)
    if _is_reversal(move):
        _turn_inside_round(route, move)
    _rank_string(route, move)


@step
def _turn_inside_round(route: Route, move: Move) -> None:
    site = neighbour(route, move.first, move.way)
    while site != move.last:
        stop = route.stops[site]
        _turn_round(stop)
        if not route.course.reversible:
            _retime(route, site)
            for way in range(2):  # the price took these couplings as unchanged
                route.totals[0].time -= stop.couplings[way]
                _couple(route, site, way)
                route.totals[0].time += stop.couplings[way]
        site = neighbour(route, site, move.way)


@step
def _rank_string(route: Route, move: Move) -> None:
    """Evenly between the stops on either side of it."""
    site, legs = move.first, 1
    while site != move.rejoin:
        site, legs = neighbour(route, site, move.way), legs + 1
    site, rank = move.first, route.stops[move.anchor].rank
    spacing = (route.stops[move.rejoin].rank - rank) / legs
    while site != move.rejoin:
        rank += spacing
        route.stops[site].rank, site = rank, neighbour(route, site, move.way)
    if abs(spacing) < 1e-8:
        recount(route)

"""Random moves of a route. Each joins a stop, the anchor, to a site near it."""

from typing import NamedTuple

import numpy as np

from dvop_lib.compiling import internal
from dvop_planner.fast.corners import Course, distance
from dvop_planner.fast.linked_route import LONGEST_CHAIN, Move, Route, is_end, neighbour, step

_NEIGHBOURS = 32
_ANY_SITE, _ANOTHER_NEW, _ANOTHER_MOVED = 0.07, 0.35, 0.5  # probabilities
_DROP, _REVERSAL, _LONG_STRING = 0.08, 0.3, 0.2  # shares of the moves towards a stop; the rest move a short string
_USUAL_SPAN = 100  # stops; a longer string is moved less often, so that a move's mean cost does not grow with the route


class Dice(NamedTuple):
    """The state of the random generator, and each waypoint's nearest others, which are sorted out on first use."""

    state: np.ndarray
    nearest: np.ndarray
    gaps: np.ndarray


def dice_for(course: Course, seed: int) -> Dice:
    nearest = np.full((len(course.points), min(len(course.points) - 1, _NEIGHBOURS)), -1, np.int16)
    return Dice(np.random.SeedSequence(seed).generate_state(1, np.uint64), nearest, np.zeros(nearest.shape[1]))


@step
def uniform(dice: Dice) -> float:
    """Above 0 and under 1, from a linear congruential generator with Knuth's constants."""
    dice.state[0] = dice.state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (np.int64(dice.state[0] >> np.uint64(32)) + 0.5) / 2.0**32


@step
def _near(route: Route, dice: Dice, site: int) -> int:
    if dice.nearest[site, 0] < 0:
        _sort_out_nearest(route.course, dice, site)
    u = uniform(dice)
    rank = int(u * u * (0.3 + 0.7 * u * u) * len(dice.gaps))  # half the time one of the nearest four
    return np.int64(dice.nearest[site, rank])  # type: ignore[return-value]


@internal(_nrt=False)
def _sort_out_nearest(course: Course, dice: Dice, centre: int) -> None:
    nearest, gaps, count = dice.nearest[centre], dice.gaps, len(course.points)
    for offset in range(1, count):  # onwards from the centre, since files often list neighbours together
        site = centre + offset - (count if centre + offset >= count else 0)
        rank, gap = min(offset - 1, len(gaps)), distance(course, centre, site)
        while rank > 0 and gaps[rank - 1] > gap:
            if rank < len(gaps):
                nearest[rank], gaps[rank] = nearest[rank - 1], gaps[rank - 1]
            rank -= 1
        if rank < len(gaps):
            nearest[rank], gaps[rank] = site, gap


@step
def _no_move() -> Move:
    return Move(0, 0, 0, 0, 0, 0, 0.0, np.inf)


@step
def random_move(route: Route, dice: Dice, anchor: int, room: int) -> Move:
    """It adds at most `room` stops."""
    way = int(2 * uniform(dice))
    site = int(uniform(dice) * len(route.stops)) if uniform(dice) < _ANY_SITE else _near(route, dice, anchor)
    following, kind = neighbour(route, anchor, way), uniform(dice)
    if following == anchor:
        return _no_move()
    if not route.stops[site].visited or site == following or kind < _DROP:
        return _exchange(route, dice, anchor, site, way, room)
    if kind < _DROP + _REVERSAL:
        return _reversal(route, dice, anchor, site, way)
    last, along = site, int(2 * uniform(dice))
    if kind > 1 - _LONG_STRING:
        last = _near(route, dice, following)
        along = int(route.stops[last].rank > route.stops[site].rank)
    else:
        while uniform(dice) < _ANOTHER_MOVED:
            last = neighbour(route, last, along)
    return _relocation(route, dice, anchor, site, last, way, along)


@step
def _exchange(route: Route, dice: Dice, anchor: int, first: int, way: int, room: int) -> Move:
    """Drop some stops after the anchor, at times very many, and add a chain of new sites from `first`, if it is one."""
    stops, course = route.stops, route.course
    rejoin, gain, least = neighbour(route, anchor, way), 0.0, -stops[anchor].legs[way] - stops[anchor].loss
    for _ in range(max(int(0.4 / uniform(dice)), int(stops[first].visited))):
        if is_end(route, rejoin):
            break
        gain, least = gain - stops[rejoin].reward, least - stops[rejoin].legs[way] - stops[rejoin].loss
        rejoin, room = neighbour(route, rejoin, way), room + 1
    last, site, length = anchor, first, 0
    while not stops[site].visited and length < min(room, LONGEST_CHAIN) and not _holds(route, first, length, way, site):
        if length:  # the links of sites off the route are free to use
            stops[last].next[way], stops[site].next[1 - way] = site, last
        gain, least = gain + stops[site].reward, least + distance(course, last, site)
        last, length = site, length + 1
        if uniform(dice) > _ANOTHER_NEW:
            break
        site = _near(route, dice, site)
    least += distance(course, last, rejoin) - stops[rejoin].loss
    return Move(anchor, first if length else rejoin, last, rejoin, way, way, gain, least)


@step
def _holds(route: Route, first: int, length: int, way: int, site: int) -> bool:
    for _ in range(length):
        if first == site:
            return True
        first = neighbour(route, first, way)
    return False


@step
def _reversal(route: Route, dice: Dice, anchor: int, site: int, way: int) -> Move:
    """2-opt: join the two stops, and likewise the two that follow them."""
    stops = route.stops
    if (stops[site].rank > stops[anchor].rank) != way:
        anchor, site = site, anchor
    last, rejoin = neighbour(route, anchor, way), neighbour(route, site, way)
    if site in (anchor, last, rejoin) or _is_too_long(route, dice, site, last):
        return _no_move()
    least = distance(route.course, anchor, site) + distance(route.course, last, rejoin)
    least -= _joint(route, anchor, way) + _joint(route, site, way)
    return Move(anchor, site, last, rejoin, way, 1 - way, 0.0, least)


@step
def _relocation(route: Route, dice: Dice, anchor: int, first: int, last: int, way: int, along: int) -> Move:
    """Or-opt: move the string from `first` to `last` to just after the anchor."""
    stops, course, rejoin = route.stops, route.course, neighbour(route, anchor, way)
    if not stops[last].visited or is_end(route, first) or is_end(route, last) or last == rejoin:
        return _no_move()
    here = stops[anchor].rank
    if (here - stops[first].rank) * (here - stops[last].rank) <= 0 or _is_too_long(route, dice, first, last):
        return _no_move()
    before, after = neighbour(route, first, 1 - along), neighbour(route, last, along)
    least = distance(course, anchor, first) + distance(course, last, rejoin) + distance(course, before, after)
    least -= _joint(route, anchor, way) + _joint(route, before, along) + _joint(route, last, along)
    return Move(anchor, first, last, rejoin, way, along, 0.0, least + (stops[last].loss if first == last else 0.0))


@step
def _joint(route: Route, site: int, way: int) -> float:
    """The most that cutting a leg saves: its cruise, and the losses at its ends."""
    stop = route.stops[site]
    return stop.legs[way] + stop.loss + route.stops[stop.next[way]].loss


@step
def _is_too_long(route: Route, dice: Dice, first: int, last: int) -> bool:
    return uniform(dice) * abs(route.stops[first].rank - route.stops[last].rank) > _USUAL_SPAN

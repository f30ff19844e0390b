"""Ruin and recreate under annealing, on estimated times. It proposes routes; the cone program decides on them."""

from typing import NamedTuple

import numpy as np

from dvop_lib.compiling import inlined, internal, leaf
from dvop_lib.flight.corners import Course, corner, course_of, distance
from dvop_lib.model.problem import Problem

_NEIGHBOURHOOD = 20  # sites that one step may insert
_LONGEST_STRING = 8  # of stops removed together
_SECOND_STRING, _REVERSAL, _TO_AN_END, _FORCED_INSERTION, _ON_ROUTE = 0.3, 0.3, 0.3, 0.2, 0.5  # probabilities
_OVERFILL = 2.0  # legs, by which a route may exceed the budget before it is trimmed
_NOISE = 0.6  # on the ratios that rank insertions and removals
_SLACK_VALUE = 0.7  # of a second saved, against the reward that a second collects on average

_move = internal(_nrt=False)  # may return arrays, because `anneal` counts no references either


class Field(NamedTuple):
    """The sites, numbered as waypoints; then scratch space and the state of the random generator."""

    course: Course
    rewards: np.ndarray
    nearest: np.ndarray
    visited: np.ndarray
    near: np.ndarray
    priority: np.ndarray
    random: np.ndarray


class Route(NamedTuple):
    """`stops[:size]` holds the start twice, the sites, and the end twice. `corners` has the time at each stop."""

    stops: np.ndarray
    corners: np.ndarray
    size: int
    reward: float
    time: float


class Terms(NamedTuple):
    allowed: float  # the budget, in estimated time
    to_beat: float  # the reward that a proposal must exceed
    rate: float  # reward per second
    temperature: float
    most_stops: int  # that there is time to fly


class Pool(NamedTuple):
    """The most promising routes whose keys are not in `seen`, a table of those already decided."""

    stops: np.ndarray
    sizes: np.ndarray
    scores: np.ndarray
    keys: np.ndarray
    seen: np.ndarray


def field_of(problem: Problem, seed: int) -> Field:
    size, neighbours = len(problem.targets) + 2, min(len(problem.targets), _NEIGHBOURHOOD)
    rewards, nearest = np.array([0, *problem.rewards, 0.0]), np.zeros((size, neighbours), np.int64)
    random = np.random.SeedSequence(seed).generate_state(1, np.uint64)
    return Field(
        course_of(problem), rewards, nearest, np.zeros(size, bool), np.zeros(size, bool), np.zeros(neighbours), random
    )


def route_through(field: Field, sequence: tuple[int, ...]) -> Route:
    """Its corners and totals are left for `anneal` to fill in."""
    stops = np.full(len(field.rewards) + 2, len(field.rewards) - 1, np.int64)
    stops[: len(sequence) + 2] = 0, 0, *(site + 1 for site in sequence)
    return Route(stops, np.zeros(len(stops)), len(sequence) + 4, 0.0, 0.0)


def empty_pool(field: Field, size: int, seen: np.ndarray) -> Pool:
    stops = np.zeros((size, len(field.rewards) + 2), np.int64)
    return Pool(stops, np.zeros(size, np.int64), np.full(size, -np.inf), np.zeros(size, np.int64), seen)


@leaf
def anneal(field: Field, route: Route, spare: Route, terms: Terms, pool: Pool, steps: int) -> tuple[int, float, float]:
    """Change the route's arrays in place, and return its new size, reward and time."""
    route = _trimmed(field, _retimed(field, route, 0, route.size), terms, pool)
    for _ in range(steps):
        centre = 1 + _below(field, len(field.rewards) - 2)
        if route.size > 4 and _uniform(field) < _ON_ROUTE:
            centre = route.stops[2 + _below(field, route.size - 4)]
        _focus(field, route, centre)
        trial = _ruined(field, _copied(route, spare), centre)
        trial = _trimmed(field, _overfilled(field, trial, centre, terms, pool), terms, pool)
        gain = trial.reward - route.reward - _SLACK_VALUE * terms.rate * (trial.time - route.time)
        if gain > terms.temperature * np.log(_uniform(field)):
            route = _copied(trial, route)
    return route.size, route.reward, route.time


@_move
def _ruined(field: Field, route: Route, centre: int) -> Route:
    """Remove a string of stops near the centre, at times after reversing a stretch, and at times a second string."""
    nearest = field.nearest[centre]
    for string in range(2):
        if route.size == 4 or (string and _uniform(field) > _SECOND_STRING):
            break
        at = _closest_stop(field, route, nearest[int(_uniform(field) ** 2 * len(nearest))] if string else centre)
        if _uniform(field) < _REVERSAL:
            other = _closest_stop(field, route, nearest[_below(field, len(nearest))])
            if _uniform(field) < _TO_AN_END:
                other = 2 if _uniform(field) < 0.5 else route.size - 3
            route = _reversed(field, route, min(at, other), max(at, other))
            at = other if _uniform(field) < 0.5 else at
        count = 1 + int(_uniform(field) ** 2 * min(route.size - 4, _LONGEST_STRING))
        route = _removed(field, route, min(max(at - _below(field, count), 2), route.size - 2 - count), count)
    return route


@_move
def _overfilled(field: Field, route: Route, centre: int, terms: Terms, pool: Pool) -> Route:
    """Insert the centre's neighbours by a noisy ratio of reward to time, until somewhat past the budget."""
    nearest, priority, leg = field.nearest[centre], field.priority, terms.allowed / route.size
    limit = terms.allowed + _uniform(field) ** 2 * _OVERFILL * leg
    forced = _uniform(field) < _FORCED_INSERTION if not field.visited[centre] else False
    if forced and route.size < terms.most_stops:  # the way into a distant cluster
        route = _inserted(field, route, centre, np.inf)
        _offer(pool, route, terms)
    for rank in range(len(nearest)):
        site, priority[rank] = nearest[rank], 0.0
        if not field.visited[site]:
            before, cost = _cheapest_insertion(field, route, site, limit - route.time)
            if before:
                priority[rank] = field.rewards[site] / max(cost, leg / 20) * (1 - _NOISE * _uniform(field))
    while True:
        rank = 0
        for other in range(len(nearest)):
            rank = other if priority[other] > priority[rank] else rank
        if priority[rank] == 0 or route.size >= terms.most_stops:
            return route
        priority[rank] = 0.0
        route = _inserted(field, route, nearest[rank], limit - route.time)
        _offer(pool, route, terms)


@_move
def _trimmed(field: Field, route: Route, terms: Terms, pool: Pool) -> Route:
    while route.time > terms.allowed and route.size > 4:
        route = _removed(field, route, _least_worthwhile(field, route), 1)
        _offer(pool, route, terms)
    return route


@_move
def _least_worthwhile(field: Field, route: Route) -> int:
    """The stop that takes most time for its reward, by a noisy ratio, and on a long route of a sample."""
    course, stops, corners = field.course, route.stops, route.corners
    worst, most, stride = 2, -np.inf, 1 + route.size // 50
    for at in range(2 + _below(field, stride), route.size - 2, stride):
        saving = corners[at - 1] + corners[at] + corners[at + 1]
        saving -= corner(course, stops[at - 2], stops[at - 1], stops[at + 1])
        saving -= corner(course, stops[at - 1], stops[at + 1], stops[at + 2])
        ratio = saving / field.rewards[stops[at]] * (1 - _NOISE * _uniform(field))
        if ratio > most:
            worst, most = at, ratio
    return worst


@_move
def _cheapest_insertion(field: Field, route: Route, site: int, limit: float) -> tuple[int, float]:
    """Before which stop near the ruin the site takes least time, if that is under `limit`; else stop 0."""
    course, stops, best = field.course, route.stops, 0
    for at in range(2, route.size - 1):
        a, b = stops[at - 1], stops[at]
        if field.near[a] or field.near[b]:
            cost = corner(course, a, site, b) - route.corners[at - 1] - route.corners[at]
            cost += corner(course, stops[at - 2], a, site) if cost < limit else 0.0
            cost += corner(course, site, b, stops[at + 1]) if cost < limit else 0.0
            if cost < limit:
                best, limit = at, cost
    return best, limit


@_move
def _closest_stop(field: Field, route: Route, site: int) -> int:
    best, least = 2, np.inf
    for at in range(2, route.size - 2):
        gap = distance(field.course, site, route.stops[at])
        if gap < least:
            best, least = at, gap
    return best


@_move
def _inserted(field: Field, route: Route, site: int, limit: float) -> Route:
    """With the site at its cheapest place, unless that takes more than `limit`."""
    before, _ = _cheapest_insertion(field, route, site, limit)
    if not before:
        return route
    stops, corners = route.stops, route.corners
    for at in range(route.size, before, -1):
        stops[at], corners[at] = stops[at - 1], corners[at - 1]
    stops[before], field.visited[site] = site, True
    return _retimed(field, Route(stops, corners, route.size + 1, 0.0, 0.0), before - 1, before + 1)


@_move
def _removed(field: Field, route: Route, first: int, count: int) -> Route:
    stops, corners = route.stops, route.corners
    for at in range(first, first + count):
        field.visited[stops[at]] = False
    for at in range(first, route.size - count):
        stops[at], corners[at] = stops[at + count], corners[at + count]
    field.near[stops[first - 1]] = field.near[stops[first]] = True
    return _retimed(field, Route(stops, corners, route.size - count, 0.0, 0.0), first - 1, first)


@_move
def _reversed(field: Field, route: Route, first: int, last: int) -> Route:
    stops, corners = route.stops, route.corners
    for offset in range((last - first + 1) // 2):
        i, j = first + offset, last - offset
        stops[i], stops[j], corners[i], corners[j] = stops[j], stops[i], corners[j], corners[i]
    return _retimed(field, _retimed(field, route, first - 1, first), last, last + 1)


@_move
def _retimed(field: Field, route: Route, first: int, last: int) -> Route:
    """With the corners from `first` to `last` computed again, and the totals."""
    stops, reward, time = route.stops, 0.0, 0.0
    for at in range(max(first, 1), min(last + 1, route.size - 1)):
        route.corners[at] = corner(field.course, stops[at - 1], stops[at], stops[at + 1])
    for at in range(1, route.size - 1):
        reward, time = reward + field.rewards[stops[at]], time + route.corners[at]
    return Route(stops, route.corners, route.size, reward, time)


@_move
def _copied(route: Route, into: Route) -> Route:
    for at in range(route.size):
        into.stops[at], into.corners[at] = route.stops[at], route.corners[at]
    return Route(into.stops, into.corners, route.size, route.reward, route.time)


@_move
def _focus(field: Field, route: Route, centre: int) -> None:
    """Mark the route's sites, and the centre's neighbours, which are sorted out on first use."""
    nearest, gaps = field.nearest[centre], field.priority
    for site in range(1, len(field.rewards) - 1 if nearest[0] == 0 else 0):
        rank, gap = min(site - 1, len(nearest)), distance(field.course, centre, site)
        while rank > 0 and gaps[rank - 1] > gap:
            if rank < len(nearest):
                nearest[rank], gaps[rank] = nearest[rank - 1], gaps[rank - 1]
            rank -= 1
        if rank < len(nearest):
            nearest[rank], gaps[rank] = site, gap
    for site in range(len(field.rewards)):
        field.visited[site], field.near[site] = False, site == 0
    for at in range(route.size):
        field.visited[route.stops[at]] = True
    for rank in range(len(nearest)):
        field.near[nearest[rank]] = True


@_move
def _offer(pool: Pool, route: Route, terms: Terms) -> None:
    """Let a new route that may be the best so far replace the pool's least promising one."""
    if route.reward <= terms.to_beat:
        return
    key, worst = 0, 0
    for at in range(route.size):
        key = (key * 1_000_003 + route.stops[at]) & (2**43 - 1)
    for slot in range(len(pool.keys)):
        if pool.keys[slot] == key:
            return
        worst = slot if pool.scores[slot] < pool.scores[worst] else worst
    score = route.reward - terms.rate * (0.3 * route.time + 3 * max(route.time - terms.allowed, 0.0))
    if score > pool.scores[worst] and pool.seen[key % len(pool.seen)] != key:
        pool.scores[worst], pool.keys[worst], pool.sizes[worst] = score, key, route.size
        for at in range(route.size):
            pool.stops[worst, at] = route.stops[at]


@inlined
def _uniform(field: Field) -> float:
    """SplitMix64, whose whole state is one number."""
    field.random[0] += np.uint64(0x9E3779B97F4A7C15)
    z = field.random[0]
    z = (z ^ z >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ z >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return (z >> np.uint64(11)) / 2.0**53


@inlined
def _below(field: Field, count: int) -> int:
    return int(_uniform(field) * count)

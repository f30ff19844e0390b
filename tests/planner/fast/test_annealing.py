from itertools import chain, pairwise

import numpy as np
import pytest

from dvop_planner.constraints.takeoff import airborne
from dvop_planner.fast.annealing import anneal
from dvop_planner.fast.corners import corner, coupling, course_of, cruise, distance, turn_at
from dvop_planner.fast.linked_route import AHEAD, BACK, route_through
from dvop_planner.fast.pool import Terms, empty_pool, nothing_decided, routes_in
from dvop_planner.fast.sampler import sampler_for
from dvop_planner.preprocessing.required import required_targets
from tests.helpers import any_problem, with_envelope, with_job

SIZE = 40


def estimate(course, path):
    """The slow twin of the linked route's running total."""
    padded = [path[0], *path, path[-1]]
    triplets = [padded[at : at + 3] for at in range(len(path))]
    turns = pairwise(turn_at(course, *triplet) for triplet in triplets)
    pairs = [coupling(a, cruise(course, *leg), b) for (a, b), leg in zip(turns, pairwise(path), strict=True)]
    return sum(corner(course, *triplet) for triplet in triplets) + sum(pairs) + course.holds[path].sum()


def walk(route, site, way):
    path = [site]
    while (following := int(route.nodes["next"][path[-1], way])) != path[-1]:
        path.append(following)
    return path


def annealed(problem, seed, flights=1, most_visits=SIZE):
    course = course_of(problem, flights)
    route = route_through(course, problem.rewards, [required_targets(problem) or (3, 1, 4)], problem.required)
    sampler, pool = sampler_for(course, seed), empty_pool(route, 16, nothing_decided())
    anneal(route, sampler, Terms(25.0, 10.0, 0.0, 0.0, most_visits), pool, 0.5, 0.0, 0.5, 20_000)
    return route, sampler, pool


@pytest.mark.parametrize("flights", [1, 2, 5])
@pytest.mark.parametrize("seed", range(12))
def test_annealing_keeps_its_books(seed, flights):
    problem = with_envelope(any_problem(seed, SIZE), seed) if seed % 2 else any_problem(seed, SIZE)
    problem = airborne(with_job(problem, seed)) if seed % 3 == 0 else problem
    route, _, pool = annealed(problem, seed, flights)
    paths = [walk(route, flight, AHEAD) for flight in range(flights)]
    assert paths == [walk(route, SIZE + flights + flight, BACK)[::-1] for flight in range(flights)]
    assert sorted(chain(*paths)) == np.flatnonzero(route.nodes["visited"]).tolist()
    assert route.times == pytest.approx([estimate(route.course, path) for path in paths])

    proposals = routes_in(pool, flights)
    assert len(set(proposals.values())) == len(proposals) == 16
    for slot, sequences in proposals.items():
        afresh, targets = route_through(route.course, problem.rewards, sequences), list(chain(*sequences))
        assert len(set(targets)) == len(targets) and set(required_targets(problem)) <= set(targets)
        assert pool.keys[slot] == afresh.totals["key"][0]
        assert pool.times[slot] == pytest.approx(afresh.times.max())


def test_a_route_keeps_to_the_visits_that_there_is_time_to_fly():
    route, _, pool = annealed(any_problem(0, SIZE), 0, most_visits=5)
    assert route.totals["size"][0] <= 5 and max(len(only) for (only,) in routes_in(pool, 1).values()) == 5


def test_neighbours_are_the_nearest():
    route, sampler, _ = annealed(any_problem(1, SIZE), 1)
    for site in walk(route, 0, AHEAD)[1:-1]:
        gaps = np.array([distance(route.course, site, other) for other in range(SIZE + 2)])
        assert gaps[sampler.nearest[site]].tolist() == sorted(gaps)[1 : 1 + sampler.nearest.shape[1]]

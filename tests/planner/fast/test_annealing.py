from itertools import pairwise

import numpy as np
import pytest

from dvop_planner.fast.annealing import anneal
from dvop_planner.fast.corners import corner, coupling, course_of, cruise, distance, turn_at
from dvop_planner.fast.linked_route import AHEAD, BACK, route_through
from dvop_planner.fast.moves import sampler_for
from dvop_planner.fast.pool import Terms, empty_pool, nothing_decided
from tests.helpers import any_problem, with_envelope

END = 41


def estimate(course, path):
    """The slow twin of the linked route's running total."""
    padded = [0, *path, END]
    triplets = [padded[at : at + 3] for at in range(len(path))]
    turns = pairwise(turn_at(course, *triplet) for triplet in triplets)
    pairs = [coupling(a, cruise(course, *leg), b) for (a, b), leg in zip(turns, pairwise(path), strict=True)]
    return sum(corner(course, *triplet) for triplet in triplets) + sum(pairs)


def walk(route, site, way):
    path = [site]
    while (following := int(route.nodes["next"][path[-1], way])) != path[-1]:
        path.append(following)
    return path


def annealed(problem, seed, most_visits=END):
    course = course_of(problem)
    route, sampler = route_through(course, problem.rewards, (3, 1, 4)), sampler_for(course, seed)
    pool = empty_pool(route, 16, nothing_decided())
    anneal(route, sampler, Terms(25.0, 1.0, 0.0, 0.0, most_visits), pool, 0.5, 0.0, 0.5, 20_000)
    return route, sampler, pool


@pytest.mark.parametrize("seed", range(12))
def test_annealing_keeps_its_books(seed):
    problem = with_envelope(any_problem(seed, END - 1), seed) if seed % 2 else any_problem(seed, END - 1)
    route, _, pool = annealed(problem, seed)
    path = walk(route, 0, AHEAD)
    assert path == walk(route, END, BACK)[::-1] and sorted(path) == np.flatnonzero(route.nodes["visited"]).tolist()
    assert route.totals["time"][0] == pytest.approx(estimate(route.course, path))
    assert route.totals["reward"][0] == pytest.approx(problem.reward_of(site - 1 for site in path[1:-1]))

    proposals = [row[: row.index(END) + 1] for row in pool.paths.tolist()]
    assert len(set(map(tuple, proposals))) == len(proposals)
    for proposal, time, key in zip(proposals, pool.times, pool.keys, strict=True):
        afresh = route_through(route.course, problem.rewards, [site - 1 for site in proposal[1:-1]])
        assert len(set(proposal)) == len(proposal) and key == afresh.totals["key"][0]
        assert time == pytest.approx(estimate(route.course, proposal))


def test_a_route_keeps_to_the_visits_that_there_is_time_to_fly():
    route, _, pool = annealed(any_problem(0, END - 1), 0, most_visits=5)
    assert route.totals["size"][0] <= 5 and max(row.index(END) for row in pool.paths.tolist()) == 6


def test_neighbours_are_the_nearest():
    route, sampler, _ = annealed(any_problem(1, END - 1), 1)
    for site in walk(route, 0, AHEAD)[1:-1]:
        gaps = np.array([distance(route.course, site, other) for other in range(END + 1)])
        assert gaps[sampler.nearest[site]].tolist() == sorted(gaps)[1 : 1 + sampler.nearest.shape[1]]

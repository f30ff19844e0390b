import os
import subprocess
import sys
from itertools import chain, pairwise

import numpy as np
import pytest

from dvop_planner.constraints.takeoff import airborne
from dvop_planner.fast.annealing import anneal
from dvop_planner.fast.corners import corner, coupling, cruise, distance, instance_of, savings_of_skipping, turn_at
from dvop_planner.fast.linked_route import AHEAD, BACK, route_through
from dvop_planner.fast.pool import SearchParameters, empty_pool, nothing_decided, routes_in
from dvop_planner.fast.sampler import sampler_for
from dvop_planner.preprocessing.required import required_targets
from tests.seeded_problems import any_problem, with_envelope, with_job
from tests.stored_cases import DATA

SIZE = 40


def estimate(instance, path):
    """The slow twin of the linked route's running total."""
    padded = [path[0], *path, path[-1]]
    triplets = [padded[at : at + 3] for at in range(len(path))]
    turns = pairwise(turn_at(instance, *triplet) for triplet in triplets)
    pairs = [coupling(a, cruise(instance, *leg), b) for (a, b), leg in zip(turns, pairwise(path), strict=True)]
    return sum(corner(instance, *triplet) for triplet in triplets) + sum(pairs) + instance.holds[path].sum()


def walk(route, site, way):
    path = [site]
    while (following := int(route.nodes["next"][path[-1], way])) != path[-1]:
        path.append(following)
    return path


def annealed(problem, seed, sorties=1, most_visits=SIZE):
    instance = instance_of(problem, sorties)
    route = route_through(instance, problem.rewards, [required_targets(problem) or (3, 1, 4)], problem.required)
    sampler, pool = sampler_for(instance, seed), empty_pool(route, 16, nothing_decided())
    anneal(route, sampler, SearchParameters(25.0, 10.0, 0.0, 0.0, most_visits), pool, 0.5, 0.0, 0.5, 20_000)
    return route, sampler, pool


@pytest.mark.parametrize("sorties", [1, 2, 5])
@pytest.mark.parametrize("seed", range(12))
def test_annealing_keeps_its_books(seed, sorties):
    problem = with_envelope(any_problem(seed, SIZE), seed) if seed % 2 else any_problem(seed, SIZE)
    problem = airborne(with_job(problem, seed)) if seed % 3 == 0 else problem
    route, _, pool = annealed(problem, seed, sorties)
    paths = [walk(route, sortie, AHEAD) for sortie in range(sorties)]
    assert paths == [walk(route, SIZE + sorties + sortie, BACK)[::-1] for sortie in range(sorties)]
    assert sorted(chain(*paths)) == np.flatnonzero(route.nodes["visited"]).tolist()
    assert route.times == pytest.approx([estimate(route.instance, path) for path in paths])

    proposals = routes_in(pool, sorties)
    assert len(set(proposals.values())) == len(proposals) == 16
    for slot, sequences in proposals.items():
        afresh, targets = route_through(route.instance, problem.rewards, sequences), list(chain(*sequences))
        assert len(set(targets)) == len(targets) and set(required_targets(problem)) <= set(targets)
        assert pool.keys[slot] == afresh.totals["key"][0]
        assert pool.times[slot] == pytest.approx(afresh.times.max())


def test_a_route_keeps_to_the_visits_that_there_is_time_to_fly():
    route, _, pool = annealed(any_problem(0, SIZE), 0, most_visits=5)
    assert route.totals["size"][0] <= 5 and max(len(only) for (only,) in routes_in(pool, 1).values()) == 5


def test_a_route_with_a_repeated_target_is_refused():
    problem = any_problem(0, SIZE)
    with pytest.raises(ValueError, match="no target twice"):
        route_through(instance_of(problem, 2), problem.rewards, [(3, 1), (4, 3)])


@pytest.mark.parametrize("seed", range(6))
def test_the_saving_of_skipping_a_target_is_the_change_of_the_corners(seed):
    instance = instance_of(airborne(with_job(any_problem(seed, 6), seed)))

    def corners(path):
        return sum(corner(instance, *path[at : at + 3]) + instance.holds[path[at + 1]] for at in range(len(path) - 2))

    path = np.array([0, 0, 3, 1, 6, 2, 7, 7])
    savings = np.empty(4)
    savings_of_skipping(instance, path, savings)
    assert savings == pytest.approx([corners(path) - corners(np.delete(path, at)) for at in range(2, 6)])


@pytest.mark.slow
def test_with_bounds_checks_every_move_leaves_a_sound_route(tmp_path):
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-m", "tests.checked_kernels"]
    done = subprocess.run(command, cwd=DATA.parents[1], env=environment, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    assert int(done.stdout) > 100_000


def test_neighbours_are_the_nearest():
    route, sampler, _ = annealed(any_problem(1, SIZE), 1)
    for site in walk(route, 0, AHEAD)[1:-1]:
        gaps = np.array([distance(route.instance, site, other) for other in range(SIZE + 2)])
        assert gaps[sampler.nearest[site]].tolist() == sorted(gaps)[1 : 1 + sampler.nearest.shape[1]]

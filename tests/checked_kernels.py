"""Run the annealing with a check of the whole route after each move, and the ways round zones.

A test runs this with numba's bounds checks on. It prints the number of moves that were checked.
"""

import numba
import numpy as np

from dvop_planner.constraints.reach import detours
from dvop_planner.constraints.takeoff import airborne
from dvop_planner.fast import annealing
from dvop_planner.fast.corners import instance_of, savings_of_skipping
from dvop_planner.fast.linked_route import AHEAD, BACK, key_share, node_time, route_through
from dvop_planner.fast.move_evaluation import try_move
from dvop_planner.fast.pool import SearchParameters, empty_pool, nothing_decided
from dvop_planner.fast.sampler import sampler_for
from dvop_planner.preprocessing.required import required_targets
from tests.seeded_problems import any_problem, with_envelope, with_job


@numba.njit(_nrt=False)
def assert_sound(route):
    nodes = route.nodes
    sorties = route.instance.sorties
    linked = 0
    reward = 0.0
    key = np.uint64(0)
    for sortie in range(sorties):
        here = np.int64(sortie)
        time = 0.0
        assert nodes[here].next[BACK] == here
        while True:
            node = nodes[here]
            linked += 1
            assert linked <= len(nodes), "the links form a cycle"
            assert node.visited and not node.saved and node.sortie == sortie and node.waypoint == here
            time += node_time(node)
            reward += node.reward
            key += key_share(route, node)
            following = np.int64(node.next[AHEAD])
            if following == here:
                break
            assert nodes[following].next[BACK] == here and nodes[following].rank > node.rank
            here = following
        assert here == len(nodes) - sorties + sortie
        assert abs(time - route.times[sortie]) <= 1e-6 * (1 + abs(time))

    marked = 0
    for waypoint in range(len(nodes)):
        marked += nodes[waypoint].visited
        assert nodes[waypoint].visited or not nodes[waypoint].fixed
    totals = route.totals[0]
    assert marked == linked == totals.size + 2 * sorties
    assert abs(reward - totals.reward) <= 1e-6 and key == totals.key


@numba.njit(_nrt=False)
def checked_move(route, move, acceptable):
    is_made = try_move(route, move, acceptable)
    assert_sound(route)
    route.journal[-1].reward += 1  # no move reaches this entry, so it counts the checks
    return is_made


def anneal_checked(seed):
    rng = np.random.default_rng(seed)
    problem = any_problem(seed, int(rng.choice([1, 2, 5, 30])), budget=25)
    problem = airborne(with_job(with_envelope(problem, seed) if seed % 2 else problem, seed))
    problem = problem.replace(max_deviation=rng.choice([None, 0.3]))
    instance = instance_of(problem, int(rng.choice([1, 1, 2, 5])))
    required = required_targets(problem)
    detours(problem, required)
    path = np.array([-instance.sorties] * 2 + required + [len(problem.targets)] * 2) + instance.sorties
    savings_of_skipping(instance, path, np.empty(len(required)))

    route = route_through(instance, problem.rewards, [required], problem.required)
    pool = empty_pool(route, 8, nothing_decided())
    parameters = SearchParameters(rng.uniform(5, 40), 10.0, rng.random(), 0.0, len(problem.targets))
    annealing.anneal(route, sampler_for(instance, seed), parameters, pool, 0.5, 0.0, 1.0, 20_000)
    return route.journal["reward"][-1]


if __name__ == "__main__":
    assert numba.config.BOUNDSCHECK
    annealing.try_move = checked_move  # before the annealing is compiled
    print(int(sum(map(anneal_checked, range(200)))))

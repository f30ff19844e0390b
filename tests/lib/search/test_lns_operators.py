import math

import numpy as np
import pytest

from dvop_lib.flight import ltd
from dvop_lib.flight.ltd_flight import fastest_path, trajectory_of
from dvop_lib.flight.path import cost
from dvop_lib.flight.via_velocities import new_workspace, optimise
from dvop_lib.model.problem import Problem
from dvop_lib.model.vehicle import Vehicle
from dvop_lib.search import lns_operators as operators
from dvop_lib.search.lns_windows import inserted, new_stage, removed


def stage_of(problem, greedy, seed=0):
    limits, eta = (ltd.full_limits(problem), 3) if greedy else (ltd.equal_shares(problem), 2)
    return new_stage(problem, limits, eta, greedy, np.random.default_rng(seed))


def points(path):
    return path["point"][1:-1].tolist()


def constructed(path, stage, blocked=0):
    finished = False
    while not finished:
        path, finished = operators.construction(path, blocked, stage)
    return path


def plain_insertions(path, point, stage):
    """Every index, with no bound and no memo."""
    for i in range(len(path) - 1):
        new = np.insert(path, i + 1, stage.points[point])
        window = new[max(0, i - stage.eta) : min(len(path) - 1, i + stage.eta) + 2]
        optimise(window, new_workspace(len(window)), stage.limits)
        yield new


def plain_greedy_construction(path, stage):
    while True:
        left = [p for p in np.flatnonzero(stage.rewards) if p not in points(path)]
        options = [(new, p) for p in left for new in plain_insertions(path, p, stage) if cost(new) <= stage.budget]
        if not options:
            return path
        before = cost(path)
        path = min(options, key=lambda option: (cost(option[0]) - before) / stage.rewards[option[1]])[0]


def tight(problem):
    limits = ltd.full_limits(problem)
    return problem.replace(budget=0.6 * cost(fastest_path(problem, None, limits)) + 1e-3)


@pytest.mark.parametrize("seed", range(30))
def test_bounds_and_memo_do_not_change_greedy_construction(seed, any_problem):
    problem = tight(any_problem(seed, size=8))
    stage = stage_of(problem, greedy=True)
    start = fastest_path(problem, [0, 1], stage.limits)
    expected = plain_greedy_construction(start, stage)
    for _ in "fresh", "from the memo":
        np.testing.assert_array_equal(constructed(start, stage), expected)


@pytest.mark.parametrize("greedy", [False, True])
def test_construction_ends_only_when_nothing_fits(kind, greedy, awkward_problem):
    for seed in range(8):
        problem = tight(awkward_problem(kind, seed, size=7))
        stage = stage_of(problem, greedy)
        path = constructed(fastest_path(problem, (), stage.limits), stage)
        assert not points(path) or cost(path) <= problem.budget * (1 + 1e-12)
        for point in set(np.flatnonzero(stage.rewards)) - set(points(path)):
            assert min(map(cost, plain_insertions(path, point, stage))) > problem.budget * (1 - 1e-12)


def test_random_construction_prefers_rare_targets_in_proportion():
    """The least of log(u)/f is the greatest of exponential draws with means 1/f."""
    problem = Problem([(5, 0), (-5, 0)], start=(0, 0), budget=12, vehicle=Vehicle(3, 1.5, 0))
    stage = stage_of(problem, greedy=False)
    stage.frequency[2] = 3
    direct = fastest_path(problem, (), stage.limits)
    chosen = [points(constructed(direct, stage)) for _ in range(4000)]
    assert chosen.count([1]) / 4000 == pytest.approx(3 / 4, abs=0.02)
    assert points(constructed(direct, stage, blocked=1)) == [2]


@pytest.mark.parametrize(
    ("second", "rewards"), [((-5, 0), [1, 2]), ((-4, 0), [1, 1])], ids=["higher reward", "lower cost"]
)
def test_replace_location_takes_only_a_better_target(second, rewards):
    problem = Problem([(5, 0), second], rewards, start=(0, 0), budget=12, vehicle=Vehicle(3, 1.5, 0))
    stage = stage_of(problem, greedy=False)
    for first in 0, 1:
        path, rest = operators.replace_location(fastest_path(problem, [first], stage.limits), 1, stage)
        assert (points(path), rest) == ([2], 0)


@pytest.mark.parametrize("j", range(1, 10))
def test_removal_and_insertion_touch_only_their_window(j, any_problem):
    problem = any_problem(j, size=9)
    stage = stage_of(problem, greedy=False)
    path = fastest_path(problem, None, stage.limits)
    original = path.copy()
    shorter = removed(path, j, stage)
    again = inserted(shorter, j, j - 1, stage)
    assert points(shorter) == [p for p in range(1, 10) if p != j]
    np.testing.assert_array_equal(path, original)
    np.testing.assert_array_equal(again[: max(j - 3, 0)], path[: max(j - 3, 0)])
    np.testing.assert_array_equal(again[j + 3 :], path[j + 3 :])
    for new in shorter, again:
        assert math.isclose(cost(new), trajectory_of(new, stage.limits).duration, rel_tol=1e-12)

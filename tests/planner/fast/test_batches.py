"""The search among many targets, whose annealing runs threads share."""

import threading

import numpy as np
import pytest

import dvop_lib as dv
from dvop_planner.fast import heuristic, schedule
from dvop_planner.fast.corners import instance_of
from dvop_planner.fast.linked_route import copy_of, reward_of, route_through, sequences_of, set_reward
from tests.seeded_problems import any_problem, with_tight_budget


@pytest.fixture(autouse=True)
def every_problem_is_large(monkeypatch):
    monkeypatch.setattr(schedule, "_MANY_TARGETS", 0)


def field(seed, **fields):
    rng = np.random.default_rng(seed)
    targets, rewards = rng.uniform((0, 0, 10), (200, 200, 30), (30, 3)), rng.integers(1, 10, 30)
    return dv.Problem(targets, rewards, start=(100, -10, 20), budget=70, autopilot="px4", **fields)


JOB = {"holds": [2, 0, 0] * 10, "keep_out": [[(60, -4), (140, -4), (140, -1), (60, -1)]], "max_deviation": 5}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fields", "count"), [({}, 1), (JOB, 1), ({"required": [True] + [False] * 29}, 2), ({}, "all")]
)
def test_threads_change_no_plan(fields, count, assert_flyable):
    one, two, sixteen = (dv.solve_sorties(field(0, **fields), count, threads=threads) for threads in (1, 2, 16))
    for plan in one:
        assert_flyable(plan)
    assert sum(len(plan.sequence) for plan in one) > 5
    assert [plan.trajectory for plan in one] == [plan.trajectory for plan in two]
    assert [plan.trajectory for plan in one] == [plan.trajectory for plan in sixteen]


@pytest.mark.parametrize("seed", range(6))
def test_equals_brute_force(seed, brute_force):
    problem = with_tight_budget(any_problem(seed, 4))
    assert dv.solve(problem, threads=2).reward == pytest.approx(brute_force(problem)[0])


def test_a_warm_start_is_never_lost():
    best = dv.solve(dv.instances.tsiligirides_set_2(15), "exact")
    assert dv.solve(best.problem, warm_start=best, threads=2).reward == best.reward


@pytest.fixture
def teams(monkeypatch):
    """List, for each batch, the threads that anneal at once. They wait for each other until each run has one."""
    teams = []
    meetings = []
    anneal = heuristic.anneal

    def with_meetings(batches):
        def each_batch(*given):
            for batch in batches(*given):
                teams.append(set())
                meetings.append(threading.Barrier(len(batch), timeout=60))
                yield batch

        return each_batch

    def anneal_together(*given):
        if len(teams[-1]) < meetings[-1].parties:
            teams[-1].add(threading.get_ident())
            meetings[-1].wait()
        return anneal(*given)

    for name in "wide_batches", "usual_order":
        monkeypatch.setattr(schedule.Schedule, name, with_meetings(getattr(schedule.Schedule, name)))
    monkeypatch.setattr(heuristic, "anneal", anneal_together)
    return teams


def test_sixteen_threads_have_work_at_once(teams):
    dv.solve(field(1), threads=16)
    assert max(map(len, teams)) == 16


@pytest.mark.slow
def test_under_a_time_limit_each_thread_has_a_run(teams):
    plan = dv.solve(field(2).replace(budget=1000), time_limit=600, threads=3)
    assert len(plan.sequence) == 30
    assert list(map(len, teams)) == [3] * schedule.RUNS


def test_ctrl_c_does_not_wait_for_the_other_threads_to_finish(monkeypatch):
    anneal, bursts = heuristic.anneal, []

    def interrupted_in_the_caller(*given):
        if threading.current_thread() is threading.main_thread():
            raise KeyboardInterrupt
        bursts.append(given[-1])
        assert len(bursts) < 500
        return anneal(*given)

    monkeypatch.setattr(heuristic, "anneal", interrupted_in_the_caller)
    monkeypatch.setattr(schedule, "_FEWEST_STEPS", 10**12)
    with pytest.raises(KeyboardInterrupt):
        dv.solve(field(3), threads=2)
    assert len(bursts) < 500


def test_a_route_gives_its_sequences_back_and_its_copy_is_its_own():
    problem, sequences = field(4), ((3, 0, 29), (), (7,))
    route = route_through(instance_of(problem, 3), problem.rewards, sequences)
    copy = copy_of(route)
    set_reward(route, 7, 100)
    assert sequences_of(copy) == sequences
    assert reward_of(copy) == problem.reward_of([3, 0, 29, 7]) < reward_of(route)

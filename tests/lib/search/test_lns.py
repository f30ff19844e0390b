import itertools
import json
import signal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from dvop_lib.flight.ltd_flight import fastest_path, ltd_flight
from dvop_lib.flight.path import sequence_of
from dvop_lib.model import instances
from dvop_lib.model.errors import InputError
from dvop_lib.model.problem import Problem
from dvop_lib.model.vehicle import Vehicle
from dvop_lib.runtime.stopping import StoppingCriterion
from dvop_lib.search import lns

DATA = Path(__file__).parents[2] / "data"
BRIEF = lns.Settings(iterations=6, keep=2, patience=2)


class CountingClock(StoppingCriterion):
    """One second passes each time that the search looks up."""

    seconds = 0

    def show(self, progress):
        self.seconds += 1


def test_every_plan_can_be_flown(kind, awkward_problem, assert_flies):
    for seed in range(200 if kind == "ordinary" else 25):
        problem = awkward_problem(kind, seed)
        budget = max(0.7 * ltd_flight(problem).duration, 1.001 * ltd_flight(problem, ()).duration, 1e-3)
        problem = problem.replace(budget=budget)
        solution = lns.search(problem, StoppingCriterion(), seed, BRIEF).solution
        assert_flies(problem, solution.sequence, solution.trajectory)
        assert all(problem.rewards[target] > 0 for target in solution.sequence)


def test_it_finds_what_trying_every_order_with_ltd_finds(any_problem):
    ratios = []
    for seed in range(10):
        problem = any_problem(seed, size=4)
        orders = [order for size in range(5) for order in itertools.permutations(range(4), size)]
        times = [ltd_flight(problem, order).duration for order in orders]
        problem = problem.replace(budget=0.6 * max(times))
        best = max(problem.reward_of(o) for o, time in zip(orders, times, strict=True) if time <= problem.budget)
        ratios.append(problem.reward_of(lns.search(problem, StoppingCriterion(), 0).solution.sequence) / best)
    assert np.mean(ratios) > 0.98


@pytest.mark.parametrize("limits", ["per-axis", "magnitude"])
def test_set_2_comes_close_to_its_optimum(limits, assert_flies):
    optima = pd.read_csv(DATA / "kop_optima.csv").set_index(["limits", "start_velocity", "end_velocity", "budget"])
    optimum = optima.optimum.sort_index()[limits, "free", "free", 20]
    problem = instances.tsiligirides_set_2(20, limits).replace(start_velocity="free", end_velocity="free")
    solution = lns.search(problem, StoppingCriterion(), 0).solution
    assert_flies(problem, solution.sequence, solution.trajectory)
    assert 0.93 * optimum <= problem.reward_of(solution.sequence) <= optimum
    assert solution.reward_upper_bound is None


def test_the_seed_decides_the_plan():
    problem = instances.chao_set_64(15)
    first, again, other = (lns.search(problem, StoppingCriterion(), seed, BRIEF).solution for seed in (1, 1, 2))
    assert first == again != other


def test_a_run_records_its_progress_and_what_ltd_saves():
    problem = instances.random_ball(0, 25)
    run = lns.search(problem, StoppingCriterion(), 0)
    times, rewards = np.transpose(run.progress)
    assert np.all(np.diff(times) >= 0)
    assert np.all(np.diff(rewards[:-1]) > 0)
    assert (rewards[0], rewards[-1]) == (0, problem.reward_of(run.solution.sequence))
    assert 0 < rewards[times <= run.refinement_start].max() < rewards[-1]
    assert len(run.recomputed) == 20
    assert all(after < before <= 25 for before, after in run.recomputed)


def test_refinement_runs_when_only_ltd_can_fly_direct():
    problem = Problem([(15, 0)], start=(0, 0), end=(30, 0), budget=14, vehicle=Vehicle(3, 1.5, 0))
    run = lns.search(problem, StoppingCriterion(), 0)  # equal shares need 16.1 s
    assert (run.recomputed, run.solution.sequence) == ([], (0,))


def test_refinement_gets_its_share_of_a_time_limit(assert_flies):
    problem, stopping = instances.random_ball(0, 150, size=200, radius=30), CountingClock(200)
    run = lns.search(problem, stopping, 0)
    assert_flies(problem, run.solution.sequence, run.solution.trajectory)
    assert 200 <= stopping.seconds <= 205
    assert run.progress[-1][1] > max(reward for time, reward in run.progress if time <= run.refinement_start)


def test_an_interrupted_search_still_gives_a_plan(assert_flies):
    problem, stopping = instances.chao_set_64(20), StoppingCriterion()
    stopping.interrupted = True
    solution = lns.search(problem, stopping, 0).solution
    assert_flies(problem, solution.sequence, solution.trajectory)


def test_ctrl_c_inside_a_kernel_is_a_keyboard_interrupt():
    problem = instances.chao_set_64(25)
    lns.search(problem, StoppingCriterion(), 0, BRIEF)
    usual = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.1)
        with pytest.raises(KeyboardInterrupt):
            lns.search(problem, StoppingCriterion(), 0, lns.Settings(iterations=10_000))
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, usual)


@pytest.mark.parametrize(("ratio", "left"), [(0.1, 9), (0.1 + 0.2, 7), (0.11, 8), (0.8, 2)])
def test_destruction_removes_the_ceiling_of_its_share_in_both_ways(ratio, left):
    problem = instances.random_ball(0, 100, size=10)
    state = lns._Search(problem, StoppingCriterion(), 0, lns.Settings())
    path = fastest_path(problem, None, state.stage.limits)
    gone = [sorted(set(range(10)) - set(sequence_of(state.destruction(path, ratio)))) for _ in range(40)]
    assert {len(targets) for targets in gone} == {10 - left}
    assert {targets[-1] - targets[0] == 9 - left for targets in gone} == {True, left == 9}


def test_an_insertion_keeps_the_states_at_its_windows_ends():
    problem = instances.random_ball(0)
    old, new, increase = lns.insertion(problem, range(8), target=12, index=4)
    assert increase == pytest.approx(new.duration - old.duration)
    np.testing.assert_allclose(new.at(new.visit_times)[0], np.array(problem.targets)[[2, 3, 12, 4]], atol=1e-9)
    np.testing.assert_allclose(old.at([0, old.duration])[:2], new.at([0, new.duration])[:2], atol=1e-9)


@pytest.mark.parametrize("setting", [{"eta": 0}, {"keep": -1}, {"iterations": 2.5}, {"max_ratio": 1.5}])
def test_bad_settings_are_named(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        lns.Settings(**setting)


def test_equal_caps_slow_a_long_flight_that_is_not_diagonal(assert_flies):
    problem = Problem([(140, 48)], start=(0, 0), end=(280, 96), budget=200, vehicle=Vehicle(3, 1.5, 0))
    shared, equal = (
        lns.search(problem, StoppingCriterion(), 0, lns.Settings(equal_caps=flag)).solution for flag in (False, True)
    )
    assert_flies(problem, equal.sequence, equal.trajectory)
    assert shared.trajectory.duration == pytest.approx(296 / 3 + 2, rel=1e-2)
    assert equal.trajectory.duration > 1.1 * shared.trajectory.duration


def test_a_window_from_a_free_start_is_not_taken_for_one_from_rest(assert_flies):
    """Their hashes are equal if the point at rest has the window's length as its number."""
    fields = json.loads((DATA / "lns_free_start.json").read_text())
    vehicle = Vehicle(fields.pop("max_speed"), fields.pop("max_thrust_acceleration"), fields.pop("gravity"))
    problem = Problem(vehicle=vehicle, **fields)
    solution = lns.search(problem, StoppingCriterion(), 0).solution
    assert_flies(problem, solution.sequence, solution.trajectory)


@pytest.mark.parametrize("seed", range(6))
def test_memos_in_which_all_entries_collide_change_nothing(seed, monkeypatch, any_problem):
    problem = any_problem(seed, size=8, budget=12)
    expected = lns.search(problem, StoppingCriterion(), seed, BRIEF).solution
    new_stage = lns.new_stage

    def with_one_row(*arguments, **keywords):
        stage = new_stage(*arguments, **keywords)
        workspace = stage.workspace._replace(segment_memo=stage.workspace.segment_memo[:1])
        return stage._replace(window_memo=stage.window_memo[:1], workspace=workspace)

    monkeypatch.setattr(lns, "new_stage", with_one_row)
    assert lns.search(problem, StoppingCriterion(), seed, BRIEF).solution == expected

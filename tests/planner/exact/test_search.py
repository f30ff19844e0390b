import math
import signal

import numpy as np
import pytest

import dvop_lib as dv
from dvop_lib.runtime.stopping import StoppingCriterion
from dvop_planner.exact import classical, strengthening, time_to_go, tree
from dvop_planner.exact import search as exact
from experiments.benchmarks._cases import kop_cases, random_cases
from tests.lib.problems import KINDS
from tests.seeded_problems import any_problem, awkward_problem, with_envelope, with_job, with_tight_budget
from tests.stored_cases import DATA

SLOW = dv.Vehicle(3, 1.5, 0)


@pytest.fixture
def unaided(switch_off_heuristic):
    switch_off_heuristic()


@pytest.fixture
def eager(monkeypatch):
    """Take every step to a stronger table at once, which only a long search would reach otherwise."""
    monkeypatch.setattr(strengthening, "_EAGERNESS", math.inf)


@pytest.fixture
def record(monkeypatch):
    """Return a function that lists what `observe` makes of the arguments of each later call of `owner.name`."""

    def record(owner, name, observe=lambda *_: None):
        observations = []
        original = getattr(owner, name)

        def observed(*arguments):
            observations.append(observe(*arguments))
            return original(*arguments)

        monkeypatch.setattr(owner, name, observed)
        return observations

    return record


@pytest.fixture
def proved(assert_flyable):
    """Return a function that gives the reward of `exact`, once its plan is checked and proved optimal."""

    def optimum_of(problem):
        plan = dv.solve(problem, "exact")
        assert_flyable(plan)
        assert (plan.status, plan.reward_upper_bound) == ("optimal", plan.reward)
        return plan.reward

    return optimum_of


@pytest.mark.slow
@pytest.mark.parametrize("row", [0, 1, 2, 6, 7, 8, 9, 14, 15, 22, 28, 35, 36, 38])
def test_kop_optima(row, proved):
    problem, optimum = kop_cases()[row]
    assert proved(problem) == optimum


@pytest.mark.slow
@pytest.mark.parametrize("group", [0, 4, 11, 23])
def test_random_optima_share_their_triplets(group, unaided, record, assert_flyable):
    cases = list(random_cases())[group]
    calls = record(exact, "tabulate_triplets")
    plans = dv.solve_budgets(cases[0].problem, [case.problem.budget for case in cases])
    assert [(plan.reward, plan.status) for plan in plans] == [(case.optimum, "optimal") for case in cases]
    assert len(calls) == 1
    for plan in plans:
        assert_flyable(plan)


@pytest.mark.parametrize("seed", range(20))
def test_equals_brute_force(seed, unaided, brute_force, proved):
    problem = with_tight_budget(any_problem(seed, 6), 0.35)
    assert (proved(problem),) * 2 == pytest.approx(brute_force(problem))


@pytest.mark.parametrize("kind", KINDS)
def test_equals_brute_force_on_awkward_problems(kind, unaided, brute_force, proved):
    for seed in 2, 3:
        problem = with_tight_budget(awkward_problem(kind, seed, 4))
        assert (proved(problem),) * 2 == pytest.approx(brute_force(problem))


@pytest.mark.slow
@pytest.mark.parametrize("subsets", [True, False])
@pytest.mark.parametrize("seed", range(6))
def test_every_table_and_the_top_down_search_keep_the_optimum(seed, subsets, unaided, monkeypatch, record, proved):
    problem = with_tight_budget(with_envelope(any_problem(seed, 9), seed) if seed > 3 else any_problem(seed, 9), 0.3)
    optimum = proved(problem)
    monkeypatch.setattr(strengthening, "_EAGERNESS", math.inf)
    monkeypatch.setattr(exact, "_LONG_SEARCH", 0)
    monkeypatch.setattr(strengthening, "MOST_TARGETS", 20 * subsets)
    monkeypatch.setattr(tree, "BATCH", 8)
    bounds = record(tree.Tree, "goal", lambda search, *_: search.upper_bound)
    assert proved(problem) == pytest.approx(optimum)
    assert min(bounds) >= optimum * (1 - 1e-12)


@pytest.mark.parametrize("seed", range(8))
def test_the_optimum_survives_translation_rotation_and_reordering(seed, proved):
    rng = np.random.default_rng(seed)
    problem = with_tight_budget(any_problem(seed, 8), 0.3)
    angle = np.pi / 2 if problem.vehicle.per_axis else rng.uniform(0, 2 * np.pi)
    turn = np.array([[np.cos(angle), np.sin(angle), 0], [-np.sin(angle), np.cos(angle), 0], [0, 0, 1]])
    order = rng.permutation(8)
    start, *targets, end = problem.waypoints(order) @ turn + rng.uniform(-5e6, 5e6, 3)
    ends = {
        name: given @ turn for name in ("start_velocity", "end_velocity") if (given := getattr(problem, name)) != "free"
    }
    moved = problem.replace(targets=targets, rewards=np.array(problem.rewards)[order], start=start, end=end, **ends)
    assert proved(moved) == proved(problem)


@pytest.mark.parametrize("seed", range(4))
def test_more_budget_never_collects_less(seed):
    problem = with_tight_budget(any_problem(seed, 8), 0.1)
    rewards = [plan.reward for plan in dv.solve_budgets(problem, problem.budget * np.linspace(1, 3, 8))]
    assert rewards == sorted(rewards) and rewards[0] < rewards[-1]


def test_coincident_targets_are_collected_together(proved):
    targets = [(0, 0), (6, 0), (6, 0), (6, 1e-9), (12, 0), (6, 8), (3, 0)]
    problem = dv.Problem(targets, [1, 2, 4, 8, 16, 32, 0], start=(0, 0), end=(12, 0), budget=6.01, vehicle=SLOW)
    assert proved(problem) == 31


def test_a_single_target_that_takes_exactly_the_budget_is_flown(proved):
    assert proved(dv.Problem([(12, 0)], start=(0, 0), budget=12, vehicle=SLOW)) == 1


def test_a_route_that_cannot_be_decided_keeps_the_bound_above_the_reward():
    problem = dv.Problem([(12, 0)], start=(0, 0), budget=12 - 1e-9, vehicle=SLOW)  # it takes exactly 12 s
    plan = dv.solve(problem, "exact")
    assert (plan.reward, plan.reward_upper_bound, plan.status) == (0, 1, "feasible")


@pytest.mark.slow
@pytest.mark.parametrize("looks", [0, 3, 40, 60, 100, 150, 400])
def test_stopped_at_any_moment_the_bound_is_true(looks, unaided, monkeypatch, assert_flyable):
    problem, optimum = kop_cases()[2]
    answers = iter([False] * looks)
    monkeypatch.setattr(StoppingCriterion, "expired", property(lambda _: next(answers, True)))
    plan = dv.solve(problem, "exact")
    assert_flyable(plan)
    assert plan.reward <= optimum <= plan.reward_upper_bound
    assert (plan.status == "optimal") == (plan.reward == plan.reward_upper_bound)


def test_ctrl_c_returns_the_best_plan_and_a_bound(monkeypatch):
    monkeypatch.setattr(
        StoppingCriterion, "show", lambda _, progress: "nodes" in progress and signal.raise_signal(signal.SIGINT)
    )
    problem, optimum = kop_cases()[4]
    plan = dv.solve(problem, "exact")
    assert plan.status == "feasible" and 0 < plan.reward <= optimum < plan.reward_upper_bound
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_too_many_targets_are_refused_but_those_out_of_reach_do_not_count(proved):
    problem = dv.instances.random_ball(0, budget=1000, size=400, radius=100)
    with pytest.raises(dv.InputError, match=r'up to 120 targets.*400.*`method="fast"`'):
        dv.solve(problem, "exact")
    assert proved(problem.replace(budget=20)) > 0


@pytest.mark.parametrize(("seed", "size", "unit"), [(3, 15, 0.01), (17, 15, 0.01), (109, 9, 1)])
def test_a_huge_reward_does_not_drown_small_ones(seed, size, unit, unaided, monkeypatch, proved):
    monkeypatch.setattr(exact, "_LONG_SEARCH", 0)
    monkeypatch.setattr(exact, "_TOP_DOWN_SHARE", 0.9)
    monkeypatch.setattr(tree, "BATCH", 8 if size < 10 else 256)
    rng = np.random.default_rng(seed)
    targets = [(1, 0), *rng.uniform(-6, 6, (size, 2)).round(1)[1:]]
    small = (rng.integers(1, 4, size - 1) * unit).tolist()
    problem = dv.Problem(targets, [100, *small], start=(0, 0), end=(1, 5), budget=14, vehicle=SLOW)
    assert proved(problem.replace(rewards=[1e9, *small])) - 1e9 == pytest.approx(proved(problem) - 100, abs=1e-5)


@pytest.mark.slow
def test_exponentially_many_undecided_routes_do_not_stall_the_search():
    line = [(x, 0) for x in range(3, 13)]
    plan = dv.solve(dv.Problem(line, start=(0, 0), budget=12, vehicle=SLOW), "exact")
    assert (plan.reward, plan.reward_upper_bound) == (9, 10)


@pytest.mark.parametrize("row", [0, 1, 8, 15, 36])
def test_subpaths_after_arc_elimination_alone_find_the_kop_optima(
    row, eager, monkeypatch, record, switch_off_heuristic
):
    monkeypatch.setattr(strengthening, "MOST_TARGETS", 0)
    monkeypatch.setattr(tree, "BATCH", 2)
    # A start just under the optimum, so that arc elimination is sharp and the search still has to find the best route.
    problem, optimum = kop_cases()[row]
    start = dv.solve(problem).sequence
    switch_off_heuristic()
    start = tuple(target for target in start if target != min(start, key=lambda i: problem.rewards[i]))
    orders = record(tree.Tree, "use", lambda _, table: table.subpaths.order)
    plan = dv.solve(problem, "exact", warm_start=start)
    assert (plan.reward, plan.status) == (optimum, "optimal") and max(orders) >= 2


def test_threads_change_no_plan(eager, monkeypatch, switch_off_heuristic):
    monkeypatch.setattr(strengthening, "MOST_TARGETS", 0)
    monkeypatch.setattr(tree, "BATCH", 64)
    monkeypatch.setattr(time_to_go, "_THREAD_ENTRIES", 2**11)
    one, three = (dv.solve(kop_cases()[8].problem, "exact", threads=threads) for threads in (1, 3))
    assert (one.sequence, one.trajectory, one.status) == (three.sequence, three.trajectory, "optimal")
    with pytest.raises(dv.InputError, match="threads must be a whole number"):
        dv.solve(one.problem, "exact", threads=0)


def test_a_start_that_barely_clears_the_floor_has_a_direct_flight(proved):
    problem = dv.read_problem(DATA / "faults/no_direct_flight.json")
    assert proved(problem) == pytest.approx(sum(problem.rewards))
    assert dv.route(problem.replace(targets=[], rewards=[])).duration < 8.03


def small_constrained(seed, size=4, ground_rules=False):
    problem = with_envelope(any_problem(seed, size), seed) if seed % 2 else any_problem(seed, size)
    return with_tight_budget(with_job(problem, seed, ground_rules), share=0.7)


@pytest.mark.parametrize("seed", range(14))
def test_a_constrained_problem_equals_brute_force(seed, unaided, brute_force, proved):
    problem = small_constrained(seed)
    flown, possible = brute_force(problem)
    if possible < 0:
        with pytest.raises(dv.OutOfReachError, match="that is proved"):
            dv.solve(problem, "exact")
    else:
        assert flown - 1e-9 <= proved(problem) <= possible + 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(14, 22))
def test_a_further_rule_never_raises_the_optimum(seed, assert_flyable, proved):
    constrained = small_constrained(seed, 5, ground_rules=True)
    problem = constrained.replace(holds=None, required=None, keep_out=None, max_deviation=None)
    bound = proved(problem)
    for name in "holds", "required", "keep_out", "max_deviation":
        problem = problem.replace(**{name: getattr(constrained, name)})
        try:
            plan = dv.solve(problem, "exact")
        except dv.OutOfReachError:
            assert problem.required
            return
        assert_flyable(plan)
        assert plan.reward <= plan.reward_upper_bound <= bound + 1e-9
        bound = plan.reward_upper_bound


def all_stops(seed, size):
    rng = np.random.default_rng(seed)
    rewards = [rng.integers(1, 6, size), rng.uniform(1, 6, size), rng.integers(1, 4, size) / 3][seed % 3]
    fields = {"holds": rng.uniform(1, 5, size), "required": np.arange(size) < seed % 2, "takeoff": True}
    targets = rng.uniform((-60, -60, 10), (60, 60, 25), (size, 3))
    return dv.Problem(targets, rewards, start=(0, 0, 0), end=(seed, 0, 0), budget=100, autopilot="px4", **fields)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_the_milp_of_a_problem_with_only_stops_agrees_with_the_tree(
    seed, switch_off_heuristic, monkeypatch, record, proved
):
    problem = all_stops(seed, 10)
    if not problem.required:  # otherwise the heuristic has to find a route through them
        switch_off_heuristic()
    by_tree = proved(problem)
    monkeypatch.setattr(classical, "MOST_TARGETS", 0)
    milp_solves = record(classical, "prove")
    assert proved(problem) == pytest.approx(by_tree)
    assert milp_solves


@pytest.mark.slow
@pytest.mark.parametrize("looks", [0, 5, 13, 16, 25])
def test_the_milp_stopped_at_any_moment_has_a_true_bound(looks, unaided, monkeypatch, proved):
    problem = all_stops(0, 10)
    optimum = proved(problem)
    monkeypatch.setattr(classical, "MOST_TARGETS", 0)
    answers = iter([False] * looks)
    monkeypatch.setattr(StoppingCriterion, "expired", property(lambda _: next(answers, True)))
    plan = dv.solve(problem, "exact")
    assert plan.reward <= optimum <= plan.reward_upper_bound

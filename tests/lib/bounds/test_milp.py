import logging
import math
import signal
import sys
from functools import partial
from itertools import permutations, product

import gurobipy
import numpy as np
import pytest

from dvop_lib.bounds import milp
from dvop_lib.bounds.milp_solvers import ExpiredError, Program, Row, Solver
from dvop_lib.flight import nlp
from dvop_lib.model.errors import InputError
from dvop_lib.model.problem import Problem
from dvop_lib.model.vehicle import Vehicle
from dvop_lib.runtime.stopping import StoppingCriterion


def brute_force(problem, cost_of, sequence, remaining):
    unvisited = set(range(len(problem.targets))) - set(sequence)
    orders = (order for size in range(len(unvisited) + 1) for order in permutations(unvisited, size))
    return max(problem.reward_of(o) for o in orders if cost_of((sequence[-1], *o)) <= remaining)


@pytest.fixture
def one_bound(any_problem, made_up_costs):
    def reward_bound(solver, size=6):
        problem = any_problem(1, size, budget=100)
        bound = milp.MilpBound(problem, made_up_costs(problem), solver)((0,), 8)
        return problem.reward_of(bound.sequence[1:])

    return reward_bound


@pytest.mark.parametrize("seed", range(16))
def test_the_bound_equals_brute_force(milp_name, seed, any_problem, made_up_costs, total_cost):
    problem, rng = any_problem(seed, size=7, budget=100), np.random.default_rng(seed)
    problem = problem.replace(rewards=np.multiply(problem.rewards, 10.0 ** rng.integers(-12, 30)))
    cost, sequence, remaining = made_up_costs(problem, seed), (3, 1), rng.uniform(2, 9)
    bound = milp.MilpBound(problem, cost, Solver(milp_name, StoppingCriterion()))(sequence, remaining)
    cost_of = partial(total_cost, problem, cost)
    assert problem.reward_of(bound.sequence[1:]) == brute_force(problem, cost_of, sequence, remaining)
    assert bound.sequence[0] == 1
    assert bound.cost == pytest.approx(total_cost(problem, cost, bound.sequence))


def test_a_cheap_subtour_is_cut(milp_name):
    costs = {(0, 1, None): 1, (2, 3, 4): 1, (3, 4, 2): 1, (4, 2, 3): 1}
    program = milp.formulate([1] * 5, costs, last=0, remaining=10)
    assert Solver(milp_name, StoppingCriterion()).solve(program) == [(0, 1, None)]
    assert len(Solver(milp_name, StoppingCriterion()).solve(program._replace(cuts=lambda _: []))) == 4


@pytest.mark.parametrize("count", [1, 2, 4])
def test_the_constraints_as_printed_are_infeasible(milp_name, count):
    """Even with no budget and no cuts. The indices are the paper's: x[i, j, k], where 0 for j or k is an end."""
    targets, places = range(count), range(count + 1)
    keys = list(product(targets, places, places))

    def difference(plus, minus):
        return Row({key: plus(*key) - minus(*key) for key in keys}, 0, equal=True)

    ends = [Row({key: 1 for key in keys if key[side] == 0}, 1, equal=True) for side in (1, 2)]  # equations 38 and 39
    eq8 = [difference(lambda i, j, k, t=t: i == t, lambda i, j, k, t=t: j == t + 1) for t in targets]
    eq9 = [difference(lambda i, j, k, t=t: i == t, lambda i, j, k, t=t: k == t + 1) for t in targets]

    def solve(rows):
        return Solver(milp_name, StoppingCriterion()).solve(Program(dict.fromkeys(keys, 1), rows, lambda _: []))

    assert solve(ends) is not None
    assert solve(ends + eq8) is None
    assert solve(ends + eq9) is None


def test_an_infeasible_milp_means_no_further_reward(milp_name, any_problem):
    problem = any_problem(0, size=2, budget=100)
    solver = Solver(milp_name, StoppingCriterion())
    assert solver.solve(milp.formulate(problem.rewards, {(0, 1, None): 60}, last=0, remaining=50)) is None
    assert milp.MilpBound(problem, lambda *_: 120, solver)((0,), 50) == ((0,), 0)


def printed_arrival_time(distance, speed, thrust):
    if distance <= speed**2 / (2 * thrust):
        return math.sqrt(2 * distance / thrust)
    return distance / speed + speed / (2 * thrust)


@pytest.mark.parametrize("distance", [0, 1, 3, 9])
def test_without_gravity_the_arrival_time_is_the_printed_one(distance):
    problem = Problem([(0.6 * distance, 0, 0.8 * distance)], start=(0, 0), vehicle=Vehicle(3, 1.5, gravity=0))
    assert milp.arrival_time(problem, 0) == pytest.approx(printed_arrival_time(distance, 3, 1.5))


@pytest.mark.parametrize(
    "change",
    [{"gravity": 10}, {"end_velocity": "free"}, {"end_velocity": (0, 0, 3)}, {"limits": "per-axis", "end": (5, 5, 0)}],
    ids=str,
)
def test_the_printed_arrival_time_is_no_lower_bound(change):
    problem = Problem([(0, 0, -5)], start=(0, 0), vehicle=Vehicle(3, 11.5, gravity=0)).replace(**change)
    flown = nlp.start_relaxed(problem, [0]).duration
    assert flown < printed_arrival_time(math.dist(problem.targets[0], problem.end), 3, 11.5) - 0.05
    assert milp.arrival_time(problem, 0) == pytest.approx(flown, rel=1e-5)


@pytest.mark.parametrize("seed", range(20))
def test_no_flight_beats_the_arrival_time(seed, any_problem):
    problem = any_problem(seed, size=1).replace(end_velocity="rest")
    assert milp.arrival_time(problem, 0) <= nlp.start_relaxed(problem, [0]).duration


def test_primitives_that_cannot_fit_are_never_asked_for():
    problem = Problem([(1, 0), (2, 0), (3, 0), (0, 40)], start=(0, 0), vehicle=Vehicle(3, 15), budget=100)
    asked = set()
    milp.MilpBound(problem, lambda *triplet: asked.update(triplet) or 1, Solver("scip", StoppingCriterion()))((0,), 5)
    assert asked == {0, 1, 2, None}


@pytest.fixture(params=["not installed", "licence refused", "licence too small"])
def broken_gurobi(request, monkeypatch):
    def refuse(*_, **__):
        raise gurobipy.GurobiError(10009, f"the\n{request.param}")

    if request.param == "not installed":
        monkeypatch.setitem(sys.modules, "gurobipy", None)
    elif request.param == "licence refused":
        monkeypatch.setattr(gurobipy, "Env", refuse)
    else:
        monkeypatch.setattr(gurobipy, "Model", type("Model", (gurobipy.Model,), {"optimize": refuse}))


def test_scip_takes_over_with_one_line_of_notice(broken_gurobi, caplog, one_bound):
    with caplog.at_level(logging.WARNING, "dvop"):
        solver = Solver(None, StoppingCriterion())
        assert one_bound(solver) == one_bound(solver) == one_bound(Solver("scip", StoppingCriterion())) > 0
    [notice] = caplog.messages
    assert "SCIP takes over" in notice
    assert "\n" not in notice


def test_a_forced_gurobi_that_cannot_run_is_an_input_error(broken_gurobi, one_bound):
    with pytest.raises(InputError, match=r'Gurobi cannot run.*`milp="scip"`'):
        one_bound(Solver("gurobi", StoppingCriterion()))


def test_a_model_beyond_the_bundled_licence_is_solved():
    program = Program({key: key for key in range(2500)}, [Row(dict.fromkeys(range(2500), 1), 1)], lambda _: [])
    assert Solver(None, StoppingCriterion()).solve(program) == [2499]


def test_solvers_are_silent(milp_name, capfd, one_bound):
    one_bound(Solver(milp_name, StoppingCriterion()))
    assert capfd.readouterr() == ("", "")


def test_a_solver_keeps_the_time_limit(milp_name, one_bound):
    with pytest.raises(ExpiredError):
        one_bound(Solver(milp_name, StoppingCriterion(1e-9)), size=10)


def test_ctrl_c_inside_a_solver_reaches_the_stopping_criterion(milp_name, any_problem, made_up_costs):
    problem, stopping = any_problem(1, size=10, budget=100), StoppingCriterion()
    cost = made_up_costs(problem)
    triplets = [t for t in permutations([*range(10), None], 3) if None not in t[:2] and 0 not in t[1:]]
    program = milp.formulate(problem.rewards, {triplet: cost(*triplet) / 2 for triplet in triplets}, 0, 8)
    presses = [signal.SIGINT]

    def press_once(chosen):
        if presses:
            signal.raise_signal(presses.pop())
        return program.cuts(chosen)

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
    try:
        with stopping.interruptible(), pytest.raises(ExpiredError):
            Solver(milp_name, stopping).solve(program._replace(cuts=press_once))
    finally:
        signal.signal(signal.SIGINT, usual)
    assert stopping.interrupted

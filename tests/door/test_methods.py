"""The table of methods decides what each one is given, and what it is refused."""

import ast
import dataclasses
import inspect

import pytest

import dvop_lib as dv
from dvop_lib.model import instances as papers_instances
from dvop_planner.methods import METHODS, Method, Options, methods_with
from dvop_planner.model.plan import Solution
from dvop_planner.model.problem import NO_CONSTRAINTS

HOME = dv.Problem([(3, 0)], start=(0, 0), budget=30, vehicle=dv.Vehicle(3, 15))


@pytest.fixture
def searched(monkeypatch):
    """Add a method that stays at home, and return the problems and options that it gets."""
    calls = []

    def prepare(options):
        def search(problem, stopping):
            calls.append((problem, options))
            return Solution((), dv.Trajectory(problem.start, (0, 0, 0), [], [], []))

        return search

    row = Method(
        name="idle",
        origin="our",
        purpose="example",
        module=__name__,
        prepare=prepare,
        options=("warm_start",),
        honours=("ceiling",),
        drops=("holds",),
    )
    monkeypatch.setitem(METHODS, "idle", row)
    return calls


def test_one_row_makes_a_method(searched):
    assert dv.solve(HOME, "idle", seed=3, warm_start=[0]).method == "idle"
    assert [plan.problem.budget for plan in dv.solve_budgets(HOME, [1, 2, 1], "idle")] == [1, 2, 1]
    assert searched == [
        (HOME, Options(seed=3, warm_start=(0,))),
        (HOME.replace(budget=2), Options()),
        (HOME.replace(budget=1), Options()),
    ]
    with pytest.raises(dv.InputError, match="only the method fast plans sorties"):
        dv.solve_sorties(HOME, 2, "idle")
    with pytest.raises(dv.InputError, match="milp applies to the method bnb, not to idle"):
        dv.solve(HOME, "idle", milp="scip")


def test_a_field_is_honoured_dropped_or_else_refused(searched, caplog):
    assert dv.solve(HOME.replace(ceiling=4, holds=[2]), "idle").problem == HOME.replace(ceiling=4)
    assert "plans without holds" in caplog.text
    with pytest.raises(dv.InputError, match="whose model has no max_tilt, max_deviation"):
        dv.solve(HOME.replace(max_tilt=20, max_deviation=1), "idle")
    assert len(searched) == 1


def test_the_papers_problem_is_planned_as_a_public_one(searched):
    assert dv.solve(papers_instances.random_ball(0, 5), "idle").problem == dv.instances.random_ball(0, 5)


@pytest.mark.parametrize("name", ["best", "Fast", None, ["fast"]])
def test_an_unknown_method_is_an_error_everywhere(name):
    for solve, arguments in (dv.solve, ()), (dv.solve_budgets, ([],)), (dv.solve_sorties, (2,)):
        with pytest.raises(dv.InputError, match="method must be one of fast, exact, lns, bnb"):
            solve(HOME, *arguments, name)


def test_an_unknown_option_is_an_error():
    with pytest.raises(KeyError):
        methods_with("thread")


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_a_row_names_only_what_exists(method):
    fields = {field.name for kind in (dv.Problem, dv.Vehicle) for field in dataclasses.fields(kind)}
    assert set(method.options) <= set(Options._fields)
    assert set(method.honours) <= fields
    assert set(method.drops) <= set(NO_CONSTRAINTS) - set(method.honours)
    nodes = ast.walk(ast.parse(inspect.getsource(method.prepare)))
    assert [node.module for node in nodes if isinstance(node, ast.ImportFrom)] == [method.module]

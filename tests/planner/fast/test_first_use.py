"""test_packaging.py has the whole of a first solve, from an empty cache."""

import sys
from contextlib import closing

import pytest

import dvop_lib as dv
from dvop_planner.fast import first_use
from dvop_planner.fast.annealing import anneal


def test_the_other_process_compiles_what_a_solve_calls():
    first_use.compile_annealing()
    compiled = set(anneal.signatures)
    problem = dv.instances.random_ball(0, 20, size=6)
    dv.solve(problem), dv.solve_sorties(problem.replace(holds=[1] * 6, max_deviation=1), 2)
    assert set(anneal.signatures) == compiled


@pytest.mark.parametrize("program", ["", "/usr/bin/qgis", "/nowhere/python3"])
def test_no_process_is_started_where_there_is_no_python_to_run(program, monkeypatch):
    monkeypatch.setattr(sys, "executable", program)
    with closing(first_use._Helper()) as helper:
        helper.on_start(None)
        helper.wait()
    assert helper._process is None


def test_the_other_process_ends_with_the_compilation_that_started_it():
    with pytest.raises(KeyboardInterrupt), closing(first_use._Helper()) as helper:
        helper.on_start(None)
        raise KeyboardInterrupt
    assert helper._process.returncode is not None

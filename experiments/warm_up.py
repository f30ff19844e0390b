"""Compile a solver by solving a small problem, so that the many jobs which use it do not all compile at once."""

import argparse
import importlib

import dvop_lib as dv

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("solver", choices=["lns", "fast", "exact", "bnb", "exhaustive"])
    solver = parser.parse_args().solver
    problem = dv.instances.random_ball(seed=0, budget=14, size=5)
    if solver == "exhaustive":  # imported by name, so that no other solver's compilation depends on it
        importlib.import_module("dvop_lib.search.exhaustive").explore(problem)
    else:
        dv.solve(problem, solver)

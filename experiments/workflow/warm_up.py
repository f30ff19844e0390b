"""Compile a solver by solving a small problem, so that the many jobs which use it do not all compile at once."""

import argparse

import dvop_lib as dv
from experiments.workflow.jobs import SOLVERS

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("solver", choices=SOLVERS)
    solver = parser.parse_args().solver
    problem = dv.instances.random_ball(seed=0, budget=14, size=5)
    if solver == "route":
        dv.route(problem)
    elif solver == "bnb":
        from dvop_lib.runtime.stopping import StoppingCriterion
        from dvop_lib.search import bnb

        bnb.search(problem, StoppingCriterion(), 0, "table", "cone", warm=False)
    elif solver == "exhaustive":
        from dvop_planner.exhaustive.search import explore

        explore(problem)
    else:
        dv.solve(problem, solver)

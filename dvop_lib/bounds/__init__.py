"""What can still be collected: `milp` is the paper's bound, and `milp_solvers` hands it to Gurobi or SCIP."""

"""What can still be collected.

The paper's: `milp` is its bound, and `milp_solvers` hands that to Gurobi or SCIP.

Ours: `milp_table` gives the same bound without a solver. `triplets`, `windows`, `time_to_go` and `sieve` are the bounds
of `exact`. `subsets` is the one dynamic program behind `milp_table` and the strongest table of `time_to_go`.
"""

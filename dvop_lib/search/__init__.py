"""Which targets to visit, and in which order.

The paper's: `lns` with `lns_operators` is its heuristic, and `bnb` with `costs` its branch and bound. `exhaustive` is
its experiment on the quality of the bound.

Ours: `fast` with `annealing`, `moves`, `linked_route` and `review`; and `exact` with `tree` and `strengthening`. Both
begin with `sites`.
"""

"""Which targets to visit, and in which order.

`lns` with `lns_operators` is the paper's heuristic, and `bnb` with `costs` its branch and bound.
"""

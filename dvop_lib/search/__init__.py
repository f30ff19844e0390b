"""Which targets to visit, and in which order.

The paper's heuristic is `lns`, with `lns_operators` and `lns_windows`. Its branch and bound is `bnb`, with `costs`.
"""

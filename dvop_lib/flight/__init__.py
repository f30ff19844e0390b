"""How long an order of points takes to fly.

`axis`, `ltd`, `via_velocities` and `ltd_flight` plan the flights of the paper's heuristic, and `nlp` those of its
branch and bound. `ltd_bound` is our addition, which skips work and changes no result. `legs` and `vectors` are helpers.
"""

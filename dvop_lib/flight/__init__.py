"""How long an order of points takes to fly.

The paper's: `axis`, `ltd`, `via_velocities` and `ltd_flight` plan the flights of its heuristic, and `nlp` those of its
branch and bound. `ltd_bound` is our addition to them; it skips work and changes no result.

Ours: the programs in `cone`, with `stretch` and `bracket`, give a flight and a lower bound. `estimate` puts them in
place of `nlp`, and `corners` is the quick estimate of `fast`.

Helpers: `legs` and `vectors`.
"""

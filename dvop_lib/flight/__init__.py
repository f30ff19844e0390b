"""The trajectory solvers, which say how long a sequence of points takes to fly.

The paper's heuristic builds on `axis` (one axis), `ltd` (one segment), `via_velocities` (a whole `path`) and
`ltd_flight` (its trajectory). The paper's branch and bound uses `nlp`. We added `ltd_bound` and `segment_memo`, which
skip work and change no result.
"""

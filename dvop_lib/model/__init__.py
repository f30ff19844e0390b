"""The problem, its plans and their verifier. Nothing here imports a solver.

The paper's: `vehicle`, `problem`, `trajectory` and `instances`, except for the optional flight envelope.

Ours: `autopilots`, `plan`, `documents`, `verifier`, `values` and `errors`.
"""

"""The problem, its plans and their verifier. Nothing here imports a solver."""

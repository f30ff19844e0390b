"""The problem with all our fields, its plans and their verifier. Nothing here imports a solver."""

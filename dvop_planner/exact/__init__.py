"""`exact`, our branch and bound, which proves the optimum (docs/exact.md). Start with `search`."""

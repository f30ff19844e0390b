"""`fast`, our heuristic (docs/fast.md). Start with `search`."""

"""Quicker flight times and a quicker bound for the paper's branch and bound (docs/bnb.md). Start with `search`."""

"""The problem with all our fields, its per-target columns, plans, JSON documents and their verifier."""

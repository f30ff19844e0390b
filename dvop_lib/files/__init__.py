"""Readers and writers, all of them ours. Start with `problems`, `plans` and `exports`, which call the rest."""

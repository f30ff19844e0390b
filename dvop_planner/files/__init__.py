"""Readers and writers. Start with `problems`, `plans` and `exports`, which call the rest."""

"""Readers and writers. Start with `problems`, `plans` and `exports`; `kinds` has the table of input files."""

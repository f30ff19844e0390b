"""Compilation, the stopping criterion, the progress line and Ctrl-C."""

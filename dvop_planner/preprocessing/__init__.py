"""Reduce a problem to what a search needs to see."""

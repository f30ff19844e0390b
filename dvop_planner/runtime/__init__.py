"""Sharing work between threads."""

"""Confirm the bounds of a plan without trusting the solver that found them."""

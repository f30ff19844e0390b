"""Confirm the bounds of a plan without trusting the solver that found them.

Only `checker` has to be trusted; `hints` and `confirm` serve it.
"""

"""Confirm the bounds of a plan without trusting the solver that found them.

All of it is ours. Only `checker` has to be trusted; `hints` and `confirm` serve it.
"""

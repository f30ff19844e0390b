"""Our second-order cone programs, which bracket a flight time (docs/flight-time.md), solved eight at a time.

Read `program` for what is solved, `solver` for how to call it, and `interior_point` for the iteration.
"""

"""Our second-order cone programs, which bracket a flight time (docs/flight-time.md), solved eight at a time."""

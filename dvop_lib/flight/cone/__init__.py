"""The second-order cone programs that bracket a flight time (docs/flight-time.md), solved eight at a time."""

"""The flight test: a simulated quadrotor, and the tracking errors of a simulated or real flight."""

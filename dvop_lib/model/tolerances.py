"""How closely a trajectory must keep to its problem. The verifier, which shares no code, states the same numbers."""

SLACK = 1e-9  # relative, on the vehicle's limits and the budget
MISS = 1e-6  # metres at a point, and m/s at a given velocity

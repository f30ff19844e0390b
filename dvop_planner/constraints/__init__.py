"""Trajectories under constraints: from the ground, with stops, round zones and within a corridor (docs/jobs.md).

Start with `trajectories`, which flies a route. `airspace` and `visibility` find the ways round the zones, `breaches`
finds where a trajectory breaks a rule, and `via_points` mends that. `takeoff` adds the way up and down, and `steps`
joins the pieces.
"""

"""Flights for a job: from the ground, with stops, round zones and near the legs' lines (docs/jobs.md).

Start with `flights`, which gives the flight of a route. `airspace` finds the ways round the zones, `breaches` finds
where a flight breaks a rule, and `pins` mends that. `takeoff` adds the way up and down, and `steps` joins the pieces.
"""

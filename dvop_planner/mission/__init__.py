"""A plan as an autopilot flies it: from waypoint to waypoint, with a motion of its own (docs/exports.md).

`waypoints` turns a plan into the points of a mission, and `estimate` says how long an autopilot may take for them.
`fitting` changes a route until that estimate fits the budget.
"""

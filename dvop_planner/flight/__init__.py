"""Flight times with lower bounds that hold in continuous time (docs/flight-time.md).

Start with `bracket`, which gives a route's trajectory and its bound. It solves the convex programs of `cone`, and
`stretch` closes their one gap. `sections` bounds parts of routes, and `estimate` stands in for the paper's nonlinear
programs.
"""

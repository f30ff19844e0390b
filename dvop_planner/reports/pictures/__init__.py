"""Pictures of problems and plans. `plots` is public, as `dvop_lib.plots`."""

VIEWS = ("top", "side", "3d")  # here, so that the command can list them without loading matplotlib

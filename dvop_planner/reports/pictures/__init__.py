"""Pictures of problems and plans. `plots` is public, as `dvop_lib.plots`."""

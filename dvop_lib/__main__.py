from dvop_lib import planner

raise SystemExit(planner.run_command())

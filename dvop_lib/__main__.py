from dvop_planner.cli import main

raise SystemExit(main())

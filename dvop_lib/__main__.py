from dvop_lib.cli import main

raise SystemExit(main())

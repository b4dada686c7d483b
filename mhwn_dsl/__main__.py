from mhwn_dsl.cli import main

raise SystemExit(main())

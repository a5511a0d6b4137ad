from hankelkit.cli import main

raise SystemExit(main())

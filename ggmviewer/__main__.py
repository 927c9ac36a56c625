from ggmviewer.cli.main import main

raise SystemExit(main())

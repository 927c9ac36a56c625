import sys

from ggmviewer.cli.main import main

sys.exit(main())

"""Where the stand-alone app begins. Having no Python to call, it starts itself to draw figures."""

import sys

from ggmviewer.cli.main import main
from ggmviewer.render.figure.drawing_server import SERVER_FLAG, serve

if sys.argv[1:] == [SERVER_FLAG]:
    serve()
sys.exit(main())

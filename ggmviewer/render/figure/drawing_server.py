"""The process behind a DrawingProcess: it takes requests on standard input and answers on standard output."""

import os
import pickle
import traceback
import warnings
from functools import cache
from typing import Any

# With this, the stand-alone app is the helper.
SERVER_FLAG = "--figure-helper"


def serve() -> None:
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # Graphics drivers print, and that must not land among the answers.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    warnings.simplefilter("ignore")
    from ggmviewer.render.figure.offscreen import OffscreenRenderer
    from ggmviewer.render.figure.typesetting import print_diagram, print_plate

    offscreen = cache(OffscreenRenderer)

    def photographs(plate: Any) -> list[Any]:
        return [offscreen().photograph(shot, plate.dpi) for shot in plate.shots]

    services: dict[str, Any] = {
        "renderer": lambda: offscreen().renderer_name,
        "plate": lambda plate, kind: print_plate(plate, kind, photographs(plate)),
        "photographs": photographs,
        "diagram": print_diagram,
    }
    while requests.peek(1):
        name, arguments = pickle.load(requests)
        try:
            answer = True, services[name](*arguments)
        except Exception:
            answer = False, traceback.format_exc()
        pickle.dump(answer, answers)
        answers.flush()
    os._exit(0)


if __name__ == "__main__":
    serve()

"""The kinds of job, and the lanes that they run in."""

from dataclasses import dataclass


@dataclass(frozen=True, eq=False)
class Task:
    """A kind of job. Jobs in one lane take turns on one thread."""

    lane: str
    supersedes: bool = True  # earlier jobs of this kind
    quiet: bool = False  # it shows no progress, and Cancel leaves it alone
    writes: bool = False  # it goes on when another recording is opened


OPEN, ATTACH, CONFOUNDS = (Task("read") for _ in range(3))
ATLAS = Task("read", supersedes=False)
SPECTRUM, RUN, FINISH, VALIDATE, SWEEP = (Task("compute") for _ in range(5))
EXTRA_PANEL = Task("compute", supersedes=False)
MAPS, SCENE = Task("maps"), Task("scene", quiet=True)
PRELOAD = Task("scene", quiet=True)
TABLES, INSPECT, RECOLOUR, SCORE, NETWORK = (Task("numbers", quiet=True) for _ in range(5))
PREVIEW, FIGURE = Task("figure", quiet=True), Task("figure", supersedes=False, writes=True)
WRITE = Task("write", supersedes=False, writes=True)
SAVE = Task("save", supersedes=False, quiet=True, writes=True)

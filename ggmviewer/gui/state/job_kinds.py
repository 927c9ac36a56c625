"""The kinds of job, and the lanes that they run in."""

from dataclasses import dataclass


@dataclass(frozen=True, eq=False)
class JobKind:
    """A kind of job. Jobs in one lane take turns on one thread."""

    lane: str
    supersedes: bool = True  # earlier jobs of this kind
    quiet: bool = False  # it shows no progress, and Cancel leaves it alone
    writes: bool = False  # it goes on when another recording is opened


OPEN, ATTACH, CONFOUNDS = (JobKind("read") for _ in range(3))
ATLAS = JobKind("read", supersedes=False)
SPECTRUM, RUN, FINISH, VALIDATE, SWEEP = (JobKind("compute") for _ in range(5))
EXTRA_PANEL = JobKind("compute", supersedes=False)
MAPS, SCENE = JobKind("maps"), JobKind("scene", quiet=True)
PRELOAD = JobKind("scene", quiet=True)
TABLES, INSPECT, RECOLOUR, SCORE, NETWORK = (JobKind("numbers", quiet=True) for _ in range(5))
PREVIEW, FIGURE = JobKind("figure", quiet=True), JobKind("figure", supersedes=False, writes=True)
WRITE = JobKind("write", supersedes=False, writes=True)
SAVE = JobKind("save", supersedes=False, quiet=True, writes=True)


KEEP = JobKind("save", supersedes=False, quiet=True, writes=True)

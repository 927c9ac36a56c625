"""Telling what a file is from its first bytes, and saying why a broken one cannot be read."""

import bz2
import gzip
import io
import os
import re
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, cast

from isal import isal_zlib

from ggmviewer import work
from ggmviewer.errors import InputError
from ggmviewer.formats.files.gunzip import GzipStream

FETCH_AGAIN = "Download or copy it again."


def packing(path: Path) -> str | None:
    with path.open("rb") as stream:
        start = stream.read(10)
    return "gzip" if start[:2] == b"\x1f\x8b" else "bzip2" if re.match(rb"BZh\d1AY&SY", start) else None


def open_stream(path: Path) -> BinaryIO:
    if packed := packing(path):
        return cast(BinaryIO, io.BufferedReader(GzipStream(path)) if packed == "gzip" else bz2.open(path))
    return path.open("rb")


@contextmanager
def reading(path: Path, kind: str = "file") -> Iterator[None]:
    """Turn whatever a parser raises on a damaged file into a message that names the file."""
    try:
        yield
    except (InputError, work.Cancelled):
        raise
    except PermissionError as error:
        raise InputError(f"{path} may not be read. Ask its owner for permission.") from error
    except EOFError as error:
        raise InputError(f"{path.name} is cut short: it ends before its data does. {FETCH_AGAIN}") from error
    except (zlib.error, isal_zlib.error, gzip.BadGzipFile) as error:  # type: ignore[misc]
        raise InputError(f"{path.name} is damaged: it cannot be unpacked ({error}). {FETCH_AGAIN}") from error
    except MemoryError as error:
        raise InputError(f"{path.name} does not fit in memory. Close other programs.") from error
    except Exception as error:
        detail = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"{path.name} is a damaged {kind} ({detail}). {FETCH_AGAIN}") from error


def first_bytes(path: Path) -> bytes:
    """The start of a file that exists and is not a stand-in for the real one."""
    if os.path.islink(path) and not os.path.exists(path):  # noqa: PTH110, PTH114 (these never raise)
        target = str(path.readlink())
        if "annex" in target:
            raise InputError(f"{path.name} is a broken link into git-annex. Fetch it with `datalad get`.")
        raise InputError(f"{path.name} is a broken link: {target} does not exist. Restore that file.")
    if not os.path.exists(path):  # noqa: PTH110
        raise InputError(f"{path} does not exist. Check the path.")
    if not path.is_file():
        raise InputError(f"{path} is {'a folder, ' if path.is_dir() else ''}not a file. Choose a file.")
    with reading(path), open_stream(path) as stream:
        start = stream.read(2048)
    text = start.removeprefix(b"\xef\xbb\xbf").lstrip().lower()
    if not start:
        raise InputError(f"{path.name} is empty. {FETCH_AGAIN}")
    if start.startswith(b"\0\5\x16\7"):
        raise InputError(f"{path.name} holds only macOS's attributes of a file. Give {path.name.removeprefix('._')}.")
    if text.startswith(b"version https://git-lfs"):
        raise InputError(f"{path.name} is a Git LFS pointer, not the data. Fetch it with `git lfs pull`.")
    if re.match(rb"[./]*(git/)?annex/objects/", text):
        raise InputError(f"{path.name} is a git-annex pointer, not the data. Fetch it with `datalad get`.")
    if text.startswith(b"<") and b"gifti" not in text and re.search(rb"<(!doctype html|html|body|error)", text):
        raise InputError(f"{path.name} is an HTML page, probably an error from a download. {FETCH_AGAIN}")
    return start


def sibling(path: Path, suffix: str) -> Path | None:
    """The other file of an hdr/img or HEAD/BRIK pair, in any case and gzipped or not."""
    stem = re.sub(r"\.[^.]+(\.gz|\.bz2)?$", "", path.name, flags=re.IGNORECASE)
    endings = [f"{case}{packed}" for packed in ("", ".gz", ".GZ", ".bz2") for case in (suffix.lower(), suffix.upper())]
    return next((other for end in endings if os.path.lexists(other := path.with_name(stem + end))), None)


def header_file(path: Path) -> Path:
    """The file that describes `path`: itself, unless it is the data half of a pair."""
    for data, header in (("img", ".hdr"), ("brik", ".HEAD")):
        if re.search(rf"\.{data}(\.gz|\.bz2)?$", path.name, re.IGNORECASE) and (partner := sibling(path, header)):
            return partner
    return path


def identify(path: Path) -> str:
    """One of nifti1, nifti2, mgh, afni, gifti, freesurfer, annot, label, curv, zip and text."""
    start = first_bytes(path)
    for kind, size in (("nifti1", 348), ("nifti2", 540)):
        if start[:4] in (struct.pack("<i", size), struct.pack(">i", size)):
            if len(start) < size:
                raise InputError(f"{path.name} is cut short: it ends inside its header. {FETCH_AGAIN}")
            return kind
    if b"<GIFTI" in start or b"DOCTYPE GIFTI" in start:
        return "gifti"
    # The two bytes before MGH's version may hold an intent. An annot has 0 where the width follows.
    if start[:4:3] == b"\0\1" and start[4:8] != bytes(4) and b"\0" in start[4:6]:
        return "mgh"
    if start[:3] == b"\xff\xff\xfe":
        return "freesurfer"
    if start[:4] in (b"PK\3\4", b"PK\5\6"):
        return "zip"
    if re.match(rb"\s*type\s*=\s*\w+-attribute", start):
        return "afni"
    if len(start) >= 28 and struct.unpack(">4xi4xi4xi", start[:24]) == (0, 1, 2):
        return "annot"
    if start.startswith(b"#!ascii label"):
        return "label"
    if start[:3] == b"\xff\xff\xff":
        return "curv"
    if b"<AFNI_dataset" in start[:200]:
        raise InputError(f"{path.name} is an AFNI surface data set. Convert it first, with `ConvertDset -o_gii`.")
    if start[128:132] == b"DICM":
        raise InputError(f"{path.name} is a DICOM file. Convert the series to NIfTI first, with dcm2niix.")
    if start[:2] in (b"\xff\xfe", b"\xfe\xff") or not re.search(rb"[\0-\x08]", start):
        return "text"
    if re.search(r"\.(img|brik)(\.gz|\.bz2)?$", path.name, re.IGNORECASE):
        raise InputError(f"{path.name} has no header. Put its .hdr or .HEAD file beside it.")
    raise InputError(
        f"{path.name} is not a file that ggmviewer reads. Give CIFTI, GIFTI, NIfTI, MGH, AFNI or FreeSurfer files."
    )

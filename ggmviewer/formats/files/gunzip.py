"""Reading gzip as gunzip does, which passes over whatever follows the last member."""

import io
from pathlib import Path
from typing import Any

from isal import igzip_lib

_MAGIC = b"\x1f\x8b"
_PIECE = 1 << 18


class GzipStream(io.RawIOBase):
    """Unpacking is most of the wait for a .nii.gz, and ISA-L takes half of zlib's time."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("rb")
        self._rewind()

    def _rewind(self) -> None:
        self._position = self._file.seek(0)
        self._member = igzip_lib.IgzipDecompressor(igzip_lib.DECOMP_GZIP)

    def _unpack(self, most: int) -> bytes:
        while True:
            packed = b""
            if self._member.eof:
                # gzip allows zeros between its members.
                packed = (self._member.unused_data + self._file.read(_PIECE)).lstrip(b"\0")
                if not packed.startswith(_MAGIC):
                    return b""
                self._member = igzip_lib.IgzipDecompressor(igzip_lib.DECOMP_GZIP)
            elif self._member.needs_input and not (packed := self._file.read(_PIECE)):
                raise EOFError
            if content := self._member.decompress(packed, most):
                self._position += len(content)
                return content

    def readinto(self, buffer: Any) -> int:
        content = self._unpack(min(len(buffer), _PIECE)) if len(buffer) else b""
        buffer[: len(content)] = content
        return len(content)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if whence == io.SEEK_END:
            raise io.UnsupportedOperation("the end of a packed file is not known")
        target = offset + (self._position if whence == io.SEEK_CUR else 0)
        if target < self._position:
            self._rewind()
        while self._position < target and self._unpack(min(target - self._position, _PIECE)):
            pass
        return self._position

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def close(self) -> None:
        if hasattr(self, "_file"):
            self._file.close()
        super().close()

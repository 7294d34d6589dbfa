"""Temporary files for data that is too large for memory. They are unnamed, so none is left."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Any

import numpy as np

from ...core import InputError
from ...core.ins import Array

_IN_MEMORY = 1 << 22
"""The size in bytes up to which a file stays in memory, so that a short log needs no disk."""
_ROWS = 4096


def _folder() -> str | None:
    """Return TMPDIR if it is set. Otherwise prefer /var/tmp, as the default is often a RAM disk."""
    return os.environ.get("TMPDIR") or ("/var/tmp" if os.access("/var/tmp", os.W_OK) else None)


class _File(tempfile.SpooledTemporaryFile[bytes]):
    def write(self, data: Any) -> int:
        try:
            count = super().write(data)
            self.flush()
        except OSError as error:
            raise InputError(
                f"cannot write scratch files in {_folder() or 'the temporary folder'}:"
                f" {error.strerror}. Set TMPDIR to a folder on a disk with more room"
            ) from error
        return count


class ScratchFiles:
    """Creates empty temporary files, and closes them all together."""

    def __init__(self) -> None:
        self._files: list[IO[bytes]] = []

    def new(self) -> IO[bytes]:
        """Return a new empty file."""
        self._files.append(_File(_IN_MEMORY, dir=_folder()))
        return self._files[-1]

    def close(self) -> None:
        """Close all files, which frees their space."""
        for file in self._files:
            with suppress(OSError):  # closing retries a write that failed on a full disk
                file.close()


class Spool:
    """Rows of numbers in a file. They are written first, and then read in order, in chunks."""

    def __init__(self, file: IO[bytes], width: int) -> None:
        self._file, self._width = file, width

    def append(self, rows: Array) -> None:
        """Add rows."""
        self._file.write(np.asarray(rows, dtype=float).tobytes())

    def __iter__(self) -> Iterator[Array]:
        done = 0
        while True:
            self._file.seek(done)  # another reader may have moved the file's position
            if not (data := self._file.read(8 * self._width * _ROWS)):
                return
            done += len(data)
            yield np.frombuffer(data).reshape(-1, self._width).copy()

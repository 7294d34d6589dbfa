"""Opens text files. This is the only place that detects their compression and encoding."""

import bz2
import codecs
import gzip
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

from ...core import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
"""The openers for compressed files, by the file's first bytes, because its name may be wrong."""


@contextmanager
def open_text(path: Path) -> Iterator[TextIO]:
    """Open a text file in UTF-8, UTF-16 or UTF-32, compressed or not.

    Other code pages are read as UTF-8, because names and numbers are the same in them.
    """
    if not path.is_file():
        raise InputError(f"{path} {'is not a file' if path.exists() else 'does not exist'}")
    with path.open("rb") as raw:
        head = raw.read(8)
    opener = next((each for mark, each in _DECOMPRESSORS.items() if re.match(mark, head)), open)
    try:
        with opener(path, "rb") as raw:
            head = raw.read(8)
        encoding = next((name for mark, name in _MARKS if head.startswith(mark)), "utf-8-sig")
        if encoding == "utf-8-sig" and 0 in head[:2]:
            encoding = "utf-16-be" if head[0] == 0 else "utf-16-le"
        with opener(path, "rt", encoding=encoding, errors="replace") as file:
            yield file
    except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
        if opener is open:
            raise
        raise InputError(
            f"{path} is damaged or cut short, and cannot be unpacked: {error}"
        ) from None

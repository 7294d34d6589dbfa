"""Text files as people save them: the one place that decides their encoding."""

import codecs
from pathlib import Path
from typing import TextIO

from ...core import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def open_text(path: Path) -> TextIO:
    """Open UTF-8, UTF-16 or UTF-32. Other code pages differ only outside names and numbers."""
    if not path.is_file():
        raise InputError(f"{path} {'is not a file' if path.exists() else 'does not exist'}")
    with path.open("rb") as raw:
        head = raw.read(256)
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and 0 in head[:2]:
        encoding = "utf-16-be" if head[0] == 0 else "utf-16-le"
    return path.open(encoding=encoding, errors="replace")

"""Atomic writing of files, which never overwrites an input."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ...core import InputError


def check_target(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Raise an error if the path is an input or not a regular file, or its folder is missing."""
    if path.exists() and any(each.exists() and path.samefile(each) for each in inputs):
        raise InputError(f"{path} is an input and will not be overwritten")
    if path.exists() and not path.is_file():
        raise InputError(f"{path} exists and is not a regular file, so it will not be replaced")
    if not path.parent.is_dir():
        raise InputError(f"the folder {path.parent} does not exist")


@contextmanager
def whole(path: Path, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """Yield a temporary path with the same name. It is moved to `path` if the block succeeds."""
    check_target(path, inputs)
    scratch = Path(tempfile.mkdtemp(prefix=".partial-", dir=path.parent))
    try:
        yield (draft := scratch / path.name)
        for file in filter(Path.is_file, [draft, *draft.glob("*")]):
            with file.open("rb") as written:
                os.fsync(written.fileno())
        draft.replace(path)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)

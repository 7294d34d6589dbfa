"""Writing files whole or not at all, and never over an input."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ...core import InputError


def check_target(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse a path that is an input or a folder, or that lies in no folder."""
    if path.exists() and any(each.exists() and path.samefile(each) for each in inputs):
        raise InputError(f"{path} is an input and will not be overwritten")
    if path.exists() and not path.is_file():
        raise InputError(f"{path} exists and is not a plain file, so it will not be replaced")
    if not path.parent.is_dir():
        raise InputError(f"the folder {path.parent} does not exist")


@contextmanager
def whole(path: Path, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """Yield a path of the same name to write to; it becomes `path` if the block succeeds."""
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

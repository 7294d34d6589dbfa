"""The words for the errors that are no fault of the program."""

import errno


def error_text(error: BaseException) -> str:
    """Return the message for the user, or "" if the error is not one of those."""
    if isinstance(error, ModuleNotFoundError):
        return f"this command needs the Python package {error.name}"
    if isinstance(error, MemoryError):
        return "out of memory. Close other programs, or use a shorter part of the log"
    from ..core import InputError

    full = isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)
    text = f"{'the output does not fit on its disk: ' * full}{error}"
    return text if isinstance(error, InputError | OSError) else ""

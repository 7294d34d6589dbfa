"""Progress bars on standard error, shown only on a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def bar(label: str, total: float | None) -> Iterator[Callable[..., None]]:
    """Yield a function that advances the bar by `amount`, and adds `more` to its total."""
    if not sys.stderr.isatty():
        yield lambda amount=1, more=0: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as progress:
        task = progress.add_task(escape(label), total=total or None)

        def advance(amount: float = 1, more: float = 0) -> None:
            nonlocal total
            total = total + more if total else None
            progress.update(task, advance=amount, total=total)

        yield advance

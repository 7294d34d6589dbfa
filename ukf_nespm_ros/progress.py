"""Progress bars on standard error, shown only on a terminal or in a notebook."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_WIDTH = 40


@contextmanager
def bar(label: str, total: float | None, shown: bool = True) -> Iterator[Callable[..., None]]:
    """Yield a function that advances the bar by `amount`, and adds `more` to its total."""
    if shown and total and "ipykernel" in sys.modules:
        yield from _plain_bar(label, total)
        return
    if not (shown and sys.stderr.isatty()):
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


def _plain_bar(label: str, total: float) -> Iterator[Callable[..., None]]:
    """A notebook shows rich's bar only with ipywidgets, but it always follows a carriage return."""
    done, drawn = 0.0, -1

    def advance(amount: float = 1, more: float = 0) -> None:
        nonlocal done, drawn, total
        done, total = done + amount, total + more
        if (filled := min(_WIDTH, int(_WIDTH * done / total))) != drawn:
            drawn, line = filled, f"\r{label} [{'#' * filled:<{_WIDTH}}] {filled / _WIDTH:4.0%}"
            print(line, end="", file=sys.stderr, flush=True)

    yield advance
    advance(total)
    print(file=sys.stderr)

"""Progress and notes on the terminal. Users' text is never taken as markup."""

import math
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from ..core.errors import HdrWarning
from ..core.notes import Note, is_warning
from ..core.progress import Watcher, watched


def printable(text: object) -> str:
    return "".join(c if c.isprintable() else "?" for c in str(text))


def without_infinities(content: object) -> object:
    """JSON has no word for them, nor for NaN, so they become null."""
    if isinstance(content, dict):
        return {name: without_infinities(value) for name, value in content.items()}
    if isinstance(content, list):
        return list(map(without_infinities, content))
    return None if isinstance(content, float) and not math.isfinite(content) else content


def note(text: object) -> None:
    word = text.level if isinstance(text, Note) and is_warning(text) else "note"
    print(f"{word}: {printable(text)}", file=sys.stderr)


@contextmanager
def showing_progress() -> Iterator[None]:
    """A bar on a terminal; elsewhere a line for each step. Our warnings become notes."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", HdrWarning)
        warnings.showwarning = lambda message, *_, **__: note(message)
        if sys.stderr.isatty():
            from rich.console import Console
            from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

            columns = (
                TextColumn("{task.description}", markup=False),
                BarColumn(),
                TimeElapsedColumn(),
            )
            with Progress(
                *columns, console=Console(stderr=True, markup=False), transient=True
            ) as bar:
                task = bar.add_task("", total=1.001)
                with watched(
                    Watcher(
                        lambda step, done: bar.update(
                            task, description=printable(step), completed=done
                        )
                    )
                ):
                    yield
            return
        seen = {"", "Loading"}  # so that bad input gives its one line alone

        def show(step: str, _: float) -> None:
            if step not in seen:
                seen.add(step)
                print(printable(step), file=sys.stderr)

        with watched(Watcher(show)):
            yield

"""Progress and notes on the terminal. Users' text is never taken as markup."""

import json
import math
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from ..core.errors import HdrWarning
from ..core.notes import Note, is_warning
from ..core.progress import Watcher, watched

_NEVER_REACHED = 1.001  # a bar that is full stops its clock, though more steps follow


def printable(text: object) -> str:
    """Without the control characters by which a file's name could steer the terminal."""
    return "".join(c if c.isprintable() else "?" for c in str(text))


def print_json(content: object) -> None:
    print(json.dumps(_without_infinities(content)))


def _without_infinities(content: object) -> object:
    """JSON has no word for them, nor for NaN, so they become null."""
    if isinstance(content, dict):
        return {name: _without_infinities(value) for name, value in content.items()}
    if isinstance(content, list):
        return list(map(_without_infinities, content))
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
        with _bar() if sys.stderr.isatty() else _lines():
            yield


@contextmanager
def _bar() -> Iterator[None]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    console = Console(stderr=True, markup=False)
    with Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task("", total=_NEVER_REACHED)

        def show(step: str, done: float) -> None:
            bar.update(task, description=printable(step), completed=done)

        with watched(Watcher(show)):
            yield


@contextmanager
def _lines() -> Iterator[None]:
    seen = {"", "Loading"}  # so that bad input gives its one line alone

    def show(step: str, _: float) -> None:
        if step not in seen:
            seen.add(step)
            print(printable(step), file=sys.stderr)

    with watched(Watcher(show)):
        yield

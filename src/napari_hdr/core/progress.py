"""Telling whoever waits how far the work is, and letting them stop it."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from .errors import Cancelled


@dataclass
class Watcher:
    """`show` is called, from any thread, with the current step and the share of it done."""

    show: Callable[[str, float], object]
    stop: threading.Event = field(default_factory=threading.Event)
    step: str = ""


_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watched(watcher: Watcher | None) -> Iterator[None]:
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def current_watcher() -> Watcher | None:
    return _watcher.get()


def report(step: str | None = None, done: float = 0.0) -> None:
    """Begin a step, or advance the current one. Raises `Cancelled` if the user asked to stop."""
    watcher = _watcher.get()
    if watcher is not None:
        if watcher.stop.is_set():
            raise Cancelled
        watcher.step = step or watcher.step
        watcher.show(watcher.step, done)

"""Work off the window's thread, with progress and a way to cancel."""

import logging
import warnings
from collections.abc import Callable
from functools import partial
from typing import Generic, TypeVar

from napari.qt.threading import create_worker

from ..core.errors import Cancelled, HdrError, HdrWarning
from ..core.progress import Watcher, watched
from .types import Callback

Result = TypeVar("Result")
_CANCELLED = "Cancelled."
_running: set[object] = set()  # a task outlives a widget that is closed meanwhile


class Task(Generic[Result]):
    """On the window's thread, `returned` gets the result, or else `failed` gets a message."""

    def __init__(
        self,
        work: Callable[[], Result],
        returned: Callable[[Result], None],
        failed: Callable[[str], None],
    ) -> None:
        self.step = ""  # what the work is at
        self.done = 0.0  # from 0 to 1
        self.warnings: list[str] = []
        self._returned = returned
        self._failed = failed
        self._watcher = Watcher(self._note_progress)
        _running.add(self)
        self._worker = create_worker(self._run, work, _connect={"returned": self._end})

    def cancel(self) -> None:
        self._watcher.stop.set()

    def _note_progress(self, step: str, done: float) -> None:
        self.step = step
        self.done = done

    def _run(self, work: Callable[[], Result]) -> Callback:
        """In the worker. It gives the call that the window's thread is to make."""
        try:
            with watched(self._watcher), warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", HdrWarning)
                result = work()
        except (Cancelled, Exception) as error:
            return partial(self._failed, _message_for(error))
        self.warnings = [str(w.message) for w in caught if issubclass(w.category, HdrWarning)]
        return partial(self._returned, result)

    def _end(self, report: Callback) -> None:
        _running.discard(self)
        if self._watcher.stop.is_set():
            self._failed(_CANCELLED)
        else:
            report()


def _message_for(error: BaseException) -> str:
    if isinstance(error, Cancelled):
        return _CANCELLED
    if isinstance(error, HdrError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory. Use fewer frames, or a tiled stack."
    logging.getLogger("napari_hdr").error("A task failed", exc_info=error)
    return f"This failed, which is our fault: {error!r}"

"""Work off the window's thread, with progress and a way to cancel."""

import logging
import warnings
from collections.abc import Callable
from typing import Any

from napari.qt.threading import create_worker

from ..core.errors import Cancelled, HdrError, HdrWarning
from ..core.progress import Watcher, watched

_running: set["Task"] = set()  # a task outlives a widget that is closed meanwhile


class Task:
    """Calls `finished` on the window's thread, with the result or else with a message."""

    def __init__(self, work: Callable[[], Any], finished: Callable[[Any, str], None]) -> None:
        self.step, self.done, self.warnings = "", 0.0, list[str]()
        self._watcher, self._finished = Watcher(self._show), finished
        _running.add(self)
        self._worker = create_worker(self._run, work, _connect={"returned": self._end})

    def cancel(self) -> None:
        self._watcher.stop.set()

    def _show(self, step: str, done: float) -> None:
        self.step, self.done = step, done

    def _run(self, work: Callable[[], Any]) -> tuple[Any, str]:
        try:
            with watched(self._watcher), warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", HdrWarning)
                result = work()
            self.warnings = [str(w.message) for w in caught if issubclass(w.category, HdrWarning)]
            return result, ""
        except Cancelled:
            return None, "Cancelled."
        except HdrError as error:
            return error, str(error)
        except MemoryError:
            return None, "There is not enough memory. Use fewer frames, or a tiled stack."
        except Exception as error:
            logging.getLogger("napari_hdr").exception("A task failed")
            return None, f"This failed, which is our fault: {error!r}"

    def _end(self, outcome: tuple[Any, str]) -> None:
        _running.discard(self)
        self._finished(*((None, "Cancelled.") if self._watcher.stop.is_set() else outcome))

"""Opening a bracket, and its frames and times, which can be typed over."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from magicgui import widgets
from psygnal import Signal

from ...checks.assemble import edited_times
from ...core.bracket import Bracket, format_time
from ...core.errors import HdrError
from ...loading.load import brackets_in
from ...pipeline.stages import STAGES
from ..brackets import bracket_source
from ..files import open_specs
from ..job import forget
from ..outcome import Outcome
from ..ownership import facts, family_layers, kind_of
from ..task import Task
from .plot import Table
from .stage import BracketPanel


class Frames:
    """The buttons go into the panel at once. The panel places the `table`."""

    changed = Signal()  # once `bracket` is another

    def __init__(self, panel: BracketPanel) -> None:
        self._panel = panel
        self._found: list[tuple[str, str]] = []
        self._paths: list[Path] = []
        self._asked: tuple[Any, ...] = ()
        self.bracket: Bracket | None = None
        self.problem = ""
        self.waiting = False
        self._status = ""  # what the panel said when the reading began
        self.pick = panel.row(
            "pick",
            widgets.ComboBox(choices=lambda _: self._found),
            "The folder holds several brackets. This is the one that is open.",
        )
        self.pick.native.activated.connect(
            lambda _: panel.attempt(lambda: self.open(self._paths, self.pick.value))
        )
        panel.buttons(
            (
                "Open folder…",
                lambda: self.open(panel.ask_for_folder()),
                "A folder of frames, or an OME-Zarr.",
            ),
            (
                "Open files…",
                lambda: self.open(panel.ask_to_open("Images (*)")),
                "Several frames, or one stack.",
            ),
        )
        self.table = Table(editable=["time"])
        self.table.native.itemChanged.connect(lambda _: panel.attempt(self._take_times))

    def open(self, paths: list[Path], pick: str | None = None) -> None:
        """Another pick from the same folder takes the old one's place, with a new job."""
        if not paths:
            return
        panel = self._panel
        family = panel.family if pick and paths == self._paths else None
        outdated = tuple(str(kind_of(x)) for x in family_layers(panel.viewer, family))

        def work() -> Outcome:
            try:
                specs, notes = open_specs(paths, pick=pick)
            except HdrError as error:
                raise HdrError(f"{error} The widget Open takes times and a stack's axis.") from None
            if family is None:
                return Outcome(specs, notes or [panel.ready])
            specs = [replace(s, place=replace(s.place, family=family)) for s in specs]
            anew = lambda: forget(panel.viewer, family)  # noqa: E731
            return Outcome(specs, notes or [panel.ready], outdated, delivered=anew)

        def opened(outcome: Outcome) -> None:
            BracketPanel.show_outcome(panel, outcome)
            panel.choose_job()

        panel.start(work, opened)

    @property
    def may_speak(self) -> bool:
        """Whether nothing else has been said since the reading began, or it has failed."""
        unchanged = self._panel.status.text() == self._status
        return not self._panel.busy and (unchanged or bool(self.problem))

    def refresh(self) -> None:
        """Read the bracket as the job's settings have it, behind the window."""
        panel, job = self._panel, self._panel.job
        if not (layers := panel.source.layers):
            self._asked, self.waiting, self._status = (), False, panel.status.text()
            self._show(None, [], "")
            return
        source, typed = bracket_source(panel.viewer, layers), job.settings("load")
        asked = job, typed, [id(data) for data in source.data]
        if asked == self._asked:
            return
        self._asked, self._status = asked, panel.status.text()
        self._paths = facts(layers[0]).get("opened", [])
        if self.waiting:
            return
        paths = self._paths

        def work() -> tuple[Bracket, list[str]]:
            return job.bracket(source, STAGES["load"].check(typed)), _brackets_at(paths)

        def done(result: Any, problem: str) -> None:
            self.waiting = False
            if panel.closed:
                return
            if self._asked is not asked:
                self._asked, status = (), self._status
                self.refresh()
                self._status = status
            elif problem:
                self._show(None, [], problem)
            else:
                bracket, found = result
                self._show(bracket, found, "")

        self.waiting = True
        Task(work, done)

    def _show(self, bracket: Bracket | None, found: list[str], problem: str) -> None:
        self.bracket, self.problem = bracket, problem
        self._found = [(f"{n}: {text}", str(n)) for n, text in enumerate(found, 1)]
        if found:
            self._found.append(("all as one", "all"))
        self.pick.reset_choices()
        self._panel.show_row(self.pick, bool(found))
        if found and (picked := self._panel.job.settings("load")["pick"]):
            self.pick.value = picked
        frames = zip(bracket.names, bracket.times) if bracket else ()
        self.table.fill([{"frame": name, "time": format_time(time)} for name, time in frames])
        self.changed.emit()

    def _take_times(self) -> None:
        """A cell that was left alone keeps its exact time, which the table shows rounded."""
        if self.bracket is None or self.table.filling:
            return
        pairs = zip(self.table.texts("time"), self.bracket.times)
        cells = [float(time) if text == format_time(time) else text for text, time in pairs]
        self._panel.job.set("load", times=edited_times(self.bracket, cells))


def _brackets_at(paths: list[Path]) -> list[str]:
    """Those of a folder that holds more than one."""
    try:
        found = brackets_in(paths[0]) if len(paths) == 1 and paths[0].is_dir() else []
    except HdrError:
        return []
    return [f"{each[0].name} to {each[-1].name}" for each in found] if len(found) > 1 else []

"""Opening a bracket, and its frames and times, which can be typed over."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from magicgui import widgets
from psygnal import Signal

from ...checks.assemble import edited_times
from ...core.bracket import Bracket, format_time
from ...core.errors import HdrError
from ...loading.load import brackets_in
from ...pipeline.stages import STAGES
from ..brackets import bracket_source
from ..job import Job, forget
from ..opening import open_paths
from ..outcome import Outcome
from ..ownership import facts, family_kinds
from ..task import Task
from ..types import Settings
from .controls import Action, show_row
from .dialogs import ask_for_folder, ask_to_open
from .stage import BracketPanel
from .table import Table


class _Request(NamedTuple):
    """While all of this stays the same, the bracket need not be read again."""

    job: Job
    settings: Settings
    data_ids: list[int]


class _Reading(NamedTuple):
    bracket: Bracket | None = None
    brackets_in_folder: Sequence[str] = ()
    problem: str = ""


class Frames:
    """The buttons go into the panel at once. The panel places the `table`."""

    changed = Signal()  # once `bracket` is another

    def __init__(self, panel: BracketPanel) -> None:
        self._panel = panel
        self._picks: list[tuple[str, str]] = []  # what each choice says, and its value
        self._paths: list[Path] = []
        self._asked: _Request | None = None
        self.bracket: Bracket | None = None
        self.problem = ""
        self.waiting = False
        self._status = ""  # what the panel said when the reading began
        self.pick = panel.row(
            "pick",
            widgets.ComboBox(choices=lambda _: self._picks),
            "The folder holds several brackets. This is the one that is open.",
        )
        self.pick.native.activated.connect(
            lambda _: panel.attempt(lambda: self.open(self._paths, self.pick.value))
        )
        panel.buttons(
            Action(
                "Open folder…",
                lambda: self.open(ask_for_folder(panel)),
                "A folder of frames, or an OME-Zarr.",
            ),
            Action(
                "Open files…",
                lambda: self.open(ask_to_open(panel, "Images (*)")),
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
        outdated = family_kinds(panel.viewer, family)

        def work() -> Outcome:
            try:
                found = open_paths(paths, {"pick": pick})
            except HdrError as error:
                raise HdrError(f"{error} The widget Open takes times and a stack's axis.") from None
            notes = found.notes or [panel.ready]
            if family is None:
                return Outcome(found.specs, notes)
            specs = [replace(s, place=replace(s.place, family=family)) for s in found.specs]
            return Outcome(specs, notes, outdated, delivered=partial(forget, panel.viewer, family))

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
        panel = self._panel
        if not (layers := panel.source.layers):
            self._asked = None
            self.waiting = False
            self._status = panel.status.text()
            self._show(_Reading())
            return
        source = bracket_source(panel.viewer, layers)
        asked = _Request(panel.job, panel.job.settings("load"), [id(data) for data in source.data])
        if asked == self._asked:
            return
        self._asked = asked
        self._status = panel.status.text()
        paths = self._paths = facts(layers[0]).get("opened", [])
        if self.waiting:  # `_arrived` will see that it is out of date
            return

        def work() -> _Reading:
            bracket = asked.job.bracket(source, STAGES["load"].check(asked.settings))
            return _Reading(bracket, _brackets_at(paths))

        arrived = partial(self._arrived, asked)
        self.waiting = True
        Task(work, arrived, lambda problem: arrived(_Reading(problem=problem)))

    def _arrived(self, asked: _Request, reading: _Reading) -> None:
        self.waiting = False
        if self._panel.closed:
            return
        if asked is self._asked:
            self._show(reading)
            return
        # Something else was asked for meanwhile.
        status = self._status
        self._asked = None
        self.refresh()
        self._status = status

    def _show(self, reading: _Reading) -> None:
        bracket = self.bracket = reading.bracket
        self.problem = reading.problem
        self._offer_picks(reading.brackets_in_folder)
        frames = zip(bracket.names, bracket.times) if bracket else ()
        self.table.fill([{"frame": name, "time": format_time(time)} for name, time in frames])
        self.changed.emit()

    def _offer_picks(self, brackets: Sequence[str]) -> None:
        self._picks = [(f"{n}: {text}", str(n)) for n, text in enumerate(brackets, 1)]
        if brackets:
            self._picks.append(("all as one", "all"))
        self.pick.reset_choices()
        show_row(self.pick, bool(brackets))
        if brackets and (picked := self._panel.job.settings("load")["pick"]):
            self.pick.value = picked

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

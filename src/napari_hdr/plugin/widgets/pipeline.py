"""The whole job: open, run, look at any stage, tune and save."""

from functools import partial
from typing import NamedTuple

import napari
from magicgui import widgets
from qtpy.QtWidgets import QLabel, QMenu, QPushButton

from ...core.bracket import format_time
from ...core.errors import HdrError
from ...formats.registry import format_for
from ...pipeline.presets import PRESETS
from ...pipeline.recipe import Recipe
from ...pipeline.run import run_steps
from ...pipeline.stages import STAGES
from ...pipeline.steps import Steps
from ...pipeline.summary import summary
from ..brackets import bracket_source
from ..job import LOOK
from ..outcome import Outcome, Work
from ..ownership import find
from ..parts.controls import Action, button, column, fold, plain_label, show_row, side_by_side
from ..parts.dialogs import ask_to_open, ask_to_save, file_name
from ..parts.docking import TASKS, open_widget
from ..parts.frames import Frames
from ..parts.look import Look
from ..parts.stage import BracketPanel
from ..parts.strip import Strip
from ..subject import Subject

_LAYERS = (
    "mtb",
    "exclusion",
    "weights",
    "ghost-variance",
    "radiance",
    "deflared",
    "lens",
    "tonemapped",
)
_CUSTOM = "custom"
_ABOUT_PRESETS = (
    "A photograph is cropped to what all frames share, and loses its ghosts. A measurement has "
    "no number changed unasked, and comes with its uncertainty."
)
_SWITCHES = {"align": "align", "ghosts": "remove ghosts", "flare": "remove flare"}


class _FileKinds(NamedTuple):
    ending: str  # of the name that the dialog starts with
    patterns: str


class _Savable(NamedTuple):
    is_picture: bool
    for_a_plane: _FileKinds
    for_a_stack: _FileKinds


_PICTURE = _Savable(
    is_picture=True,
    for_a_plane=_FileKinds(".jpg", "JPEG (*.jpg *.jpeg);;PNG (*.png);;TIFF (*.tif *.tiff)"),
    for_a_stack=_FileKinds(".picture.tif", "TIFF (*.tif)"),
)
_RADIANCE = _Savable(
    is_picture=False,
    for_a_plane=_FileKinds(
        ".exr", "OpenEXR (*.exr);;Radiance (*.hdr);;TIFF (*.tif *.tiff);;PFM (*.pfm)"
    ),
    for_a_stack=_FileKinds(".ome.tif", "TIFF (*.tif *.tiff);;OME-Zarr (*.zarr)"),
)


class PipelineWidget(BracketPanel):
    hint = "Press Open folder, drop a folder of exposures on the window, or try File > Open Sample."

    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__(napari_viewer)
        self._said: list[str] = []  # of the last run, while that is still true
        self.preset = self.row("preset", widgets.ComboBox(choices=self._presets), _ABOUT_PRESETS)
        self.preset.native.activated.connect(lambda _: self._use_preset())
        self.go_on = self.row(
            "go on without", widgets.CheckBox(), "Run the recipe without the inputs that it lacks."
        )
        self.go_on.native.clicked.connect(lambda _: self._go_on())
        self.frames = Frames(self)
        self.frames.changed.connect(self._show_frames)
        self._add_frames()
        self.add(_heading("Show"))
        self.strip = Strip(self)
        self.add(_heading("Look"))
        self.add(self.form("tonemap"))
        self.look = Look(self, lambda _: self._say_again())
        self._add_settings()
        self._add_saving()
        self.follow_source()

    def _add_frames(self) -> None:
        self.times_source = plain_label()
        holder, _ = column(self.frames.table.native, self.times_source)
        self.times = self.add(fold("", holder))

    def _add_settings(self) -> None:
        holder, layout = column()
        self.switches = {}
        for stage, label in _SWITCHES.items():
            about = STAGES[stage].own["enabled"].about
            switch = self.switches[stage] = widgets.CheckBox(text=label, tooltip=about.help)
            switch.native.clicked.connect(partial(self._switch, stage))
        layout.addWidget(side_by_side(switch.native for switch in self.switches.values()))
        for name in STAGES:
            if name not in LOOK:
                form = self.form(name, ("enabled", "pick"), flat=True)
                layout.addWidget(fold(STAGES[name].title, form.native))
        recipes = (
            Action("Load recipe…", self.load_recipe, "Take every setting from a recipe file."),
            Action("Save recipe…", self.save_recipe, "Every setting, for Python and the shell."),
        )
        layout.addWidget(self.button_row(*recipes))
        self.all_settings = self.add(fold("All settings", holder))

    def _add_saving(self) -> None:
        self.tools = QPushButton("Tools")
        menu = QMenu(self.tools)
        for task, names in TASKS.items():
            submenu = menu.addMenu(task)
            for name in names:
                submenu.addAction(name, partial(open_widget, self.viewer, name))
        self.tools.setMenu(menu)
        saving = (
            Action("Save picture…", partial(self._save, _PICTURE), "At full size, with its look."),
            Action("Save radiance…", partial(self._save, _RADIANCE), "The linear values."),
        )
        buttons = [button(action, self.attempt) for action in saving]
        self.footer.addWidget(side_by_side([*buttons, self.tools]))

    @property
    def settled(self) -> bool:
        return self.look.settled and not self.frames.waiting

    # Settings

    def _presets(self, _: object = None) -> list[tuple[str, str]]:
        job = self.job
        choices = [(f"{n} (suggested)" if n == job.suggested else n, n) for n in PRESETS]
        return choices if job.preset else [*choices, (_CUSTOM, _CUSTOM)]

    def _use_preset(self) -> None:
        if self.preset.value != _CUSTOM:
            self.job.use_preset(self.preset.value)

    def _switch(self, stage: str, on: bool) -> None:
        self.job.set(stage, enabled=on)

    def _go_on(self) -> None:
        self.job.lacks = ()
        self.show_settings()

    def show_settings(self) -> None:
        self.preset.reset_choices()
        self.preset.value = self.job.preset or _CUSTOM
        show_row(self.preset, self.family is not None)
        for stage, switch in self.switches.items():
            switch.value = self.job.settings(stage)["enabled"]
        self.go_on.value = False
        show_row(self.go_on, bool(self.job.lacks))
        self.frames.refresh()

    def is_outdated_by(self, stage: str) -> bool:
        if stage not in LOOK:
            self._said = []
        return stage not in LOOK

    def edited(self, stage: str) -> None:
        picture = find(self.viewer, self.family, "tonemapped", "lens", "deflared", "radiance")
        if stage in LOOK and picture is not None:
            self.look.follow(Subject.of(picture))

    @property
    def recipe(self) -> Recipe:
        return self.job.recipe

    @recipe.setter
    def recipe(self, recipe: Recipe) -> None:
        self.job.recipe = recipe

    def load_recipe(self) -> None:
        for path in ask_to_open(self, "Recipe (*.toml *.exr *.tif *.hdr)")[:1]:
            self.recipe = Recipe.load(path)
            lacks = f" It lacks {', '.join(self.job.lacks)}." if self.job.lacks else ""
            self.say(f"Loaded {path.name}.{lacks} Press Run.")

    def save_recipe(self) -> None:
        recipe = self.recipe
        if path := ask_to_save(self, "recipe.toml", "Recipe (*.toml)"):
            recipe.save(path)
            by_hand = ", ".join(name.split(".")[1] for name in self.job.by_hand.names)
            self.say(f"Saved {path.name}.", by_hand and f"No recipe can hold your {by_hand}.")

    # Results

    def _show_frames(self) -> None:
        bracket = self.frames.bracket
        self.times.setVisible(bracket is not None)
        if bracket is not None:
            shortest, longest = map(format_time, (bracket.times.min(), bracket.times.max()))
            guessed = " (estimated)" if bracket.estimated else ""
            self.times.setText(f"{len(bracket)} frames, {shortest} to {longest}{guessed}")
            self.times_source.setText(
                f"Times: {bracket.times_source}. Double-click one to type it."
            )
        if not self.frames.may_speak:
            return
        if self.frames.problem:
            self.say(self.frames.problem)
        elif bracket is not None and self.job.steps is None:
            self.say(self.ready, *bracket.notes)

    def show_results(self) -> None:
        self._said = []
        self.strip.update()
        self.frames.refresh()

    def about_results(self) -> list[str]:
        return ["Another widget ran this job. Press Run for the summary."]

    def _say_again(self) -> None:
        """In place of any message about a look that was wrong."""
        if self._said:
            self.say(*self._said)

    def prepare(self) -> Work:
        errors = ["relative-uncertainty"] if self.job.settings("output")["uncertainty"] else []
        return self.up_to(
            "tonemap", wanted=[*_LAYERS, *errors], shown=["tonemapped"], describe=_describe
        )

    def show_outcome(self, outcome: Outcome) -> None:
        super().show_outcome(outcome)
        self._said = [note for note in outcome.notes if not note.startswith("Saved ")]

    def _save(self, what: _Savable) -> None:
        """It runs first, so what is saved has every setting, and is what is shown."""
        source = bracket_source(self.viewer, self.source.require_all())
        if (bracket := self.frames.bracket) is None:
            raise HdrError(self.frames.problem or "The frames are still being read. Try again.")
        ending, patterns = what.for_a_stack if bracket.further else what.for_a_plane
        path = ask_to_save(self, file_name(self.viewer, source.place(bracket), ending), patterns)
        if path is None:
            return
        format = format_for(path, picture=what.is_picture)
        run = self.prepare()

        def work() -> Outcome:
            outcome = run()
            assert isinstance(outcome.value, Steps)
            run_steps(outcome.value).write(path, format)
            outcome.notes.insert(0, f"Saved {path.name}.")
            return outcome

        self.start(work)


def _describe(steps: Steps) -> list[str]:
    result = run_steps(steps)
    return [*summary(result), *result.notes, *result.picture.notes]


def _heading(text: str) -> QLabel:
    label = plain_label(text)
    label.setStyleSheet("font-weight: bold; padding-top: 2px")
    return label

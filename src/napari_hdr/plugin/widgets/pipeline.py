"""Every stage, from one click."""

from collections.abc import Callable

import napari
from magicgui import widgets

from ...pipeline.recipe import Recipe
from ...pipeline.run import run
from ...pipeline.stages import STAGES
from ..parts.form import Form, fold
from ..parts.stage import BracketPanel
from ..results import Outcome, run_outcome
from .ghosts import painted

_SWITCHES = {"align": "align", "ghosts": "remove ghosts", "flare": "remove flare"}


class PipelineWidget(BracketPanel):
    prefer = ("exposures",)

    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__(napari_viewer)
        self.switches = {}
        for name, label in _SWITCHES.items():
            setting = STAGES[name].own["enabled"]
            self.switches[name] = self.row(
                label, widgets.CheckBox(value=setting.default), setting.about.help
            )
        self._lacks: tuple[str, ...] = ()
        self.go_on = self.row(
            "go on without", widgets.CheckBox(), "Run the recipe without the inputs that it lacks."
        )
        self.rows.setRowVisible(self.go_on.native, False)
        self.forms = {name: Form.for_stage(name, flat=True) for name in STAGES}
        for name, form in self.forms.items():
            self.add(fold(STAGES[name].title, form.native))
        self.buttons(
            ("Load recipe…", self.load_recipe, "Take every setting from a recipe file."),
            (
                "Save recipe…",
                self.save_recipe,
                "Write every setting to a file, for Python and the shell.",
            ),
        )

    @property
    def recipe(self) -> Recipe:
        switches = {name: {"enabled": switch.value} for name, switch in self.switches.items()}
        start = Recipe()
        start.lacks = () if self.go_on.value else self._lacks
        return start.updated(
            **{name: form.values | switches.get(name, {}) for name, form in self.forms.items()}
        )

    @recipe.setter
    def recipe(self, recipe: Recipe) -> None:
        for name, form in self.forms.items():
            form.values = recipe[name]
        for name, switch in self.switches.items():
            switch.value = recipe[name]["enabled"]
        self._lacks, self.go_on.value = recipe.lacks, False
        self.rows.setRowVisible(self.go_on.native, bool(recipe.lacks))

    def load_recipe(self) -> None:
        for path in self.ask_to_open("Recipe (*.toml *.exr *.tif *.hdr)")[:1]:
            self.recipe = Recipe.load(path)
            lacks = f" It lacks {', '.join(self._lacks)}." if self._lacks else ""
            self.say(f"Loaded {path.name}.{lacks}")

    def save_recipe(self) -> None:
        if path := self.ask_to_save("recipe.toml", "Recipe (*.toml)"):
            self.recipe.save(path)
            self.say(f"Saved {path.name}.")

    def prepare(self) -> Callable[[], Outcome]:
        recipe, paint = self.recipe, painted(self)
        return self.on_bracket(
            lambda bracket, place, shot: run_outcome(
                run(bracket, recipe, paint=paint), place, shot
            ),
            {},
            **recipe["load"],
        )

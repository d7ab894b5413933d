"""The options that several commands share, and the recipe that they add up to."""

from pathlib import Path
from typing import Annotated

import typer

from ..formats.registry import FORMATS
from ..pipeline.presets import PRESETS, preset_settings
from ..pipeline.recipe import Recipe
from ..pipeline.stages import STAGES
from .flags import Groups

Inputs = Annotated[
    list[Path], typer.Argument(metavar="INPUT...", help="A folder, the frames, or one stack.")
]
RecipeFile = Annotated[
    Path | None,
    typer.Option("--recipe", help="A recipe, or radiance that carries one. Flags override it."),
]
Preset = Annotated[
    str | None,
    typer.Option(help=f"{' or '.join(PRESETS)}. It overrides a recipe, and flags override it."),
]
Uncertainty = Annotated[
    bool, typer.Option("--uncertainty", help="Store it too, in EXR, TIFF or OME-Zarr.")
]
Format = Annotated[
    str | None, typer.Option(help=f"Where a suffix leaves a choice: {', '.join(FORMATS)}.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def recipe_from(file: Path | None, groups: Groups, preset: str | None = None) -> Recipe:
    """The file's recipe, then the preset, then the flags."""
    recipe = Recipe.load(file) if file else Recipe()
    if preset is not None:
        recipe = recipe.updated(**preset_settings(preset))
    stages = {name: dict(values) for name, values in groups.items() if name in STAGES}
    for name, values in stages.items():
        if "enabled" in STAGES[name].own:  # giving a setting of a stage switches it on
            values.setdefault("enabled", True)
        if name == "calibrate" and values.keys() & {"factor", "lux"}:  # either replaces a recipe's
            values.setdefault("factor", None)
            values.setdefault("lux", None)
    return recipe.updated(**stages)

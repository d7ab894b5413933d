"""napari-hdr view"""

import os
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any

import typer

from ..checks.load import load_bracket
from ..core.bracket import Bracket
from ..core.errors import HdrError
from ..formats.registry import FORMATS
from ..pipeline.recipe import Recipe
from ..pipeline.run import run
from ..simulation.camera import sample
from .console import printable, showing_progress
from .flags import given, stage_flags, with_flags
from .options import Preset, RecipeFile, recipe_from

FLAGS = stage_flags(["load"])
_RADIANCE = {suffix for name in ("exr", "rgbe", "pfm") for suffix in FORMATS[name].suffixes}


@with_flags(FLAGS)
def command(
    inputs: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[INPUT]...", help="A bracket, or a radiance file."),
    ] = None,
    recipe_file: RecipeFile = None,
    start: Annotated[bool, typer.Option("--run", help="Press Run at once.")] = False,
    fallback: Annotated[
        Path | None, typer.Option(help="With no display, write the results to this folder.")
    ] = None,
    preset: Preset = None,
    **settings: Any,
) -> None:
    recipe = recipe_from(recipe_file, given(FLAGS, settings), preset)
    recipe_was_chosen = bool(recipe_file or preset)
    if _has_a_display():
        _check_for_qt()
        source: Path | Bracket
        if inputs and inputs[0].suffix.lower() in _RADIANCE:
            source = inputs[0]
        else:
            source = _bracket(inputs, recipe, start)
        from ..plugin.launch import launch

        launch(source, recipe if recipe_was_chosen else None, start)
    elif fallback:
        if start and not inputs and not recipe_was_chosen:  # that sample has movement
            recipe = recipe.updated(ghosts={"enabled": True})
        _write_instead(_bracket(inputs, recipe, start), recipe, fallback)
    else:
        raise HdrError("There is no display to open a window on. Use napari-hdr merge instead.")


def _has_a_display() -> bool:
    named = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    return sys.platform != "linux" or bool(named)


def _check_for_qt() -> None:
    if not any(map(find_spec, ("PyQt6", "PySide6", "PyQt5"))):
        raise HdrError("The window needs the extra 'gui'. Install it: pip install \".[gui]\"")


def _bracket(inputs: list[Path] | None, recipe: Recipe, start: bool) -> Bracket:
    """The user's, or a sample. One that is run at once gives every stage something to do."""
    if inputs:
        return load_bracket(inputs, **recipe["load"])
    return sample("hand-held" if start else "room").bracket


def _write_instead(bracket: Bracket, recipe: Recipe, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    with showing_progress():
        result = run(bracket, recipe)
        result.write(folder / "radiance.exr")
        result.write(folder / "picture.jpg")
    where = printable(folder.resolve())
    print(f"There is no display, so radiance.exr and picture.jpg are in {where}")

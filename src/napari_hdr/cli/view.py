"""napari-hdr view"""

import os
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any

import typer

from ..checks.load import load_bracket
from ..core.errors import HdrError
from ..formats.registry import FORMATS
from ..pipeline.run import run
from ..simulation.camera import sample
from .console import printable, showing_progress
from .options import Preset, RecipeFile, given, recipe_from, stage_flags, with_flags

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
    display = (
        sys.platform != "linux" or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    )
    if not display and not fallback:
        raise HdrError("There is no display to open a window on. Use napari-hdr merge instead.")
    if display and not any(map(find_spec, ("PyQt6", "PySide6", "PyQt5"))):
        raise HdrError("The window needs the extra 'gui'. Install it: pip install \".[gui]\"")
    radiance = inputs[0] if inputs and inputs[0].suffix.lower() in _RADIANCE and display else None
    source = radiance or (
        load_bracket(inputs, **recipe["load"])
        if inputs
        else sample("hand-held" if start else "room").bracket
    )
    chosen = bool(recipe_file or preset)
    if not inputs and start and not chosen:
        recipe = recipe.updated(ghosts={"enabled": True})
    if display:
        from ..plugin.launch import launch

        launch(source, recipe if chosen else None, start)
    elif fallback:
        fallback.mkdir(parents=True, exist_ok=True)
        with showing_progress():
            result = run(source, recipe)
            for name in "radiance.exr", "picture.jpg":
                result.write(fallback / name)
        print(
            "There is no display, so radiance.exr and picture.jpg are in",
            printable(fallback.resolve()),
        )

"""napari-hdr merge"""

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from ..checks.load import load_bracket
from ..core.errors import HdrError
from ..core.files import check_folder, refuse_inputs, refuse_repeats
from ..core.settings import Setting, check_settings, only
from ..flare.spread import PointSpread
from ..formats.registry import FORMATS, format_settings
from ..pipeline.outputs import check_holds_uncertainty, output_format
from ..pipeline.recipe import Recipe
from ..pipeline.run import Run, run, write_all
from ..response.model import Response
from .console import note, printable, showing_progress
from .flags import format_flags, given, stage_flags, with_flags
from .options import Format, Inputs, Preset, RecipeFile, Uncertainty, recipe_from

FLAGS = stage_flags() | format_flags(prefix="write_")


@with_flags(FLAGS)
def command(
    inputs: Inputs,
    output: Annotated[
        list[Path],
        typer.Option(
            "--output",
            "-o",
            help=(
                "A file to write: .jpg and .png get the picture, others the radiance. Repeat it "
                "for more."
            ),
        ),
    ],
    recipe_file: RecipeFile = None,
    format: Format = None,
    uncertainty: Uncertainty = False,
    save_recipe: Annotated[Path | None, typer.Option(help="Write this run's recipe.")] = None,
    save_response: Annotated[
        Path | None, typer.Option(help="Write the response, as .toml or .rsp.")
    ] = None,
    save_point_spread: Annotated[
        Path | None, typer.Option(help="Write the flare's point spread function.")
    ] = None,
    preset: Preset = None,
    **settings: Any,
) -> None:
    groups = given(FLAGS, settings)
    recipe = recipe_from(recipe_file, groups, preset)
    writing = groups.get("write", {})
    formats = _formats_of(output, format, recipe)
    _check_some_output_takes(writing, formats.values())
    if uncertainty:
        check_holds_uncertainty(formats.values())
    targets = [*formats, *filter(None, [save_recipe, save_response, save_point_spread])]
    refuse_repeats(targets)

    with showing_progress():
        bracket = load_bracket(inputs, **recipe["load"])
        read = [*bracket.inputs, *recipe.files, *filter(None, [recipe_file])]
        for path in targets:
            check_folder(path)
            refuse_inputs(path, read)
        result = run(bracket, recipe)
        _write(result, formats, uncertainty, writing)
        _save(recipe, save_recipe)
        _save(result.response, save_response)
        _save(result.deflared.point_spread if result.deflared else None, save_point_spread)

    note(f"Times: {result.aligned.times_source}.")
    for text in result.notes:
        note(text)
    print("Wrote", ", ".join(map(printable, output)))


def _formats_of(outputs: list[Path], format: str | None, recipe: Recipe) -> dict[Path, str]:
    """--format is for the outputs that have one of its suffixes, or if none has, for all."""
    suffixes = FORMATS[format].suffixes if format in FORMATS else ()
    meant = [path for path in outputs if path.suffix.lower() in suffixes] or outputs
    return {
        path: output_format(path, format if path in meant else None, recipe) for path in outputs
    }


def _check_some_output_takes(writing: dict[str, Any], formats: Iterable[str]) -> None:
    known: dict[str, Setting] = {}
    for format in formats:
        known |= format_settings(format)
    check_settings(writing, known, "setting for these outputs,")


def _write(
    result: Run, formats: dict[Path, str], uncertainty: bool, writing: dict[str, Any]
) -> None:
    """Each output gets the settings that its format has."""
    writers = []
    for path, format in formats.items():
        own = only(writing, format_settings(format))
        own["uncertainty"] = uncertainty and FORMATS[format].extras
        writers.append(partial(result.write, path, format, **own))
    write_all(result, writers)


def _save(thing: Recipe | Response | PointSpread | None, path: Path | None) -> None:
    if path is None:
        return
    if thing is None:
        raise HdrError(f"This run made nothing to save as {path.name}.")
    thing.save(path)

"""napari-hdr merge"""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from ..checks.load import load_bracket
from ..core.errors import HdrError
from ..core.files import refuse_inputs, refuse_repeats
from ..core.settings import check_settings, only
from ..formats.registry import FORMATS, format_settings
from ..pipeline.run import check_holds_uncertainty, output_format, run, write_all
from .console import note, printable, showing_progress
from .options import (
    Format,
    Inputs,
    Preset,
    RecipeFile,
    Uncertainty,
    check_folder,
    format_flags,
    given,
    recipe_from,
    stage_flags,
    with_flags,
)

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
    recipe, writing = recipe_from(recipe_file, groups, preset), groups.get("write", {})
    suffixes = FORMATS[format].suffixes if format in FORMATS else ()
    named = [path for path in output if path.suffix.lower() in suffixes] or output
    formats = {
        path: output_format(path, format if path in named else None, recipe) for path in output
    }
    check_settings(
        writing,
        {k: s for f in formats.values() for k, s in format_settings(f).items()},
        "setting for these outputs,",
    )
    if uncertainty:
        check_holds_uncertainty(formats.values())
    targets = [*formats, *filter(None, [save_recipe, save_response, save_point_spread])]
    refuse_repeats(targets)
    with showing_progress():
        bracket = load_bracket(inputs, **recipe["load"])
        for path in targets:
            check_folder(path)
            refuse_inputs(path, [*bracket.inputs, *recipe._files(), *filter(None, [recipe_file])])
        result = run(bracket, recipe)
        writers = [
            partial(
                result.write,
                path,
                kind,
                uncertainty=uncertainty and FORMATS[kind].extras,
                **only(writing, format_settings(kind)),
            )
            for path, kind in formats.items()
        ]
        write_all(result, writers)
        spread = result.deflared and result.deflared.point_spread
        for target, thing in (
            (save_recipe, recipe),
            (save_response, result.response),
            (save_point_spread, spread),
        ):
            if target and not thing:
                raise HdrError(f"This run made nothing to save as {target.name}.")
            if target and thing:
                thing.save(target)
    for text in f"Times: {result.aligned.times_source}.", *result.notes:
        note(text)
    print("Wrote", ", ".join(map(printable, output)))

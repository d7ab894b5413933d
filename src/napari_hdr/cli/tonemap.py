"""napari-hdr tonemap"""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..core.files import check_folder, refuse_inputs
from ..formats.registry import format_for, read_stored, write_stored
from ..formats.stored import Stored
from ..tonemapping.finishing import finish
from ..tonemapping.tonemap import tonemap
from .console import note, printable, showing_progress
from .flags import format_flags, given, stage_flags, with_flags
from .options import RecipeFile, recipe_from

FLAGS = stage_flags(["tonemap", "finish"], bare=["tonemap", "finish"]) | format_flags(["picture"])


@with_flags(FLAGS)
def command(
    source: Annotated[Path, typer.Argument(metavar="INPUT", help="A radiance file.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="A .jpg, .png or .tif.")],
    recipe_file: RecipeFile = None,
    **settings: Any,
) -> None:
    groups = given(FLAGS, settings)
    recipe = recipe_from(recipe_file, groups)
    format = format_for(output, picture=True)
    check_folder(output)
    refuse_inputs(output, [source, *recipe.files, *filter(None, [recipe_file])])
    stored = read_stored(source)
    with showing_progress():
        picture = finish(tonemap(stored, **recipe["tonemap"]), **recipe["finish"])
        shown = Stored(picture.image, space=stored.space, recipe=str(recipe))
        write_stored(output, shown, format, **groups.get("write", {}))
    for text in *stored.notes, *picture.notes:
        note(text)
    print("Wrote", printable(output))

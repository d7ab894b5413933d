"""napari-hdr plan"""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..core.files import check_folder
from ..core.types import Array
from ..instrument.plan import make_plan, plan_exposures
from ..loading.references import read_mask
from ..pipeline.run import run
from .console import note, printable, showing_progress
from .flags import function_flags, given, stage_flags, with_flags
from .options import Inputs, RecipeFile, recipe_from

FLAGS = function_flags("plan", plan_exposures) | stage_flags(["load", "correct", "response"])


@with_flags(FLAGS)
def command(
    inputs: Inputs,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write the list of times, as .txt.")
    ] = None,
    region: Annotated[
        Path | None, typer.Option(help="An image that is not zero where the pixels matter.")
    ] = None,
    recipe_file: RecipeFile = None,
    **settings: Any,
) -> None:
    groups = given(FLAGS, settings)
    if output:
        check_folder(output)
    recipe = recipe_from(recipe_file, groups)
    recipe = recipe.updated(align={"crop": False})  # a region is drawn on whole frames
    with showing_progress():
        mask = _read_region(region) if region else None
        pilot = run(inputs, recipe).merged
        plan = make_plan(pilot, mask, groups.get("plan", {}))
    if output:
        plan.save(output)
    for text in plan.notes:
        note(text)
    print(f"{plan.summary}:")
    print(" ".join(f"{time:g}" for time in plan))
    if output:
        print("Wrote", printable(output))


def _read_region(path: Path) -> Array:
    """One that was painted in colour counts wherever any colour is not zero."""
    mask = read_mask(path)
    return mask.max(-1) if mask.shape[2:] == (3,) else mask

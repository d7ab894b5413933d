"""napari-hdr plan"""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..core.settings import settings_of
from ..instrument.plan import make_plan, plan_exposures
from ..loading.references import read_mask
from ..pipeline.run import run
from .console import note, printable, showing_progress
from .options import (
    Flags,
    Inputs,
    RecipeFile,
    check_folder,
    given,
    recipe_from,
    stage_flags,
    with_flags,
)

_OWN: Flags = {name: ("plan", name, {"": s}) for name, s in settings_of(plan_exposures).items()}
FLAGS = _OWN | stage_flags(["load", "correct", "response"])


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
    recipe = recipe_from(recipe_file, groups).updated(align={"crop": False})
    with showing_progress():
        mask = read_mask(region) if region else None
        pilot = run(inputs, recipe).merged
        if mask is not None and mask.shape[2:] == (3,):
            mask = mask.max(-1)
        plan = make_plan(pilot, mask, groups.get("plan", {}))
    if output:
        plan.save(output)
    for text in plan.notes:
        note(text)
    print(f"{plan.summary}:")
    print(" ".join(f"{time:g}" for time in plan))
    if output:
        print("Wrote", printable(output))

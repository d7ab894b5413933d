"""napari-hdr batch"""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from ..pipeline.batch import DEFAULT_SUFFIXES, REPORT, left_out, run_batch, summary
from .console import printable, showing_progress
from .flags import given, stage_flags, with_flags
from .options import Preset, RecipeFile, Uncertainty, recipe_from

FLAGS = stage_flags()


@with_flags(FLAGS)
def command(
    root: Annotated[Path, typer.Argument(help="The folder to search.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The folder for results. Run again to resume.")
    ],
    recipe_file: RecipeFile = None,
    suffix: Annotated[
        list[str] | None,
        typer.Option(help="What to write for each. Repeat it. [default: exr, jpg]"),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A dask.distributed scheduler.")
    ] = None,
    uncertainty: Uncertainty = False,
    preset: Preset = None,
    **settings: Any,
) -> None:
    recipe = recipe_from(recipe_file, given(FLAGS, settings), preset)
    with showing_progress():
        rows = run_batch(root, output, recipe, suffix or DEFAULT_SUFFIXES, scheduler, uncertainty)
    failed = [row for row in rows if row["status"] == "failed"]
    for row in failed:
        print(printable(f"{row['bracket']}: {row['message']}"), file=sys.stderr)
    for line in left_out(rows, root, output):
        print(printable(line))
    print(f"{summary(rows)} See {printable(output / REPORT)}")
    raise typer.Exit(1 if failed else 0)

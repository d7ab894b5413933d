"""napari-hdr measure"""

from pathlib import Path
from typing import Annotated

import typer

from ..core.files import check_folder, refuse_inputs
from ..formats.registry import read_stored, write
from ..loading.references import read_mask
from ..merging.measure import measure, whole_image
from ..metrics.false_colour import false_colour
from .console import note, print_json, printable
from .options import AsJson


def command(
    radiance: Annotated[Path, typer.Argument(help="A radiance file.")],
    regions: Annotated[
        Path | None, typer.Option(help="An image of labels. Without it, the whole is measured.")
    ] = None,
    colours: Annotated[
        Path | None, typer.Option("--false-colour", help="Write a picture with a legend.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    if colours:
        check_folder(colours)
        refuse_inputs(colours, filter(None, [radiance, regions]))
    stored = read_stored(radiance)
    for text in stored.notes:
        note(text)
    rows = measure(stored, read_mask(regions) if regions else whole_image(stored))
    if colours:
        write(colours, false_colour(stored))
    if as_json:
        print_json(rows)
        return
    for row in rows:
        print(", ".join(f"{name} {_cell(value)}" for name, value in row.items()))


def _cell(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else printable(value)

"""napari-hdr measure"""

import json
from pathlib import Path
from typing import Annotated

import typer

from ..core.files import refuse_inputs
from ..formats.registry import read_stored, write
from ..loading.references import read_mask
from ..merging.measure import measure, whole_image
from ..metrics.false_colour import false_colour
from .console import note, printable, without_infinities
from .options import check_folder


def command(
    radiance: Annotated[Path, typer.Argument(help="A radiance file.")],
    regions: Annotated[
        Path | None, typer.Option(help="An image of labels. Without it, the whole is measured.")
    ] = None,
    colours: Annotated[
        Path | None, typer.Option("--false-colour", help="Write a picture with a legend.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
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
        print(json.dumps(without_infinities(rows)))
        return
    for row in rows:
        cells = (f"{v:.6g}" if isinstance(v, float) else printable(v) for v in row.values())
        print(", ".join(f"{name} {cell}" for name, cell in zip(row, cells)))

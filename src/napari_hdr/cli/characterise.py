"""napari-hdr characterise"""

from pathlib import Path
from typing import Annotated

import typer

from ..camera.measured import rows_of
from ..core.files import check_folder
from ..instrument.characterise import characterise
from .console import note, print_json, printable, showing_progress
from .options import AsJson


def command(
    darks: Annotated[Path, typer.Option(help="A folder or stack: two frames at each time.")],
    flats: Annotated[Path, typer.Option(help="The same, evenly lit, up to beyond white.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write the camera, as .toml.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    if output:
        check_folder(output)
    with showing_progress():
        camera = characterise(darks=darks, flats=flats)
    if output:
        camera.save(output)
    for text in camera.notes:
        note(text)
    if as_json:
        print_json(camera.figures)
        return
    for row in rows_of(camera):
        print(f"{row['figure']:20} {row['value']} {row['unit']}".rstrip())
    if output:
        print("Wrote", printable(output))

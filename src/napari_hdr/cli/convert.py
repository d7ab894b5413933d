"""napari-hdr convert"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from ..core.errors import HdrError
from ..core.files import refuse_inputs
from ..formats.registry import FORMATS, format_for, read_stored, write_stored
from ..formats.trial import try_format
from .console import note, printable, showing_progress
from .options import Format, check_folder, format_flags, given, with_flags

FLAGS = format_flags([name for name in FORMATS if name != "picture"])


@with_flags(FLAGS)
def command(
    source: Annotated[Path, typer.Argument(metavar="INPUT", help="A radiance file.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The file to write.")],
    format: Format = None,
    preview: Annotated[
        bool, typer.Option("--preview", help="Print the size and the error, and write nothing.")
    ] = False,
    **settings: Any,
) -> None:
    writing, format = given(FLAGS, settings).get("write", {}), format_for(output, format)
    if format == "picture":
        raise HdrError("A picture needs tone mapping. Use napari-hdr tonemap.")
    check_folder(output)
    refuse_inputs(output, [source, *filter(None, [writing.get("base")])])
    stored = read_stored(source)
    kept = {
        n: e
        for n, e in stored.extras.items()
        if FORMATS[format].extras and e.shape == stored.data.shape
    }
    for text in (
        *stored.notes,
        *(f"The channel {name} is left out." for name in stored.extras if name not in kept),
    ):
        note(text)
    with showing_progress():
        if preview:
            trial = try_format(np.asarray(stored.data), format, **writing)
            for text in trial.notes:
                note(text)
        else:
            write_stored(output, replace(stored, extras=kept), format, **writing)
    print(f"{format}: {trial.summary}" if preview else f"Wrote {printable(output)}")

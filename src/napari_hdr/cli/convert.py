"""napari-hdr convert"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from ..core.errors import HdrError
from ..core.files import check_folder, refuse_inputs
from ..formats.registry import FORMATS, format_for, read_stored, write_stored
from ..formats.stored import Stored
from ..formats.trial import try_format
from .console import note, printable, showing_progress
from .flags import format_flags, given, with_flags
from .options import Format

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
    writing = given(FLAGS, settings).get("write", {})
    format = format_for(output, format)
    if format == "picture":
        raise HdrError("A picture needs tone mapping. Use napari-hdr tonemap.")
    check_folder(output)
    refuse_inputs(output, filter(None, [source, writing.get("base")]))
    stored = read_stored(source)
    for text in stored.notes:
        note(text)
    stored = _what_fits(stored, format)
    if preview:
        with showing_progress():
            trial = try_format(np.asarray(stored.data), format, **writing)
        for remark in trial.notes:
            note(remark)
        print(f"{format}: {trial.summary}")
        return
    with showing_progress():
        write_stored(output, stored, format, **writing)
    print("Wrote", printable(output))


def _what_fits(stored: Stored, format: str) -> Stored:
    """Without the further channels that `format` cannot hold, each of which is named."""
    kept = {}
    for name, extra in stored.extras.items():
        if FORMATS[format].extras and extra.shape == stored.data.shape:
            kept[name] = extra
        else:
            note(f"The channel {name} is left out.")
    return replace(stored, extras=kept)

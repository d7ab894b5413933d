"""napari-hdr compare"""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from ..core.settings import settings_of
from ..metrics.compare import compare
from ..pipeline.describe import read_either
from .console import without_infinities
from .options import Flags, given, with_flags

FLAGS: Flags = {name: ("compare", name, {"": s}) for name, s in settings_of(compare).items()}


@with_flags(FLAGS)
def command(
    first: Annotated[Path, typer.Argument(help="The reference: radiance or a picture.")],
    second: Annotated[Path, typer.Argument(help="The image to judge.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    **settings: Any,
) -> None:
    (a, a_is_picture), (b, b_is_picture) = read_either(first), read_either(second)
    figures = compare(
        a.data, b.data, (a_is_picture, b_is_picture), **given(FLAGS, settings).get("compare", {})
    ).figures
    if as_json:
        print(json.dumps(without_infinities(figures)))
        return
    for name, value in figures.items():
        print(f"{name:{max(map(len, figures))}}  {value:.4g}")

"""napari-hdr compare"""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..metrics.compare import compare
from ..pipeline.describe import read_either
from .console import print_json
from .flags import function_flags, given, with_flags
from .options import AsJson

FLAGS = function_flags("compare", compare)


@with_flags(FLAGS)
def command(
    first: Annotated[Path, typer.Argument(help="The reference: radiance or a picture.")],
    second: Annotated[Path, typer.Argument(help="The image to judge.")],
    as_json: AsJson = False,
    **settings: Any,
) -> None:
    reference, reference_is_picture = read_either(first)
    judged, judged_is_picture = read_either(second)
    pictures = reference_is_picture, judged_is_picture
    chosen = given(FLAGS, settings).get("compare", {})
    figures = compare(reference.data, judged.data, pictures, **chosen).figures
    if as_json:
        print_json(figures)
        return
    width = max(map(len, figures))
    for name, value in figures.items():
        print(f"{name:{width}}  {value:.4g}")

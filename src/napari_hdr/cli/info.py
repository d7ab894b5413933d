"""napari-hdr info"""

import json
from typing import Annotated, Any

import numpy as np
import typer

from ..checks.load import load_bracket
from ..core.bracket import format_time
from ..core.notes import is_warning
from ..pipeline.describe import describe
from .console import printable
from .options import Inputs, given, stage_flags, with_flags

FLAGS = stage_flags(["load"])
_BARS = " ▁▂▃▄▅▆▇█"


@with_flags(FLAGS)
def command(
    inputs: Inputs,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    **settings: Any,
) -> None:
    bracket = load_bracket(inputs, **given(FLAGS, settings).get("load", {}))
    facts = describe(bracket)
    if as_json:
        print(json.dumps(facts))
        return
    print(repr(bracket).strip("<>"))
    print(f"Times: {printable(bracket.times_source)}. They span {facts['range_stops']:.1f} stops.")
    if np.ndim(bracket.exposures.scales):
        print("Its channels or positions have times of their own. These are the first's.")
    width = max(map(len, bracket.names))
    for frame in facts["frames"]:
        heights = np.ceil(8 * np.sqrt(np.divide(frame["histogram"], max(frame["histogram"]))))
        bars = "".join(_BARS[int(height)] for height in heights)
        print(f"  {printable(frame['name']):{width}}  {format_time(frame['time']):>10}  |{bars}|")
    print("Pixels:", ", ".join(f"{share:.1%} {name}" for name, share in facts["coverage"].items()))
    for note in bracket.notes:
        print("Warning:" if is_warning(note) else "Note:", printable(note))

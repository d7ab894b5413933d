"""napari-hdr info"""

import json
from typing import Any

import numpy as np

from ..checks.load import load_bracket
from ..core.bracket import format_time
from ..core.notes import is_warning
from ..pipeline.describe import describe
from .console import printable
from .flags import given, stage_flags, with_flags
from .options import AsJson, Inputs

FLAGS = stage_flags(["load"])
_BARS = " ▁▂▃▄▅▆▇█"


@with_flags(FLAGS)
def command(
    inputs: Inputs,
    as_json: AsJson = False,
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
        bars = _bars(frame["histogram"])
        print(f"  {printable(frame['name']):{width}}  {format_time(frame['time']):>10}  |{bars}|")
    print("Pixels:", ", ".join(f"{share:.1%} {name}" for name, share in facts["coverage"].items()))
    for note in bracket.notes:
        print("Warning:" if is_warning(note) else "Note:", printable(note))


def _bars(histogram: list[float]) -> str:
    """A character for each bin. The root lets small ones show, and only an empty one is blank."""
    heights = np.sqrt(np.divide(histogram, max(histogram)))
    return "".join(_BARS[int(step)] for step in np.ceil(heights * (len(_BARS) - 1)))

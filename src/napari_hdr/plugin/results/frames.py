"""The layers of the stages before the merge: frames, their alignment, the response's samples."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from ...alignment.result import Alignment
from ...checks.bracket import COVERAGE, coverage, shown_white
from ...core.bracket import Bracket
from ...core.display import arrows
from ...core.planes import Index, is_huge
from ...core.types import Array, Stack
from ...merging.sketch import SIDE
from ...response.model import Response
from ..looks import SCREEN_GAMMA
from ..place import Place
from ..specs import Facts, Spec
from ..types import Options
from .later import later

# All chosen by eye.
_ARROW_WIDTHS_ACROSS = 600  # the image's longer side, in widths of an arrow
_ARROW_STRETCH = 4
_MOST_SAMPLES_SHOWN = 1500
_SMALLEST_SAMPLE = 5  # px


def frames_spec(
    bracket: Bracket,
    place: Place,
    kind: str = "exposures",
    *,
    shown: bool = True,
    facts: Facts | None = None,
) -> Spec:
    look: Options = {
        "contrast_limits": (bracket.sensor.black or 0, shown_white(bracket)),
        "gamma": SCREEN_GAMMA if _seems_linear(bracket) else 1,
    }
    facts = Facts(bracket=bracket) | (facts or {})
    return Spec(
        kind, bracket.frames, place, bracket.rgb, each=True, shown=shown, facts=facts, look=look
    )


def _seems_linear(bracket: Bracket) -> bool:
    """Grey frames of more than 8 bits come from instruments."""
    return bracket.frames.dtype != np.uint8 and bool(bracket.sensor.linear or not bracket.rgb)


def coverage_spec(bracket: Bracket, place: Place) -> Spec:
    """Blue where every frame is too dark, and red where all clip."""
    data = later(lambda: coverage(bracket), bracket, np.uint8)
    look: Options = {"colormap": {None: "transparent", 1: "blue", 2: "#00000000", 3: "red"}}
    return Spec("coverage", data, place, type="labels", look=look, facts={"labels": COVERAGE})


def bitmap_specs(alignment: Alignment, bracket: Bracket, place: Place) -> list[Spec]:
    """Each stands in with the level of the pyramid that is as small as a sketch."""
    level = max(1, math.ceil(math.log2(max(bracket.size) / SIDE)))
    small = cache(lambda: alignment.bitmaps(level))

    def spec(kind: str, whole: Callable[[], Stack], sketch: Callable[[], Array]) -> Spec:
        def coarse(_: Index | None) -> Array | None:
            return None if is_huge(bracket.frames, bracket.rgb) else sketch()

        return Spec(kind, later(whole, bracket, bool, each=True, coarse=coarse), place, each=True)

    return [
        spec("mtb", lambda: alignment.mtb, lambda: small().above),
        spec("exclusion", lambda: alignment.exclusion, lambda: small().trusted),
    ]


def aligned_specs(
    alignment: Alignment, aligned: Bracket, place: Place, *, cropped: bool
) -> list[Spec]:
    """The last is the aligned frames, whose place later stages take."""
    specs = []
    if alignment.flow is not None and not aligned.further:
        look: Options = {
            "edge_color": "yellow",
            "edge_width": max(aligned.size) / _ARROW_WIDTHS_ACROSS,
            "length": _ARROW_STRETCH,
            "vector_style": "arrow",
        }
        vectors = arrows(alignment.flow, alignment.flow_step)
        specs.append(Spec("flow", vectors, place, each=True, type="vectors", look=look))
    if cropped:
        rows, columns = alignment.shared_area
        place = place.moved(rows.start, columns.start)
    frames = frames_spec(aligned, place, "aligned", shown=False, facts={"alignment": alignment})
    return [*specs, frames]


def response_spec(response: Response, place: Place) -> Spec:
    """A square on each patch that the curve was fitted to, if it was fitted."""
    points: Array = np.empty((0, 2))
    size = _SMALLEST_SAMPLE
    if (samples := response.samples) is not None:
        every = len(samples.positions) // _MOST_SAMPLES_SHOWN + 1
        points = samples.positions[::every]
        size = max(samples.size, _SMALLEST_SAMPLE)
    look = {"symbol": "square", "face_color": "transparent", "border_color": "red", "size": size}
    facts = Facts(response=response)
    return Spec(
        "response-samples", points, place, shown=True, type="points", facts=facts, look=look
    )

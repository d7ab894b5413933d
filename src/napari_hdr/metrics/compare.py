"""Every metric that suits two images."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from ..core.settings import About, checked
from ..core.types import Array, Stack
from ..tonemapping.render import Look, render
from ..tonemapping.scene import Scene
from ..tonemapping.table import OPERATORS
from .colour import delta_e_map, s_cielab_map, shares_over
from .errors import daly_error, daly_map, stops_error, stops_map
from .inputs import plane, same_size
from .quality import SMALLEST, tmqi_and_map
from .single import dynamic_range, entropy, nrstd

# What each figure tells, by the first word of its name.
_MEANINGS = {
    "entropy": "How fully the picture uses its 256 levels. The most is 8.",
    "dynamic": "Powers of ten from the darkest luminance to the brightest.",
    "NRSTD": "Noise over the image's range. Lower is cleaner.",
    "TMQI": "How well the picture keeps the radiance's structure and looks natural. The best is 1.",
    "error": "The root mean square ratio of the luminances. 0.015 stops is 1%.",
    "Daly": "The mean difference after a model of the eye's response. 0 is none.",
    "ΔE": "The mean colour difference. About 1 can just be seen.",
    "over": "Of the pixels, by S-CIELAB. 2 shows in ideal conditions, and 5 in any picture.",
    "S-CIELAB": "ΔE after the eye's blur at the viewing distance, so fine noise counts less.",
}


def meaning(figure: str) -> str:
    return _MEANINGS[figure.split()[0].rstrip(",")]


@dataclass(frozen=True, eq=False)
class Comparison:
    figures: dict[str, float]
    maps: dict[str, Array]


@checked
def compare(
    first: Stack,
    second: Stack,
    pictures: tuple[bool, bool],
    *,
    distance: Annotated[
        float, About("The viewing distance for S-CIELAB, in metres.", 0.1, 10, True)
    ] = 0.5,
    dpi: Annotated[float, About("The display's pixels for each inch.", 20, 1200)] = 96.0,
    rescale: Annotated[
        bool, About("Bring the second radiance to the first one's unit.", common=True)
    ] = False,
) -> Comparison:
    """`pictures` says which of the two are display images. The others are radiance."""
    a, b = same_size(plane(first, pictures[0]), plane(second, pictures[1]))
    figures, maps = {}, {}
    for name, image, picture in zip(("first", "second"), (a, b), pictures):
        key = f"entropy of {name}, bits" if picture else f"dynamic range of {name}, orders"
        figures[key] = (entropy if picture else dynamic_range)(image)
        figures[f"NRSTD of {name}"] = nrstd(image)
    if pictures[0] != pictures[1]:
        if min(a.shape[:2]) >= SMALLEST:
            figures["TMQI"], maps["fidelity"] = tmqi_and_map(*((b, a) if pictures[0] else (a, b)))
        return Comparison(figures, maps)
    if not pictures[0]:
        b = _in_the_unit_of(a, b) if rescale else b
        figures |= {"error, stops": stops_error(a, b), "Daly error": daly_error(a, b)}
        maps |= {"stops": stops_map(a, b), "daly": daly_map(a, b)}
        a, b = _under_one_curve(a, b)
    maps |= {"delta-e": delta_e_map(a, b), "s-cielab": s_cielab_map(a, b, distance, dpi)}
    figures |= {"ΔE": float(maps["delta-e"].mean()), "S-CIELAB": float(maps["s-cielab"].mean())}
    for level, share in shares_over(maps["s-cielab"]).items():
        figures[f"over ΔE {level}, %"] = 100 * share
    return Comparison(figures, maps)


def as_displayed(
    first: Stack, second: Stack, pictures: tuple[bool, bool], rescale: bool
) -> list[Array]:
    """The two as pictures, with radiance tone mapped as `compare` does for its colours."""
    a, b = same_size(plane(first, pictures[0]), plane(second, pictures[1]))
    if not any(pictures):
        return _under_one_curve(a, _in_the_unit_of(a, b) if rescale else b)
    return [x if picture else _under_one_curve(x)[0] for x, picture in zip((a, b), pictures)]


def _in_the_unit_of(reference: Array, radiance: Array) -> Array:
    stops = stops_map(reference, radiance)
    return radiance / 2 ** np.nanmedian(stops) if np.isfinite(stops).any() else radiance


def _under_one_curve(*radiances: Array) -> list[Array]:
    """That of the first."""
    scene = Scene.of([radiances[0].astype(np.float32)])
    return [render(each, scene, OPERATORS["reinhard"](scene), Look()) for each in radiances]

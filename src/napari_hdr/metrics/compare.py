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
from .inputs import as_picture, as_radiance, same_size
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

    def __or__(self, other: "Comparison") -> "Comparison":
        return Comparison(self.figures | other.figures, self.maps | other.maps)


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
    first, second = _planes(first, second, pictures)
    alone = _statistics(first, "first", pictures[0]) | _statistics(second, "second", pictures[1])
    if all(pictures):
        return alone | _of_colour(first, second, distance, dpi)
    if any(pictures):
        radiance, picture = (second, first) if pictures[0] else (first, second)
        return alone | _of_tone_mapping(radiance, picture)
    if rescale:
        second = _in_the_unit_of(first, second)
    shown_first, shown_second = _under_one_curve(first, second)
    of_colour = _of_colour(shown_first, shown_second, distance, dpi)
    return alone | _of_luminance(first, second) | of_colour


def as_displayed(
    first: Stack, second: Stack, pictures: tuple[bool, bool], rescale: bool
) -> list[Array]:
    """The two as pictures, with radiance tone mapped as `compare` does for its colours."""
    first, second = _planes(first, second, pictures)
    if not any(pictures):
        return _under_one_curve(first, _in_the_unit_of(first, second) if rescale else second)
    return [
        image if is_picture else _under_one_curve(image)[0]
        for image, is_picture in zip((first, second), pictures)
    ]


def _planes(first: Stack, second: Stack, pictures: tuple[bool, bool]) -> tuple[Array, Array]:
    first = as_picture(first) if pictures[0] else as_radiance(first)
    second = as_picture(second) if pictures[1] else as_radiance(second)
    return same_size(first, second)


def _statistics(image: Array, name: str, is_picture: bool) -> Comparison:
    if is_picture:
        figures = {f"entropy of {name}, bits": entropy(image)}
    else:
        figures = {f"dynamic range of {name}, orders": dynamic_range(image)}
    return Comparison(figures | {f"NRSTD of {name}": nrstd(image)}, {})


def _of_tone_mapping(radiance: Array, picture: Array) -> Comparison:
    if min(radiance.shape[:2]) < SMALLEST:
        return Comparison({}, {})
    score, fidelity = tmqi_and_map(radiance, picture)
    return Comparison({"TMQI": score}, {"fidelity": fidelity})


def _of_luminance(reference: Array, test: Array) -> Comparison:
    return Comparison(
        {"error, stops": stops_error(reference, test), "Daly error": daly_error(reference, test)},
        {"stops": stops_map(reference, test), "daly": daly_map(reference, test)},
    )


def _of_colour(first: Array, second: Array, distance: float, dpi: float) -> Comparison:
    plain = delta_e_map(first, second)
    blurred = s_cielab_map(first, second, distance, dpi)
    figures = {"ΔE": float(plain.mean()), "S-CIELAB": float(blurred.mean())}
    for level, share in shares_over(blurred).items():
        figures[f"over ΔE {level}, %"] = 100 * share
    return Comparison(figures, {"delta-e": plain, "s-cielab": blurred})


def _in_the_unit_of(reference: Array, radiance: Array) -> Array:
    stops = stops_map(reference, radiance)
    return radiance / 2 ** np.nanmedian(stops) if np.isfinite(stops).any() else radiance


def _under_one_curve(*radiances: Array) -> list[Array]:
    """Pictures of each, by the curve that Reinhard's operator gives the first."""
    scene = Scene.of([radiances[0].astype(np.float32)])
    return [render(each, scene, OPERATORS["reinhard"](scene), Look()) for each in radiances]

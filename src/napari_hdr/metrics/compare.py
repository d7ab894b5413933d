"""Every metric that suits two images."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from ..core.settings import About, checked
from ..core.types import Array, Stack
from ..tonemapping.render import render
from ..tonemapping.scene import Scene
from ..tonemapping.table import OPERATORS
from .colour import delta_e_map, s_cielab_map
from .errors import daly_error, daly_map, stops_error, stops_map
from .inputs import plane, same_size
from .quality import SMALLEST, tmqi_and_map
from .single import dynamic_range, entropy, nrstd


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
        stops = stops_map(a, b)
        b = b / 2 ** np.nanmedian(stops) if rescale and np.isfinite(stops).any() else b
        figures |= {"error, stops": stops_error(a, b), "Daly error": daly_error(a, b)}
        maps |= {"stops": stops_map(a, b), "daly": daly_map(a, b)}
        scene = Scene.of([a.astype(np.float32)])  # colours are compared under the first one's curve
        a, b = (render(image, scene, OPERATORS["reinhard"](scene), 1.0, False) for image in (a, b))
    maps |= {"delta-e": delta_e_map(a, b), "s-cielab": s_cielab_map(a, b, distance, dpi)}
    figures |= {"ΔE": float(maps["delta-e"].mean()), "S-CIELAB": float(maps["s-cielab"].mean())}
    return Comparison(figures, maps)

"""Singnoo's global approximation of any local operator (2012, chapter 5)."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np

from ...core.colour import luminance, srgb_decode, unit_range
from ...core.errors import HdrError
from ...core.filters import factor_for, gaussian, gaussian_reach
from ...core.planes import as_image
from ...core.settings import About, check_settings, settings_of
from ...core.types import Array, floats
from ...loading.frames import read_image
from ..bilateral import Grid, headroom_of
from ..isotonic import fit_curve
from ..render import Look, render_working
from ..scene import STOPS_PER_DECADE, Fitted, Points, Scene, Tones
from ..view import View
from .anchoring import anchoring
from .ashikhmin import ashikhmin
from .auto import auto
from .durand import durand
from .fattal import fattal
from .hybrid import hybrid
from .icam06 import icam06
from .mantiuk06 import mantiuk06
from .meylan import meylan
from .reinhard import reinhard_local
from .retinex import retinex

_THUMBNAIL = 640  # pixels on the longer side (section 5.2)
_SPATIAL = 0.02  # the bilateral filter's reach, as a share of the longer side (section 5.3.1)
_TONAL = 0.6 * STOPS_PER_DECADE  # and in stops
_UNSHARP = 2.0  # pixels; chosen by eye
_SCATTER = 4000  # points for the plot
_BLACK = 1e-4  # the least display luminance, since 0 has no logarithm
_ASPECT_TOLERANCE = 0.02  # by which resizing may have changed an example's shape
_SETTING = r"([\w-]+)\s*=\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)"  # name=number

_IMITABLE: dict[str, Callable[..., Tones]] = {
    "reinhard-local": reinhard_local,
    "durand": durand,
    "ashikhmin": ashikhmin,
    "retinex": retinex,
    "fattal": fattal,
    "anchoring": anchoring,
    "hybrid": hybrid,
    "auto": auto,
    "icam06": icam06,
    "meylan": meylan,
    "mantiuk06": mantiuk06,
}
if TYPE_CHECKING:
    Local = str
else:
    Local = Literal[tuple(_IMITABLE)]


def pava(
    scene: Scene,
    *,
    imitate: Annotated[
        Local, About("The local operator to learn from.", common=True)
    ] = "reinhard-local",
    recover_detail: Annotated[
        bool, About("Bring back what the curve flattens.", common=True)
    ] = True,
    example: Annotated[
        Path | Array | None,
        About("A picture of this scene, edited by hand, to learn from instead."),
    ] = None,
    its_settings: Annotated[
        str | None, About("Those of the imitated operator, such as 'contrast=50 tonal=0.3'.")
    ] = None,
    unsharp: Annotated[
        float,
        About("The unsharp mask's strength. The thesis's trials use none.", 0, 2, common=True),
    ] = 0.0,
) -> Tones:
    """The best rising curve through a local operator's result, then detail (Singnoo 2012)."""
    fitted = scene.once("curve", lambda: _learn(scene, imitate, its_settings, example))

    def approximation(stops: Array) -> Array:
        return floats(np.interp(stops, fitted.curve.world, fitted.curve.shown))  # Eq. 5.10, 5.11

    if not (recover_detail or unsharp):
        return Tones(lambda world: np.exp2(approximation(np.log2(world))), fitted=fitted)

    # Eq. 5.12: only the curve's gain is filtered, so like neighbours keep their contrast.
    grid = Grid.of(scene.stops, _SPATIAL, _TONAL, headroom_of(scene.working))
    gain = approximation(grid.levels) - grid.levels
    recovered = grid.levels + grid.filtered(gain)

    def local(view: View) -> Array:
        toned = grid.at(recovered, view) if recover_detail else approximation(view.stops)
        if not unsharp:
            return toned
        return toned + unsharp * (toned - gaussian(toned, _UNSHARP / view.step))

    def layers() -> dict[str, Array]:
        base = approximation(scene.stops)
        return {"base": base, "detail": local(scene.working) - base}

    reach = gaussian_reach(_UNSHARP) if unsharp else 0
    return Tones(local=local, layers=layers, reach=reach, fitted=fitted)


def _learn(
    scene: Scene, imitate: str, settings: str | None, example: Path | Array | None
) -> Fitted:
    """From a thumbnail of the scene, and the same pixels of a picture of it."""
    every = factor_for(scene.small.shape, _THUMBNAIL)
    thumbnail = scene.showing(scene.small[::every, ::every], scene.step * every).afresh()
    if example is None:
        picture = _imitation(thumbnail, imitate, settings or "")
    else:
        step = every * (scene.step // scene.reduced)
        picture = _sampled(example, scene.plane.shape, thumbnail.stops.shape, step)
    display = luminance(srgb_decode(thumbnail.sample(picture)), rgb=picture.ndim == 3)
    shown = np.log2(display.clip(_BLACK, 1))
    world = thumbnail.sample(thumbnail.stops)
    plotted = slice(None, None, max(1, len(world) // _SCATTER))
    return Fitted(Points(world[plotted], shown[plotted]), fit_curve(world, shown))


def _imitation(thumbnail: Scene, name: str, settings: str) -> Array:
    """That operator's picture. It is kept in gamut, since clipping would change its luminance."""
    operator = _IMITABLE[name]
    checked = check_settings(_parsed(settings), settings_of(operator), f"{name} setting")
    return render_working(thumbnail, operator(thumbnail, **checked), Look(in_gamut=True))


def _parsed(text: str) -> dict[str, float]:
    left_over = re.sub(rf"{_SETTING}|[\s,;]", "", text)
    if left_over:
        raise HdrError(f"its_settings must be like 'contrast=50 tonal=0.3', not {text!r}.")
    return {
        name.replace("-", "_"): int(value) if value.isdigit() else float(value)
        for name, value in re.findall(_SETTING, text)
    }


def _sampled(
    example: Path | Array, full: tuple[int, ...], size: tuple[int, ...], step: int
) -> Array:
    """The example's pixels under a thumbnail of that `size`. It may have been resized.

    The thumbnail holds every `step`-th pixel of a plane whose shape is `full`.
    """
    if isinstance(example, str | Path):
        example = read_image(Path(example))
    image = as_image(example, "image")
    stretch = image.shape[0] / image.shape[1] * full[1] / full[0]
    if image.ndim > 3 or abs(stretch - 1) > _ASPECT_TOLERANCE:
        raise HdrError(
            f"The example has the shape {image.shape}, which is not this scene's, {full}."
        )
    rows = np.arange(size[0]) * step * image.shape[0] // full[0]
    columns = np.arange(size[1]) * step * image.shape[1] // full[1]
    return unit_range(np.asarray(image)[np.ix_(rows, columns)])

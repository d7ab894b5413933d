"""Singnoo's global approximation of any local operator (2012, chapter 5)."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from scipy.optimize import isotonic_regression

from ...core.colour import luminance, srgb_decode, unit_range
from ...core.errors import HdrError
from ...core.filters import factor_for, gaussian, gaussian_reach
from ...core.planes import as_image
from ...core.settings import About, check_settings, settings_of
from ...core.types import Array, floats
from ...loading.frames import read_image
from ..bilateral import Grid, headroom_of
from ..render import Look, render_working
from ..scene import STOPS_PER_DECADE, Scene, Tones
from ..view import View

_THUMBNAIL, _LEVELS = 640, 32  # section 5.2
_SPATIAL, _TONAL = 0.02, 0.6 * STOPS_PER_DECADE  # section 5.3.1
_LOESS_REACH = 4  # levels each way. The thesis does not give it.
_UNSHARP = 2.0  # pixels
_SCATTER = 4000  # points for the plot
Local = Literal[
    "reinhard-local", "durand", "ashikhmin", "retinex", "fattal", "anchoring", "hybrid", "auto",
    "icam06", "meylan", "mantiuk06",
]  # fmt: skip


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
        float, About("The unsharp mask's strength. The thesis's trials use none.", 0, 2, True)
    ] = 0.0,
) -> Tones:
    """The best rising curve through a local operator's result, then detail (Singnoo 2012)."""
    fitted = scene.once("curve", lambda: _learn(scene, imitate, its_settings, example))
    levels, curve = fitted[2:]

    def approximation(stops: Array) -> Array:
        return floats(np.interp(stops, levels, curve))  # Eq. 5.10 and 5.11

    if not (recover_detail or unsharp):
        return Tones(lambda world: np.exp2(approximation(np.log2(world))), fitted=fitted)
    grid = Grid.of(scene.stops, _SPATIAL, _TONAL, headroom_of(scene.working))
    recovered = grid.levels + grid.filtered(approximation(grid.levels) - grid.levels)  # Eq. 5.12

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
) -> tuple[Array, ...]:
    from ..table import OPERATORS

    step = factor_for(scene.small.shape, _THUMBNAIL)
    thumbnail = scene.showing(scene.small[::step, ::step], scene.step * step).afresh()
    if example is None:
        operator = OPERATORS[imitate]
        own = check_settings(_parsed(settings or ""), settings_of(operator), f"{imitate} setting")
        picture = render_working(thumbnail, operator(thumbnail, **own), Look(in_gamut=True))
    else:
        step *= scene.step // scene.reduced
        picture = _sampled(example, scene.plane.shape, thumbnail.stops.shape, step)
    shown = luminance(srgb_decode(thumbnail.sample(picture)), picture.ndim == 3)
    x, y = thumbnail.sample(thumbnail.stops), np.log2(shown.clip(1e-4, 1))
    every = max(1, len(x) // _SCATTER)
    return x[::every], y[::every], *fit_curve(x, y)


def _parsed(text: str) -> dict[str, Any]:
    setting = r"([\w-]+)\s*=\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)"
    if re.sub(rf"{setting}|[\s,;]", "", text):
        raise HdrError(f"its_settings must be like 'contrast=50 tonal=0.3', not {text!r}.")
    return {
        name.replace("-", "_"): int(value) if value.isdigit() else float(value)
        for name, value in re.findall(setting, text)
    }


def fit_curve(x: Array, y: Array) -> tuple[Array, Array]:
    """Pool adjacent violators over 32 levels, each weighted by its pixels, and smooth."""
    levels = np.linspace(x.min(), x.max() + 1e-3, _LEVELS)
    index = np.rint((x - levels[0]) / (levels[1] - levels[0])).astype(np.intp)
    counts = np.bincount(index)
    seen = counts > 0
    places, means = (np.bincount(index, values)[seen] / counts[seen] for values in (x, y))
    pooled = isotonic_regression(means, weights=counts[seen]).x  # Eq. 5.8 and 5.9
    return levels, np.maximum.accumulate(robust_loess(np.interp(levels, places, pooled)))


def robust_loess(values: Array) -> Array:
    """Cleveland (1979): a line through each point's neighbours, of which outliers count less."""
    places = np.arange(len(values))
    apart = places - places[:, None]
    nearness = (1 - np.minimum(np.abs(apart) / _LOESS_REACH, 1) ** 3) ** 3
    trust = np.ones(len(values))
    for _ in range(3):
        weights = np.sqrt(nearness * trust)
        smooth = np.array([np.polyfit(x, values, 1, w=w)[1] for x, w in zip(apart, weights)])
        miss = np.abs(values - smooth)
        limit = 6 * max(np.median(miss), 0.01 * np.ptp(values), 1e-9)
        trust = (1 - np.minimum(miss / limit, 1) ** 2) ** 2 + 1e-3
    return smooth


def _sampled(
    example: Path | Array, full: tuple[int, ...], size: tuple[int, ...], step: int
) -> Array:
    """The example's pixels under the thumbnail's. It may have been resized."""
    if isinstance(example, str | Path):
        example = read_image(Path(example))
    image = as_image(example, "image")
    if image.ndim > 3 or abs(image.shape[0] / image.shape[1] * full[1] / full[0] - 1) > 0.02:
        raise HdrError(
            f"The example has the shape {image.shape}, which is not this scene's, {full}."
        )
    places = (
        np.arange(n) * step * have // whole for n, have, whole in zip(size, image.shape, full)
    )
    return unit_range(np.asarray(image)[np.ix_(*places)])

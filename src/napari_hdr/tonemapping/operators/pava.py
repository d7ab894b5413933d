"""Singnoo's global approximation of any local operator (2012, chapter 5)."""

from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from scipy.optimize import isotonic_regression

from ...core.colour import luminance, srgb_decode, unit_range
from ...core.errors import HdrError
from ...core.filters import factor_for
from ...core.planes import as_image
from ...core.settings import About
from ...core.types import Array
from ...loading.frames import read_image
from ..bilateral import bilateral
from ..scene import Scene, Tones
from .durand import STOPS_PER_DECADE

_THUMBNAIL, _LEVELS = 640, 32
Local = Literal[
    "reinhard-local", "durand", "ashikhmin", "retinex", "fattal", "anchoring", "hybrid", "auto"
]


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
) -> Tones:
    """The best rising curve through a local operator's result, then detail (Singnoo 2012)."""
    fitted = scene.once("curve", lambda: _learn(scene, imitate, example))
    levels, curve = fitted[2:]
    if not recover_detail:
        return Tones(lambda world: 2 ** np.interp(np.log2(world), levels, curve), fitted=fitted)
    approximation = np.interp(scene.stops, levels, curve).astype(np.float32)
    gain = bilateral(scene.stops, 0.02, 0.6 * STOPS_PER_DECADE, approximation - scene.stops)
    layers = {"base": approximation, "detail": scene.stops + gain - approximation}
    return Tones(local=np.exp2(scene.stops + gain), layers=layers, fitted=fitted)  # Eq. 5.12


def _learn(scene: Scene, imitate: str, example: Path | Array | None) -> tuple[Array, ...]:
    from ..table import OPERATORS

    step = factor_for(scene.small.shape, _THUMBNAIL)
    thumbnail = scene.showing(scene.small[::step, ::step]).afresh()
    if example is None:
        shown = OPERATORS[imitate](thumbnail).display(thumbnail)
    else:
        shown = _sampled(example, scene.plane.shape, thumbnail.stops.shape, step * scene.step)
    x, y = thumbnail.stops.ravel(), np.log2(shown.clip(1e-4, 1)).ravel()
    every = max(1, len(x) // 4000)
    return x[::every], y[::every], *fit_curve(x, y)


def fit_curve(x: Array, y: Array) -> tuple[Array, Array]:
    """Pool adjacent violators over 32 levels, each weighted by its pixels, and smooth."""
    levels = np.linspace(x.min(), x.max() + 1e-3, _LEVELS)
    index = ((x - levels[0]) / (levels[1] - levels[0]) + 0.5).astype(np.intp)
    counts = np.bincount(index)
    seen = counts > 0
    places, means = (np.bincount(index, v)[seen] / counts[seen] for v in (x, y))
    curve = np.interp(levels, places, isotonic_regression(means, weights=counts[seen]).x)
    padded = np.pad(curve, 2, "reflect", reflect_type="odd")
    return levels, np.convolve(padded, np.array([1, 4, 6, 4, 1]) / 16, "valid")


def _sampled(
    example: Path | Array, full: tuple[int, ...], size: tuple[int, ...], step: int
) -> Array:
    image = (
        read_image(Path(example)) if isinstance(example, str | Path) else as_image(example, "image")
    )
    if image.ndim > 3 or abs(image.shape[0] / image.shape[1] * full[1] / full[0] - 1) > 0.02:
        raise HdrError(
            f"The example has the shape {image.shape}, which is not this scene's, {full}."
        )
    places = (
        np.arange(n) * step * have // whole for n, have, whole in zip(size, image.shape, full)
    )
    picked = unit_range(np.asarray(image)[np.ix_(*places)])
    return (
        luminance(srgb_decode(picked[..., :3]), True) if picked.ndim == 3 else srgb_decode(picked)
    )

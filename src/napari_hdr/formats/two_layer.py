"""The two-layer JPEG (Okuda and Adami 2007): a picture for any viewer, with radiance inside.

The picture predicts the radiance (`prediction.py`). What the prediction misses is compressed
(`residuals.py`), and goes into the JPEG as its second layer (`second_layer.py`).
"""

from pathlib import Path
from typing import Annotated, Literal, NamedTuple

import imagecodecs
import numpy as np

from ..core.colour import luminance, srgb_decode, unit_range
from ..core.errors import HdrError
from ..core.planes import as_image, thinned
from ..core.settings import About
from ..core.types import Array
from ..loading.frames import read_image
from ..tonemapping.tonemap import Operator, tonemap
from . import residuals, second_layer
from .losses import fitted
from .pictures import Quality, jpeg_bytes, quantised
from .prediction import COMPENSATIONS, Hill, fit_hill, inverse_hill
from .stored import OwnRecord, Stored, from_record, parse_record, record

# The paper leaves these open. Chosen by trial; radiance is in units of its median.
_GAMMA = 0.1  # of Eq. 11
_EPSILON = 1e-4  # of Eq. 11
_DARKEST = 1e-5  # keeps the log of black in bounds
_TINT = 0.05  # does so for a nearly empty channel
_CHROMA_FROM = 1.0  # bits a pixel, below which all go to luminance (section 5.2.2)

_CHROMA_SHARE = 0.25  # of the bits, as in section 6
_BRIGHTEST = 1e30  # leaves room in float32 for the ratios
_COLOUR_SAMPLES = 50_000  # pixels
_CODECS = {"hill": residuals.JPEG_2000, "ratio": residuals.JPEG}


class Parts(NamedTuple):
    """The steps of decoding, for showing how the format works."""

    base: Array  # the picture
    prediction: Array  # of luminance, from the picture alone
    residual: Array  # in stops
    curve: tuple[Array, Array]  # the picture's levels, and the luminance that each predicts


def write(
    path: Path,
    stored: Stored,
    *,
    operator: Annotated[Operator, About("The tone mapper for the visible picture.")] = "reinhard",
    quality: Quality = 90,
    rate: Annotated[float, About("Bits a pixel for the second layer.", 0.02, 12, True)] = 4.0,
    colour: Annotated[
        Literal["polynomial", "ward"], About("How colour is predicted.")
    ] = "polynomial",
    mode: Annotated[
        Literal["hill", "ratio"], About("The paper's method, or its baseline, Ward's ratio image.")
    ] = "hill",
    base: Annotated[
        Path | Array | None, About("Your own picture, in place of a tone mapper's.")
    ] = None,
) -> None:
    image = fitted(stored.data, "the two-layer JPEG", high=_BRIGHTEST)
    jpeg = jpeg_bytes(quantised(_picture_of(image, base, operator)), quality)
    seen = unit_range(imagecodecs.jpeg8_decode(jpeg))  # what the decoder will have

    light = luminance(image)
    scale = float(np.median(thinned(light)) or light.max() or 1)
    light = np.maximum(light / np.float32(scale), _DARKEST)
    hill = fit_hill(_sample_of(luminance(seen)), _sample_of(light))
    own: OwnRecord = {"mode": mode, "scale": scale, "hill": hill, "gamma": _GAMMA}
    ratio = light / _predicted(seen, own)
    planes = [ratio**_GAMMA if mode == "hill" else np.log(ratio)]  # Eq. 11, or Ward's
    rates = [rate]

    if stored.rgb:
        colours = image / (light * np.float32(scale))[..., None]
        own["colour"] = colour if mode == "hill" else "ward"
        own["compensation"] = COMPENSATIONS[own["colour"]].fit(
            _pixels_of(seen), _pixels_of(colours)
        )
        if mode == "hill" and rate >= _CHROMA_FROM:
            planes += _chroma_residuals(colours, _predicted_colours(seen, own))
            chroma_rate = rate * _CHROMA_SHARE / 2
            rates = [rate * (1 - _CHROMA_SHARE), chroma_rate, chroma_rate]

    own["planes"], streams = residuals.compress(planes, rates, _CODECS[mode])
    own["base"] = second_layer.checksum_of_picture(jpeg)
    path.write_bytes(second_layer.embed(jpeg, record(stored, "two-layer-jpeg", **own), streams))


def _picture_of(image: Array, base: Path | Array | None, operator: Operator) -> Array:
    if base is None:
        picture = tonemap(image, operator).image
    elif isinstance(base, str | Path):
        picture = read_image(Path(base))
    else:
        picture = as_image(base, "image")
    if picture.shape != image.shape:
        raise HdrError(
            f"The picture has the shape {picture.shape}, but the radiance {image.shape}."
        )
    return np.asarray(picture)


def _sample_of(plane: Array) -> Array:
    return thinned(plane).ravel().astype(float)


def _pixels_of(image: Array) -> Array:
    return thinned(image, _COLOUR_SAMPLES).reshape(-1, 3)


def _predicted(seen: Array, own: OwnRecord) -> Array:
    """Luminance from the picture alone: the denominator of Eq. 11."""
    if own["mode"] == "ratio":
        return luminance(srgb_decode(seen)) + _EPSILON
    return inverse_hill(luminance(seen), Hill(*own["hill"])) + _EPSILON


def _predicted_colours(seen: Array, own: OwnRecord) -> Array:
    """Channels over luminance, from the picture alone."""
    return COMPENSATIONS[own["colour"]].predict(seen, own["compensation"])


def _chroma_residuals(colours: Array, predicted: Array) -> list[Array]:
    """By how much the prediction misses red and blue, as logarithms, beside its miss of green."""
    red, green, blue = np.moveaxis(np.log((colours + _TINT) / (predicted + _TINT)), -1, 0)
    return [red - green, blue - green]


def _with_chroma_residuals(predicted: Array, red: Array, blue: Array) -> Array:
    """Undoes `_chroma_residuals`. Green's own miss follows from the luminance, which is 1."""
    tinted = (predicted + _TINT) * np.exp(np.stack([red, np.zeros_like(red), blue], -1))
    tinted *= ((1 + _TINT) / luminance(tinted))[..., None]
    return (tinted - _TINT).clip(0)


def decode(path: Path, data: bytes) -> tuple[Stored, Parts]:
    """The radiance, and the steps on the way to it."""
    text, streams = second_layer.extract(data, path.name)
    own = parse_record(text, path)
    if second_layer.checksum_of_picture(data) != own["base"]:
        raise HdrError(
            f"The picture in {path.name} was changed or damaged, and no longer fits its second "
            "layer."
        )
    seen = unit_range(imagecodecs.jpeg8_decode(data))
    residual, *chroma = residuals.expand(
        own["planes"], streams, seen.shape[:2], _CODECS[own["mode"]]
    )

    predicted = _predicted(seen, own) * np.float32(own["scale"])
    ratio = residual ** (1 / own["gamma"]) if own["mode"] == "hill" else np.exp(residual)
    image = predicted * ratio  # Eq. 12
    if seen.ndim == 3:
        colours = _predicted_colours(seen, own)
        if chroma:
            colours = _with_chroma_residuals(colours, *chroma)
        image = colours * (image / luminance(colours))[..., None]  # Eq. 19

    levels = np.linspace(0, 1, 256)
    curve = levels, inverse_hill(levels, Hill(*own["hill"])) * own["scale"]
    return from_record(image.astype(np.float32), own), Parts(seen, predicted, np.log2(ratio), curve)

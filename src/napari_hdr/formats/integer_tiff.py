"""Radiance as whole numbers in a TIFF: Singnoo's gamma encoding, and scRGB."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import tifffile

from ..core.colour import srgb_decode, srgb_encode
from ..core.files import SOFTWARE
from ..core.settings import About
from ..core.space import Space
from ..core.threads import by_bands
from ..core.types import Array
from .axes import resolution_tags
from .losses import fitted, warn_if_coarse
from .stored import OwnRecord, Stored, record

_SAMPLE_BITS = 16  # 12-bit codes fill the top of these, since few programs read packed ones
_STEPS_IN_A_VALUE = 20  # below which one step is over 5% of it

# scRGB (IEC 61966-2-2): its range, and the codes for 0 and for a rise of 1 in each of its forms.
_SCRGB_LEAST = -0.5
_SCRGB_MOST = 7.499
_LINEAR_ZERO = 4096
_LINEAR_GAIN = 8192
_CURVED_ZERO = 1024
_CURVED_GAIN = 1280
_SCRGB_COARSE_BELOW = {16: 0.0024, 12: 0.0012}  # by bits: the value of 20 steps


def write_gamma(
    path: Path,
    stored: Stored,
    *,
    bits: Annotated[Literal[12, 16], About("Bits for each channel.", common=True)] = 16,
    gamma: Annotated[float, About("Higher gives the shadows more steps.", 1, 10, True)] = 3.0,
) -> None:
    """Normalise, apply 1/γ and quantise (Singnoo 2012, section 3.2).

    The printed Eq. 3.5 and 3.7 don't invert each other, so this is an exact pair of the same idea.
    """
    image = fitted(stored.data, "gamma TIFF", low=-np.inf)
    low, high = float(image.min()), float(image.max())
    extent = (high - low) or 1.0
    top_code = 2**bits - 1
    # The step from one code to the next is γ / code of the value.
    coarse_below = extent * (_STEPS_IN_A_VALUE * gamma / top_code) ** gamma
    warn_if_coarse(image, coarse_below, f"{bits}-bit gamma TIFF")

    def encode(values: Array) -> Array:
        return top_code * ((values - low) / extent) ** (1 / gamma)

    text = record(stored, "gamma-tiff", bits=bits, gamma=gamma, minimum=low, maximum=high)
    _save(path, _samples(image, encode, bits), stored.space, text)


def write_scrgb(
    path: Path,
    stored: Stored,
    *,
    bits: Annotated[
        Literal[12, 16],
        About("16 is linear (48-bit); 12 has the sRGB curve (36-bit).", common=True),
    ] = 16,
) -> None:
    """IEC 61966-2-2 holds −0.5 to 7.5, so the image is scaled by a recorded factor to fit."""
    image = fitted(stored.data, "scRGB", low=-np.inf)
    scale = max(float(image.max()) / _SCRGB_MOST, float(image.min()) / _SCRGB_LEAST) or 1.0
    warn_if_coarse(image, scale * _SCRGB_COARSE_BELOW[bits], "scRGB")

    def encode(values: Array) -> Array:
        if bits == 16:
            return _LINEAR_GAIN * values / scale + _LINEAR_ZERO
        return _CURVED_GAIN * np.sign(values) * srgb_encode(np.abs(values) / scale) + _CURVED_ZERO

    text = record(stored, "scrgb", bits=bits, scale=scale)
    _save(path, _samples(image, encode, bits), stored.space, text)


def _samples(image: Array, encode: Callable[[Array], Array], bits: int) -> Array:
    def band(rows: slice) -> Array:
        codes = np.rint(encode(image[rows].astype(float))).clip(0, 2**bits - 1)
        return codes.astype(np.uint16) << (_SAMPLE_BITS - bits)

    return by_bands(band, len(image), image[0].size)


def _save(path: Path, samples: Array, space: Space, description: str) -> None:
    tifffile.imwrite(
        path,
        samples,
        compression="zlib",
        predictor=True,
        photometric="rgb" if samples.ndim == 3 else "minisblack",
        description=description,
        software=SOFTWARE,
        metadata=None,
        **resolution_tags(space),
    )


def decode(samples: Array, own: OwnRecord) -> Array:
    """Through a table of every code's value."""
    bits = int(own["bits"])
    is_uint16 = samples.dtype.kind == "u" and samples.dtype.itemsize == 2  # in either byte order
    if bits not in (12, 16) or not is_uint16:
        raise ValueError("its bit depth was changed")
    if own["format"] == "gamma-tiff":
        table = _gamma_table(bits, *(float(own[key]) for key in ("gamma", "minimum", "maximum")))
    else:
        table = _scrgb_table(bits) * float(own["scale"])
    return table.astype(np.float32)[samples >> (_SAMPLE_BITS - bits)]


def _gamma_table(bits: int, gamma: float, minimum: float, maximum: float) -> Array:
    codes = np.arange(2.0**bits)
    share = (codes / codes[-1]) ** gamma
    return (1 - share) * minimum + share * maximum


def _scrgb_table(bits: int) -> Array:
    codes = np.arange(2.0**bits)
    if bits == 16:
        return (codes - _LINEAR_ZERO) / _LINEAR_GAIN
    curved = (codes - _CURVED_ZERO) / _CURVED_GAIN
    return np.sign(curved) * srgb_decode(np.abs(curved))

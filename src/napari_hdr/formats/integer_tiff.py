"""Radiance as whole numbers in a TIFF: Singnoo's gamma encoding, and scRGB."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import tifffile

from ..core.colour import srgb_decode, srgb_encode
from ..core.files import SOFTWARE
from ..core.settings import About
from ..core.threads import by_bands
from ..core.types import Array
from .axes import resolution_tags
from .stored import Stored, fitted, record, warn_if_coarse


def _save(path: Path, stored: Stored, encode: Any, bits: int, description: str) -> None:
    """12-bit codes fill the top of 16 bits, since few programs read packed ones."""
    image = stored.data

    def band(rows: slice) -> Array:
        codes = np.rint(encode(image[rows].astype(float))).clip(0, 2**bits - 1)
        return codes.astype(np.uint16) << (16 - bits)

    tifffile.imwrite(
        path, by_bands(band, len(image), image[0].size), compression="zlib", predictor=True,
        photometric="rgb" if stored.rgb else "minisblack", description=description,
        software=SOFTWARE, metadata=None, **resolution_tags(stored.space),
    )  # fmt: skip


def write_gamma(
    path: Path,
    stored: Stored,
    *,
    bits: Annotated[Literal[12, 16], About("Bits for each channel.", common=True)] = 16,
    gamma: Annotated[float, About("Higher gives the shadows more steps.", 1, 10, True)] = 3.0,
) -> None:
    """Normalise, apply 1/γ and quantise. The printed Eq. 3.5 and 3.7 don't invert each other."""
    image = fitted(stored.data, "gamma TIFF", low=-np.inf)
    low, high, top = float(image.min()), float(image.max()), 2**bits - 1
    extent = high - low or 1.0
    warn_if_coarse(image, extent * (20 * gamma / top) ** gamma, f"{bits}-bit gamma TIFF")
    text = record(stored, "gamma-tiff", bits=bits, gamma=gamma, minimum=low, maximum=high)
    _save(
        path,
        replace(stored, data=image),
        lambda v: top * ((v - low) / extent) ** (1 / gamma),
        bits,
        text,
    )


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
    scale = max(float(image.max()) / 7.499, float(image.min()) / -0.5) or 1.0
    warn_if_coarse(image, scale * (0.0024 if bits == 16 else 0.0012), "scRGB")

    def encode(values: Array) -> Array:
        if bits == 16:
            return 8192 * values / scale + 4096
        return 1280 * np.sign(values) * srgb_encode(np.abs(values) / scale) + 1024

    _save(
        path,
        replace(stored, data=image),
        encode,
        bits,
        record(stored, "scrgb", bits=bits, scale=scale),
    )


def decode(samples: Array, found: dict[str, Any]) -> Array:
    bits = int(found["bits"])
    if bits not in (12, 16) or samples.dtype.str[1:] != "u2":
        raise ValueError("its bit depth was changed")
    codes = np.arange(2.0**bits)
    if found["format"] == "gamma-tiff":
        share = (codes / codes[-1]) ** float(found["gamma"])
        table = (1 - share) * float(found["minimum"]) + share * float(found["maximum"])
    elif bits == 16:
        table = (codes - 4096) / 8192 * float(found["scale"])
    else:
        table = (
            np.sign(codes - 1024) * srgb_decode(np.abs(codes - 1024) / 1280) * float(found["scale"])
        )
    return table.astype(np.float32)[samples >> (16 - bits)]

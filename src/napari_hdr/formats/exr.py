"""OpenEXR."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import OpenEXR

from ..core import limits
from ..core.errors import HdrError
from ..core.planes import thinned
from ..core.settings import About
from ..core.threads import CORES
from ..core.types import Array
from ..core.units import CANDELAS, INCH
from .axes import pixels_per_metre
from .exr_channels import Window, as_channels, images_in
from .losses import warn
from .stored import Stored, from_record, parse_record, record

# The range in which a half float has all its digits.
_HALF_LEAST = 6.1e-5
_HALF_MOST = 65504.0
_FAINT_SHARE = 0.001  # of the values may lie below that range; chosen by eye
_SAMPLED_PIXELS = 50_000
_FLOAT_BYTES = 4
_MOST_VALUES_PER_BYTE = 30_000  # beyond what any of its compressions achieves
_ATTRIBUTE = "napariHdr"  # which holds our record


def _start_threads() -> None:
    OpenEXR.set_global_thread_count(CORES)


def _stop_threads() -> None:
    """A forked process inherits the pool without its threads, and would wait for them for ever."""
    OpenEXR.set_global_thread_count(0)


_start_threads()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_stop_threads, after_in_parent=_start_threads, after_in_child=_start_threads
    )


def write(
    path: Path,
    stored: Stored,
    *,
    precision: Annotated[
        Literal["auto", "half", "float"],
        About(
            "'auto' is half where that holds the range, and float with uncertainty.", common=True
        ),
    ] = "auto",
) -> None:
    largest = _largest_size(stored.data)
    fits_half = largest <= _HALF_MOST and not _is_faint(stored.data)
    if precision == "auto":
        precision = "half" if fits_half and not stored.extras else "float"
    scale = 1.0
    if precision == "half" and not fits_half:
        scale = 2.0 ** np.ceil(np.log2(largest / _HALF_MOST))  # a power of 2 changes no digit
        warn(f"The values are divided by {scale:g} to fit half floats. napari-hdr undoes that.")

    dtype = np.float16 if precision == "half" else np.float32
    channels: dict[str, Array] = {}
    for name, image in {"": stored.data, **stored.extras}.items():
        scaled = image if scale == 1 else image / scale
        channels |= as_channels(name, np.ascontiguousarray(scaled, dtype))
    try:
        OpenEXR.File(_header(stored, scale), channels).write(str(path))
    except RuntimeError as error:
        raise OSError(str(error)) from error


def _largest_size(image: Array) -> float:
    """Of the finite values, of either sign."""
    largest = float(max(image.max(), -image.min()))
    if np.isfinite(largest):
        return largest
    return float(np.max(np.abs(image), where=np.isfinite(image), initial=0))


def _is_faint(image: Array) -> bool:
    sample = np.abs(thinned(image, _SAMPLED_PIXELS))
    return bool(np.mean((sample > 0) & (sample < _HALF_LEAST)) > _FAINT_SHARE)


def _header(stored: Stored, scale: float) -> dict[str, object]:
    header = {
        "compression": OpenEXR.PIZ_COMPRESSION,
        "type": OpenEXR.scanlineimage,
        _ATTRIBUTE: record(stored, "exr", scale=scale),
    }
    if stored.unit == CANDELAS:
        header["whiteLuminance"] = float(scale)  # the cd/m² of a stored 1
    density = pixels_per_metre(stored.space)
    if density and density.across == density.down:
        header["xDensity"] = density.across * INCH
    return header


def read(path: Path) -> Stored:
    file = _opened(path)
    header = file.header()
    own = parse_record(header.get(_ATTRIBUTE), path)
    images = {}
    origins = {}
    for number, part in enumerate(file.parts):
        window = Window.of(part)
        for name, image in images_in(part).items():
            if number > 0:
                name = f"{part.name()} {name}".strip()
            images[name] = image
            origins[name] = window.top, window.left

    main = _main_of(images)
    data = images.pop(main)
    origins[""] = origins[main]
    scale = np.float32(own.get("scale", header.get("whiteLuminance", 1)))
    if scale != 1:
        data = data * scale
    if own:  # another program's further channels, such as depth, are no light
        images = {name: image * scale for name, image in images.items()}
    stored = from_record(data, own, extras=images, origins=origins)
    return replace(stored, unit=CANDELAS) if "whiteLuminance" in header else stored


def _opened(path: Path) -> OpenEXR.File:
    """With its pixels, once the headers have shown that they are within our limits."""
    parts = OpenEXR.File(str(path), header_only=True).parts
    values = 0
    for part in parts:
        window = Window.of(part)
        channels = len(part.header["channels"])
        limits.check_size(path.name, window.height, window.width, _FLOAT_BYTES * channels)
        values += window.height * window.width * channels
        if "deep" in str(part.header.get("type")):
            raise HdrError(f"{path.name} is a deep image, which is not read. Flatten it first.")
    limits.check_memory(path.name, [values], _FLOAT_BYTES)
    if values > _MOST_VALUES_PER_BYTE * path.stat().st_size:
        raise EOFError("it ends early")
    file = OpenEXR.File(str(path), separate_channels=True)
    if len(file.parts) < max(len(parts), 1):  # the library drops a part that it cannot read
        raise EOFError("pixels are missing")
    return file


def _main_of(images: dict[str, Array]) -> str:
    """The image with no name, or else the first in colour, or else the first."""
    if "" in images:
        return ""
    in_colour = [name for name, image in images.items() if image.ndim == 3]
    return in_colour[0] if in_colour else next(iter(images))

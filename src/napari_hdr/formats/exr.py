"""OpenEXR."""

from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import OpenEXR

from ..core import limits
from ..core.colour import CIE_XYZ, REC709, from_xyz, rgb_to_xyz, to_rec709
from ..core.errors import HdrError
from ..core.planes import thinned
from ..core.settings import About
from ..core.threads import CORES
from ..core.types import Array
from ..core.units import CANDELAS
from .axes import pixels_per_metre
from .stored import Stored, from_record, parse_record, record, warn

_HALF = (6.1e-5, 65504.0)  # the range in which a half float has all its digits
_ATTRIBUTE = "napariHdr"
_INCH = 0.0254  # metres
OpenEXR.set_global_thread_count(CORES)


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
    image, scale = stored.data, 1.0
    top = float(max(image.max(), -image.min()))
    top = (
        top
        if np.isfinite(top)
        else float(np.max(np.abs(image), where=np.isfinite(image), initial=0))
    )
    sample = np.abs(thinned(image, 50_000))
    faint = np.mean((sample > 0) & (sample < _HALF[0])) > 0.001
    half = precision == "half" or (
        precision == "auto" and not (faint or top > _HALF[1] or stored.extras)
    )
    if half and (faint or top > _HALF[1]):
        scale = 2.0 ** np.ceil(np.log2(top / _HALF[1]))
        warn(f"The values are divided by {scale:g} to fit half floats. napari-hdr undoes that.")
    channels = {}
    for name, data in {"": image, **stored.extras}.items():
        data = np.ascontiguousarray(data if scale == 1 else data / scale, "f2" if half else "f4")
        if data.ndim == 2:
            channels[name or "Y"] = data
        elif name:
            channels |= {
                f"{name}.{c}": np.ascontiguousarray(data[..., n]) for n, c in enumerate("RGB")
            }
        else:
            channels["RGB"] = data
    header: dict[str, Any] = {"compression": OpenEXR.PIZ_COMPRESSION, "type": OpenEXR.scanlineimage}
    header[_ATTRIBUTE] = record(stored, "exr", scale=scale)
    header |= {"whiteLuminance": float(scale)} if stored.unit == CANDELAS else {}
    if (density := pixels_per_metre(stored.space)) and density[0] == density[1]:
        header["xDensity"] = density[0] * _INCH
    try:
        OpenEXR.File(header, channels).write(str(path))
    except RuntimeError as error:
        raise OSError(str(error)) from error


def read(path: Path) -> Stored:
    parts = OpenEXR.File(str(path), header_only=True).parts
    total = 0
    for part in parts:
        (left, top), (right, bottom) = (corner.tolist() for corner in part.header["dataWindow"])
        height, width, count = bottom - top + 1, right - left + 1, len(part.header["channels"])
        limits.check_size(path.name, height, width, 4 * count)
        total += height * width * count
        if "deep" in str(part.header.get("type")):
            raise HdrError(f"{path.name} is a deep image, which is not read. Flatten it first.")
    limits.check_memory(path.name, [total], 4)
    if total > 30_000 * path.stat().st_size:  # beyond what any of its compressions achieves
        raise EOFError("it ends early")
    file = OpenEXR.File(str(path), separate_channels=True)
    if len(file.parts) < max(len(parts), 1):
        raise EOFError("pixels are missing")

    images, origins, own = {}, {}, parse_record(file.header().get(_ATTRIBUTE), path)
    for number, part in enumerate(file.parts):
        left, top = part.header["dataWindow"][0].tolist()
        for name, image in _images(part).items():
            name = f"{part.name()} {name}".strip() if number else name
            images[name], origins[name] = image, (top, left)
    main = (
        ""
        if "" in images
        else next((n for n, i in images.items() if i.ndim == 3), next(iter(images)))
    )
    scale = np.float32(own.get("scale", file.header().get("whiteLuminance", 1)))
    data, origins[""] = images.pop(main), origins[main]
    unit = {"unit": CANDELAS} if "whiteLuminance" in file.header() else {}
    extras = {name: image * scale for name, image in images.items()} if own else images
    return from_record(
        data if scale == 1 else data * scale, own, extras=extras, origins=origins, **unit
    )


def _images(part: Any) -> dict[str, Array]:
    """Channels gathered into images. The part's own colour or luminance has the name ""."""
    (left, top), (right, bottom) = part.header["dataWindow"]
    primaries = tuple(part.header.get("chromaticities", REC709))
    planes = {n: _full(c, bottom - top + 1, right - left + 1) for n, c in part.channels.items()}
    images = {}
    if {"Y", "RY", "BY"} <= planes.keys():
        y, weights = planes.pop("Y"), rgb_to_xyz(primaries)[1].astype(np.float32)
        red, blue = (planes.pop("RY") + 1) * y, (planes.pop("BY") + 1) * y
        planes |= {
            "R": red,
            "G": (y - weights[0] * red - weights[2] * blue) / weights[1],
            "B": blue,
        }
    for prefix in sorted(
        {name[:-1] for name in planes if name[:-1].endswith(".") or len(name) == 1}
    ):
        if sum(prefix + c in planes for c in "RGB") > 1:
            blank = np.zeros_like(next(iter(planes.values())))
            colour = np.stack([planes.pop(prefix + c, blank) for c in "RGB"], -1)
            # XYZ is stored under the name RGB. Its white is a convention, and no light's colour.
            is_xyz = np.allclose(primaries, CIE_XYZ, atol=1e-3)
            images[prefix[:-1]] = from_xyz(colour) if is_xyz else to_rec709(colour, primaries)
    if "" not in images and "Y" in planes:
        images[""] = planes.pop("Y")
    return images | {("alpha" if name == "A" else name): plane for name, plane in planes.items()}


def _full(channel: Any, height: int, width: int) -> Array:
    """A subsampled channel, interpolated to full size."""
    plane = channel.pixels.astype(np.float32, copy=False)
    for axis, (step, size) in enumerate([(channel.ySampling, height), (channel.xSampling, width)]):
        if step > 1:
            places = np.minimum(np.arange(size) / step, plane.shape[axis] - 1)
            before, after = (plane.take(f(places).astype(int), axis) for f in (np.floor, np.ceil))
            plane = before + (after - before) * np.expand_dims(places % 1, 1 - axis).astype("f4")
    return plane

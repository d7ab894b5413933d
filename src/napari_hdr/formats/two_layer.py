"""The two-layer JPEG (Okuda and Adami 2007): a picture for any viewer, with radiance inside."""

import io
import os
import struct
import zlib
from pathlib import Path
from typing import Annotated, Any, Literal

import imagecodecs
import numpy as np
from PIL import Image

from ..core.colour import luminance, srgb_decode, unit_range
from ..core.errors import HdrError
from ..core.planes import as_image, thinned
from ..core.settings import About
from ..core.threads import CORES
from ..core.types import Array
from ..loading.frames import read_image
from ..tonemapping.tonemap import Operator, tonemap
from . import prediction
from .pictures import Quality, jpeg_bytes, quantised, segment, segments_of, with_segments
from .stored import Stored, fitted, from_record, parse_record, record

_MARKER, _NAME, _PIECE = 0xE9, b"napari-hdr\0", 65_000  # APP9 segments
_GAMMA = 0.1  # of Eq. 11
_CHROMA_FROM, _CHROMA_SHARE = 1.0, 0.25  # bits a pixel, and the share of them, as in section 6
_TINT = 0.05  # keeps the log of a nearly empty channel in bounds
# Pillow has no setting for OpenJPEG's threads, and holds Python's lock while it encodes.
os.environ.setdefault("OPJ_NUM_THREADS", str(CORES))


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
    image = fitted(stored.data, "the two-layer JPEG", high=1e30)
    if base is None:
        picture = tonemap(image, operator).image
    else:
        picture = (
            read_image(Path(base)) if isinstance(base, str | Path) else as_image(base, "image")
        )
    if picture.shape != image.shape:
        raise HdrError(
            f"The picture has the shape {picture.shape}, but the radiance {image.shape}."
        )
    jpeg = jpeg_bytes(quantised(np.asarray(picture)), quality)
    seen = unit_range(imagecodecs.jpeg8_decode(jpeg))  # what the decoder will have

    light = luminance(image, stored.rgb)
    unit = float(np.median(thinned(light)) or light.max() or 1)
    light = np.maximum(light / np.float32(unit), 1e-5)
    level = luminance(seen, stored.rgb)
    hill = prediction.fit_hill(*(thinned(v).ravel().astype(float) for v in (level, light)))
    own: dict[str, Any] = {"mode": mode, "scale": unit, "hill": hill, "gamma": _GAMMA}
    ratio = light / _predicted(seen, own)
    planes, rates = [ratio**_GAMMA if mode == "hill" else np.log(ratio)], [rate]
    if stored.rgb:
        colours = image / (light * np.float32(unit))[..., None]
        own["colour"] = colour if mode == "hill" else "ward"
        samples = (thinned(v, 50_000).reshape(-1, 3) for v in (seen, colours))
        own["compensation"] = prediction.fit_colour(own["colour"], next(samples), next(samples))
        if mode == "hill" and rate >= _CHROMA_FROM:
            expected = prediction.predict_colour(own["colour"], seen, own["compensation"])
            miss = np.log((colours + _TINT) / (expected + _TINT))
            planes += [miss[..., 0] - miss[..., 1], miss[..., 2] - miss[..., 1]]
            rates = [rate * (1 - _CHROMA_SHARE), *[rate * _CHROMA_SHARE / 2] * 2]

    streams = [_compress(plane, bits, mode) for plane, bits in zip(planes, rates)]
    own["planes"] = [[len(s), float(p.min()), float(p.max())] for s, p in zip(streams, planes)]
    own["base"] = zlib.crc32(jpeg[jpeg.rindex(b"\xff\xda") :])
    layer = record(stored, "two-layer-jpeg", **own).encode() + b"\n" + b"".join(streams)
    layer += struct.pack(">I", zlib.crc32(layer))
    pieces = [layer[n : n + _PIECE] for n in range(0, len(layer), _PIECE)]
    heads = (_NAME + struct.pack(">HH", n, len(pieces)) for n in range(len(pieces)))
    path.write_bytes(with_segments(jpeg, *(segment(_MARKER, h + p) for h, p in zip(heads, pieces))))


def _predicted(seen: Array, own: dict[str, Any]) -> Array:
    if own["mode"] == "ratio":
        return luminance(srgb_decode(seen), seen.ndim == 3) + 1e-4
    return prediction.inverse_hill(luminance(seen, seen.ndim == 3), own["hill"]) + 1e-4


def _compress(plane: Array, rate: float, mode: str) -> bytes:
    share = (plane - plane.min()) / (np.ptp(plane) or 1)
    if mode == "ratio":  # the best JPEG that fits the rate
        low, high, levels = 1, 100, quantised(share)
        while low < high:
            middle = (low + high + 1) // 2
            fits = (
                8 * len(imagecodecs.jpeg8_encode(levels, middle, optimize=True))
                <= rate * plane.size
            )
            low, high = (middle, high) if fits else (low, middle - 1)
        return imagecodecs.jpeg8_encode(levels, low, optimize=True)
    stream, bits = io.BytesIO(), max(rate, 2000 / plane.size)  # a tiny image needs room for headers
    Image.fromarray(quantised(share, 16)).save(
        stream, "JPEG2000", no_jp2=True, irreversible=True, quality_layers=[max(16 / bits, 1)]
    )
    return stream.getvalue()


def _pieces(data: bytes) -> tuple[dict[int, bytes], int]:
    pieces, count = {}, 0
    for start, content in segments_of(data):
        if data[start - 3] == _MARKER and content.startswith(_NAME):  # before its 2 bytes of length
            number, count = struct.unpack_from(">HH", data, start + len(_NAME))
            pieces[number] = content[len(_NAME) + 4 :]
    return pieces, count


def decode(path: Path, data: bytes) -> tuple[Stored, dict[str, Any]]:
    """The radiance, and the base, prediction, residual and Hill curve behind it."""
    pieces, count = _pieces(data)
    if not pieces:
        raise HdrError(
            f"{path.name} has no second layer: it is an ordinary JPEG, or a program stripped the "
            "layer when it saved the file. Use the original."
        )
    layer = b"".join(pieces.get(n, b"") for n in range(count))
    if len(layer) < 5 or zlib.crc32(layer[:-4]) != int.from_bytes(layer[-4:]):
        raise HdrError(f"The second layer of {path.name} is damaged. Copy the file again.")
    text, _, streams = layer[:-4].partition(b"\n")
    own = parse_record(text.decode(), path)
    start = data.rindex(b"\xff\xda", 0, end := data.rindex(b"\xff\xd9") + 2)
    if zlib.crc32(data[start:end]) != own["base"]:
        raise HdrError(
            f"The picture in {path.name} was changed or damaged, and no longer fits its second "
            "layer."
        )
    seen, planes = unit_range(imagecodecs.jpeg8_decode(data)), []
    for length, low, high in own["planes"]:
        stream, streams = streams[:length], streams[length:]
        if own["mode"] == "hill" and struct.unpack_from(">II", stream, 8)[::-1] != seen.shape[:2]:
            raise ValueError("its layers differ in size")
        decoder = imagecodecs.jpeg2k_decode if own["mode"] == "hill" else imagecodecs.jpeg8_decode
        out = np.empty(seen.shape[:2], np.uint16 if own["mode"] == "hill" else np.uint8)
        planes.append(low + (high - low) * unit_range(decoder(stream, out=out)))
    predicted = _predicted(seen, own) * np.float32(own["scale"])
    ratio = planes[0] ** (1 / own["gamma"]) if own["mode"] == "hill" else np.exp(planes[0])
    image = predicted * ratio
    if seen.ndim == 3:
        colours = prediction.predict_colour(own["colour"], seen, own["compensation"])
        if len(planes) == 3:
            colours = (colours + _TINT) * np.exp(
                np.stack([planes[1], 0 * planes[1], planes[2]], -1)
            )
            colours = (colours * ((1 + _TINT) / luminance(colours))[..., None] - _TINT).clip(0)
        image = colours * (image / luminance(colours))[..., None]
    levels = np.linspace(0, 1, 256)
    curve = levels, prediction.inverse_hill(levels, own["hill"]) * own["scale"]
    parts = {"base": seen, "prediction": predicted, "residual": np.log2(ratio), "curve": curve}
    return from_record(image.astype(np.float32), own), parts

"""Compressing the planes of a two-layer JPEG's second layer, each to so many bits a pixel."""

import io
import os
import struct
from collections.abc import Callable, Sequence
from typing import NamedTuple

import imagecodecs
import numpy as np
from PIL import Image

from ..core.colour import unit_range
from ..core.threads import CORES
from ..core.types import Array
from .pictures import quantised

_WAVELET_BITS = 16  # of the samples that JPEG 2000 is given
_FEWEST_BITS = 2000  # of a whole stream, since a tiny image needs room for the headers
_SIZE_AT = 8  # bytes into a JPEG 2000 stream: its width and its height
# Pillow has no setting for OpenJPEG's threads, and holds Python's lock while it encodes.
os.environ.setdefault("OPJ_NUM_THREADS", str(CORES))


class Codec(NamedTuple):
    encode: Callable[[Array, float], bytes]  # a plane in [0, 1], at a rate
    decode: Callable[[bytes, tuple[int, ...]], Array]  # to whole numbers, of a shape


class Entry(NamedTuple):
    """What our record keeps of a plane."""

    length: int  # of its stream, in bytes
    low: float
    high: float


def compress(
    planes: Sequence[Array], rates: Sequence[float], codec: Codec
) -> tuple[list[Entry], bytes]:
    """An entry for each plane, and their streams end to end."""
    entries = []
    streams = []
    for plane, rate in zip(planes, rates):
        low, high = plane.min(), plane.max()
        stream = codec.encode((plane - low) / ((high - low) or 1), rate)
        entries.append(Entry(len(stream), float(low), float(high)))
        streams.append(stream)
    return entries, b"".join(streams)


def expand(
    entries: Sequence[Entry], streams: bytes, shape: tuple[int, ...], codec: Codec
) -> list[Array]:
    """Undoes `compress`."""
    planes = []
    start = 0
    for length, low, high in entries:
        samples = codec.decode(streams[start : start + length], shape)
        planes.append(low + (high - low) * unit_range(samples))
        start += length
    return planes


def _to_jpeg_2000(plane: Array, rate: float) -> bytes:
    rate = max(rate, _FEWEST_BITS / plane.size)
    compression = max(_WAVELET_BITS / rate, 1)
    stream = io.BytesIO()
    Image.fromarray(quantised(plane, _WAVELET_BITS)).save(
        stream, "JPEG2000", no_jp2=True, irreversible=True, quality_layers=[compression]
    )
    return stream.getvalue()


def _from_jpeg_2000(stream: bytes, shape: tuple[int, ...]) -> Array:
    width, height = struct.unpack_from(">II", stream, _SIZE_AT)
    if (height, width) != shape:
        raise ValueError("its layers differ in size")
    return imagecodecs.jpeg2k_decode(stream, out=np.empty(shape, np.uint16))


def _to_jpeg(plane: Array, rate: float) -> bytes:
    """At the best quality that fits the rate, which is found by halving."""
    levels = quantised(plane)

    def at(quality: int) -> bytes:
        return imagecodecs.jpeg8_encode(levels, quality, optimize=True)

    low, high = 1, 100
    while low < high:
        middle = (low + high + 1) // 2
        if 8 * len(at(middle)) <= rate * plane.size:
            low = middle
        else:
            high = middle - 1
    return at(low)


def _from_jpeg(stream: bytes, shape: tuple[int, ...]) -> Array:
    return imagecodecs.jpeg8_decode(stream, out=np.empty(shape, np.uint8))


JPEG_2000 = Codec(_to_jpeg_2000, _from_jpeg_2000)
JPEG = Codec(_to_jpeg, _from_jpeg)

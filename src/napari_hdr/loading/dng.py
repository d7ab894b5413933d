"""What LibRaw leaves in a RAW file's TIFF tags: lens shading, and the exact exposure time."""

import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..core.types import Array
from .header import Shot

# DNG 1.4, chapter 7. List 2 acts on the linear mosaic, and list 3 once that is demosaiced.
_OPCODE_LISTS = 51009, 51022
_FIX_VIGNETTE_RADIAL, _GAIN_MAP = 3, 9
_GAIN_MAP_HEAD = struct.Struct(">10I4dI")


def shot_of(path: Path) -> Shot:
    """Empty for a RAW format that is no TIFF."""
    import tifffile

    from .tiff import shot_of_page

    try:
        with tifffile.TiffFile(path) as tiff:
            return shot_of_page(tiff.pages.first)
    except Exception:  # LibRaw has read the file, so it is sound
        return Shot()


def shading_gains(path: Path, size: tuple[int, int], colours: Array | None) -> Array | None:
    """(row, column, 3): what each colour must be multiplied by. `colours` is the mosaic's."""
    gains = None
    for opcode, body, on_mosaic in _opcodes(path):
        if opcode in (_GAIN_MAP, _FIX_VIGNETTE_RADIAL):
            gains = np.ones((*size, 3), np.float32) if gains is None else gains
            if opcode == _GAIN_MAP:
                _apply_gain_map(gains, body, colours if on_mosaic else None)
            else:
                gains *= _radial_gain(body, size)[..., None]
    if gains is not None and not ((gains > 0) & (gains < np.inf)).all():
        raise ValueError("its gain map is not positive")
    return gains


def _opcodes(path: Path) -> Iterator[tuple[int, bytes, bool]]:
    if path.suffix.lower() != ".dng":
        return
    import tifffile

    with tifffile.TiffFile(path) as tiff:
        first = tiff.pages.first
        pages = [page.aspage() for page in (first, *(first.pages or ()))]
        main = next((page for page in pages if not page.subfiletype), first)
        lists = [bytes(main.tags.valueof(tag, b"")) for tag in _OPCODE_LISTS]
    for data, on_mosaic in zip(lists, (True, False)):
        at = 4  # past their count. Whatever the file's byte order, these are big-endian.
        while at < len(data):
            opcode, _version, _flags, length = struct.unpack_from(">4I", data, at)
            yield opcode, data[at + 16 : at + 16 + length], on_mosaic
            at += 16 + length


def _apply_gain_map(gains: Array, body: bytes, colours: Array | None) -> None:
    """Phones write one for each place in the mosaic, so green gets the mean of two."""
    head = _GAIN_MAP_HEAD.unpack_from(body)
    top, left, bottom, right, plane, planes, row_pitch, column_pitch = head[:8]
    points, spacing, origin, map_planes = head[8:10], head[10:12], head[12:14], head[14]
    table = np.frombuffer(body, ">f4", offset=_GAIN_MAP_HEAD.size).reshape(*points, map_planes)
    for axis, length in enumerate(gains.shape[:2]):
        places = ((np.arange(length) + 0.5) / length - origin[axis]) / (spacing[axis] or 1)
        table = _interpolated(table, places, axis)
    # The area of a map for odd rows starts at row 1, but its colour is also needed in row 0.
    area = (
        slice(top - top % row_pitch, bottom + row_pitch - 1),
        slice(left - left % column_pitch, right + column_pitch - 1),
    )
    for colour in range(3):
        if colours is None:
            share = float(plane <= colour < plane + planes)
        else:
            reached = colours[top:bottom:row_pitch, left:right:column_pitch] == colour
            share = min(reached.sum() / max((colours[area] == colour).sum(), 1), 1)
            share = round(4 * share) / 4
        if share:
            own = 0 if colours is not None else min(colour - plane, map_planes - 1)
            gains[area][..., colour] *= table[area][..., own] ** share


def _interpolated(table: Array, places: Array, axis: int) -> Array:
    places = places.clip(0, table.shape[axis] - 1)
    before, after = (table.take(whole(places).astype(int), axis) for whole in (np.floor, np.ceil))
    share = np.expand_dims(places % 1, [n for n in range(3) if n != axis]).astype(np.float32)
    return (before + (after - before) * share).astype(np.float32)


def _radial_gain(body: bytes, size: tuple[int, int]) -> Array:
    """1 + k₀r² + … + k₄r¹⁰, where r is 1 at the corner that is furthest from the centre."""
    *k, across, down = struct.unpack(">7d", body)
    y, x = (np.arange(n, dtype=np.float32) - at * (n - 1) for n, at in zip(size, (down, across)))
    squared = y[:, None] ** 2 + x**2
    return np.polynomial.polynomial.polyval(squared / squared.max(), [1, *k]).astype(np.float32)

"""What LibRaw leaves in a RAW file's TIFF tags: lens shading, and the exact exposure time.

The opcodes are those of DNG 1.4, chapter 7. Whatever the file's byte order, they are big-endian.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..core.types import Array
from .header import Shot
from .neighbours import neighbours_of

_OPCODE_LIST_2 = 51009  # the tag of those that act on the linear mosaic
_OPCODE_LIST_3 = 51022  # and of those that act once it is demosaiced
_FIX_VIGNETTE_RADIAL = 3
_GAIN_MAP = 9
_COUNT = struct.Struct(">I")
_OPCODE_HEAD = struct.Struct(">4I")
_GAIN_MAP_HEAD = struct.Struct(">10I4dI")
_PLACES_IN_THE_MOSAIC = 4  # of Bayer's


class _Opcode(NamedTuple):
    kind: int
    body: bytes
    on_mosaic: bool


@dataclass(frozen=True)
class _GainMap:
    """Gains on a coarse grid, for some of an image's rows, columns and planes."""

    rows: slice
    columns: slice
    planes: range
    origin: tuple[float, float]  # of the grid, as shares of the image's height and width
    spacing: tuple[float, float]  # likewise
    grid: Array  # (row, column, plane). Its last plane also serves any further ones.

    @classmethod
    def parse(cls, body: bytes) -> "_GainMap":
        head = _GAIN_MAP_HEAD.unpack_from(body)
        top, left, bottom, right, first_plane, planes, row_pitch, column_pitch = head[:8]
        points_down, points_across, spacing_down, spacing_across = head[8:12]
        origin_down, origin_across, map_planes = head[12:]
        values = np.frombuffer(body, ">f4", offset=_GAIN_MAP_HEAD.size)
        return cls(
            rows=slice(top, bottom, row_pitch),
            columns=slice(left, right, column_pitch),
            planes=range(first_plane, first_plane + planes),
            origin=(origin_down, origin_across),
            spacing=(spacing_down, spacing_across),
            grid=values.reshape(points_down, points_across, map_planes),
        )

    @property
    def area(self) -> tuple[slice, slice]:
        """A map for odd rows starts at row 1, but its colour is also needed in row 0."""

        def widened(span: slice) -> slice:
            return slice(span.start - span.start % span.step, span.stop + span.step - 1)

        return widened(self.rows), widened(self.columns)

    def in_area(self, size: tuple[int, ...]) -> Array:
        """(row, column, plane): at the centre of each pixel there, in an image of that size."""
        gains = self.grid
        for axis, length in enumerate(size):
            centres = (np.arange(length) + 0.5) / length
            places = (centres - self.origin[axis]) / (self.spacing[axis] or 1)
            gains = neighbours_of(places, gains, axis).interpolated()
        return gains[self.area]


def shot_of(path: Path) -> Shot:
    """Empty for a RAW format that is no TIFF."""
    import tifffile  # late, since it is slow to import

    from .tiff import shot_of_page

    try:
        with tifffile.TiffFile(path) as tiff:
            return shot_of_page(tiff.pages.first)
    except Exception:  # LibRaw has read the file, so it is sound
        return Shot()


def shading_gains(path: Path, size: tuple[int, int], colours: Array | None) -> Array | None:
    """(row, column, 3): what each colour must be multiplied by. `colours` is the mosaic's."""
    opcodes = [each for each in _opcodes(path) if each.kind in (_GAIN_MAP, _FIX_VIGNETTE_RADIAL)]
    if not opcodes:
        return None
    gains = np.ones((*size, 3), np.float32)
    for kind, body, on_mosaic in opcodes:
        if kind == _FIX_VIGNETTE_RADIAL:
            gains *= _radial_gain(body, size)[..., None]
        elif on_mosaic and colours is not None:
            _apply_by_colour(gains, _GainMap.parse(body), colours)
        else:
            _apply_by_plane(gains, _GainMap.parse(body))
    if not ((gains > 0) & (gains < np.inf)).all():
        raise ValueError("its gain map is not positive")
    return gains


def _opcodes(path: Path) -> Iterator[_Opcode]:
    """Of the main image, which may be a sub-image of a preview."""
    if path.suffix.lower() != ".dng":
        return
    import tifffile

    with tifffile.TiffFile(path) as tiff:
        first = tiff.pages.first
        pages = [page.aspage() for page in (first, *(first.pages or ()))]
        main = next((page for page in pages if not page.subfiletype), first)
        lists = {
            tag: bytes(main.tags.valueof(tag, b"")) for tag in (_OPCODE_LIST_2, _OPCODE_LIST_3)
        }
    for tag, data in lists.items():
        at = _COUNT.size
        while at < len(data):
            kind, _version, _flags, length = _OPCODE_HEAD.unpack_from(data, at)
            at += _OPCODE_HEAD.size
            yield _Opcode(kind, data[at : at + length], on_mosaic=tag == _OPCODE_LIST_2)
            at += length


def _apply_by_colour(gains: Array, gain_map: _GainMap, colours: Array) -> None:
    """Android phones write a map for each place in the mosaic, so green has two.

    Each is raised to the share of its colour's pixels that it reaches, for a geometric mean.
    """
    area = gain_map.area
    own = gain_map.in_area(gains.shape[:2])[..., 0]
    for colour in range(3):
        reached = int(np.count_nonzero(colours[gain_map.rows, gain_map.columns] == colour))
        present = int(np.count_nonzero(colours[area] == colour))
        share = min(reached / max(present, 1), 1)
        # An odd row or column at the edge leaves it a little off.
        share = round(share * _PLACES_IN_THE_MOSAIC) / _PLACES_IN_THE_MOSAIC
        if share:
            gains[area][..., colour] *= own**share


def _apply_by_plane(gains: Array, gain_map: _GainMap) -> None:
    own = gain_map.in_area(gains.shape[:2])
    last = own.shape[-1] - 1
    for colour in range(3):
        if colour in gain_map.planes:
            plane = min(gain_map.planes.index(colour), last)
            gains[gain_map.area][..., colour] *= own[..., plane]


def _radial_gain(body: bytes, size: tuple[int, int]) -> Array:
    """1 + k₀r² + … + k₄r¹⁰, where r is 1 at the corner that is furthest from the centre."""
    *k, centre_across, centre_down = struct.unpack(">7d", body)
    height, width = size
    y = np.arange(height, dtype=np.float32) - centre_down * (height - 1)
    x = np.arange(width, dtype=np.float32) - centre_across * (width - 1)
    squared = y[:, None] ** 2 + x**2
    return np.polynomial.polynomial.polyval(squared / squared.max(), [1, *k]).astype(np.float32)

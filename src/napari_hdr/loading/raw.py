"""Camera RAW files, through rawpy: linear, and in the camera's own colours."""

from collections.abc import Sequence
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..core.colour import rgb_to_xyz
from ..core.demosaic import demosaic
from ..core.errors import HdrError, reading
from ..core.extras import from_extra
from ..core.limits import check_size
from ..core.sensor import Flat, Sensor
from ..core.types import Array
from . import dng
from .header import Header, Shot, upright
from .neighbours import neighbours_of
from .values import positive

if TYPE_CHECKING:
    from rawpy import RawPy

SUFFIXES = {
    ".3fr", ".arw", ".cr2", ".cr3", ".crw", ".dng", ".erf", ".iiq", ".mrw", ".nef", ".nrw",
    ".orf", ".pef", ".raf", ".rw2", ".rwl", ".sr2", ".srw",
}  # fmt: skip
# EXIF's, by LibRaw's flip, which has a bit each for mirroring columns, rows, and swapping the two.
_ORIENTATIONS = 1, 2, 4, 3, 5, 8, 6, 7
_FLIP_BITS = 0b111
_AS_RGB = np.array([0, 1, 2, 1], np.uint8)  # LibRaw's fourth colour is a second green
_BYTES_A_PIXEL = 8  # that LibRaw may take: four colours of 16 bits
_TOP = 65535  # of a frame's counts
_SAME_TIME = 0.2  # stops, within which a nominal time lies of the true one
_NOISE = 8  # counts, roughly

# How a colour's clipping shows in one frame. Chosen by trial.
_HOT_PIXELS = 8  # so many of a colour may lie above the level at which it clips
_FUZZ = 0.97  # a clipping level is no sharper than this
_PILED_UP = 2  # times as many values lie within the fuzz as in the band below it


def available() -> bool:
    return find_spec("rawpy") is not None


def _open(path: Path) -> "RawPy":
    rawpy = from_extra("rawpy", "raw", f"{path.name} is a camera RAW file")
    with path.open("rb") as file:
        raw = rawpy.RawPy()
        raw.open_buffer(file)
        return raw


def read_header(path: Path) -> Header:
    with _open(path) as raw:
        sizes = raw.sizes
        check_size(path.name, sizes.raw_height, sizes.raw_width, _BYTES_A_PIXEL)
        is_slanted = raw.raw_image_visible.shape[:2] != (sizes.height, sizes.width)  # Super CCD
        if raw.num_colors > 3 or is_slanted:
            raise HdrError(
                f"{path.name} has a sensor with four colours or slanted rows, which is not read. "
                "Convert it to a linear DNG."
            )
        orientation = _ORIENTATIONS[sizes.flip & _FLIP_BITS]
        size = _square_size(raw)
        sensor = Sensor(
            black=_pedestal(raw),
            white=float(raw.white_level),
            linear=True,
            balance=_balance(raw),
            matrix=_matrix(raw),
            pattern=_upright_pattern(raw, orientation),
        )
        return Header(
            path,
            shape=(*size, 3) if raw.num_colors > 1 else size,
            dtype=np.dtype(np.uint16),
            decode=lambda _: _decode(path),
            shot=_shot(raw, dng.shot_of(path)),
            orientation=orientation,
            sensor=sensor,
        )


def _shot(raw: "RawPy", exif: Shot) -> Shot:
    """LibRaw gives the nominal time, 1/60 for 1/64. The EXIF's APEX value has the true one."""
    stated = raw.other
    time = positive(stated.shutter_speed)
    if exif.time and (time is None or abs(np.log2(exif.time / time)) < _SAME_TIME):
        time = exif.time
    taken = stated.timestamp.timestamp() if stated.timestamp else None
    return Shot(
        time,
        f_number=positive(stated.aperture),
        iso=positive(stated.iso_speed),
        bias=exif.bias,
        taken=exif.taken or taken or None,
    )


def _is_mosaic(raw: "RawPy") -> bool:
    """A linear DNG is none, and nor is a grey sensor's frame."""
    return raw.raw_image_visible.ndim == 2 and raw.num_colors > 1


def _colours(raw: "RawPy") -> Array | None:
    """Each pixel's in a mosaic: 0 to 2 for red, green and blue."""
    return _AS_RGB[raw.raw_colors_visible] if _is_mosaic(raw) else None


def _upright_pattern(raw: "RawPy", orientation: int) -> Array | None:
    """One period of the mosaic. None if stretching leaves no pixel as it was measured."""
    colours = _colours(raw)
    if colours is None or colours.shape != _square_size(raw):
        return None
    period = len(raw.raw_pattern)
    return upright(colours, orientation)[:period, :period].copy()


def _blacks(raw: "RawPy") -> Array:
    """For each of LibRaw's colours. Only a mosaic has a fourth, and else LibRaw gives 0 for it."""
    blacks = np.array(raw.black_level_per_channel, float)
    return blacks if _is_mosaic(raw) else blacks[: raw.num_colors]


def _pedestal(raw: "RawPy") -> int:
    """The one black level that all colours are brought to."""
    return round(float(_blacks(raw).mean()))


def _balance(raw: "RawPy") -> Array:
    """As it was shot, or else for daylight. Green's gain is 1."""
    for gains in raw.camera_whitebalance, raw.daylight_whitebalance:
        if min(gains[:3]) > 0:
            return np.array(gains[:3]) / gains[1]
    return np.ones(3)


def _square_size(raw: "RawPy") -> tuple[int, int]:
    """With square pixels, as LibRaw stretches it: the longer side of a pixel is divided."""
    sizes = raw.sizes
    if sizes.pixel_aspect < 1:
        return round(sizes.height / sizes.pixel_aspect), sizes.width
    return sizes.height, round(sizes.width * sizes.pixel_aspect)


def _matrix(raw: "RawPy") -> Array:
    """From balanced camera channels to Rec. 709: the file's, or else from LibRaw's own table."""
    matrix = np.array(raw.color_matrix, float)[:, :3]
    if matrix.any():
        return _keeping_white(matrix)
    rgb_to_camera = np.array(raw.rgb_xyz_matrix, float)[:3] @ rgb_to_xyz()
    if rgb_to_camera.any():
        return _keeping_white(np.linalg.inv(_keeping_white(rgb_to_camera)))
    return np.eye(3)


def _keeping_white(matrix: Array) -> Array:
    """With rows that sum to 1."""
    return matrix / matrix.sum(1, keepdims=True)


def _decode(path: Path) -> Array:
    """RGB counts over one black level, which is kept so that noise is not cut off."""
    with _open(path) as raw:
        stored = raw.raw_image_visible
        blacks = _blacks(raw).astype(np.float32)
        pedestal = _pedestal(raw)
        span = raw.white_level - pedestal
        size = _square_size(raw)
        colours = _colours(raw)
        if colours is None:
            image = np.atleast_3d(stored)[..., : len(blacks)] - blacks
            ceilings = ceilings_of(list(np.moveaxis(image, -1, 0)), span)
        else:
            mosaic = stored - blacks[raw.raw_colors_visible]
            ceilings = ceilings_of([mosaic[colours == colour] for colour in range(3)], span)
            period = len(raw.raw_pattern)
            image = demosaic(mosaic, colours[:period, :period], ceilings, _NOISE)
    image = _stretched(image, size, ceilings)
    image += pedestal + 0.5  # so that cutting off the fraction rounds
    return image.clip(0, _TOP, out=image).astype(np.uint16)


def ceilings_of(colours: Sequence[Array], span: float) -> Array:
    """From where each colour's counts above black may have clipped.

    Many cameras clip below the level that they state, and differently in each colour. This only
    keeps interpolation from hiding that. The level itself is found later, from the whole bracket.
    """
    return np.array([_ceiling(values, span) for values in colours], float)


def _ceiling(values: Array, span: float) -> float:
    stated = _FUZZ * span
    bright = np.sort(values[values > span / 2])[:-_HOT_PIXELS]
    if not bright.size:
        return stated
    highest = bright[-1]
    at_the_top = np.count_nonzero(bright >= _FUZZ * highest)
    just_below = np.count_nonzero(bright >= _FUZZ**2 * highest) - at_the_top
    if at_the_top > _PILED_UP * just_below:
        return min(stated, float(_FUZZ * highest))
    return stated


def _stretched(image: Array, size: tuple[int, ...], ceilings: Array | float) -> Array:
    """To that size. What lies beside a clipped value takes it, so that it reads as clipped too."""
    for axis, length in enumerate(size):
        if length != image.shape[axis]:
            centres = (np.arange(length) + 0.5) * image.shape[axis] / length - 0.5
            near = neighbours_of(centres, image, axis)
            higher = np.maximum(near.before, near.after)
            image = np.where(higher >= ceilings, higher, near.interpolated())
    return image


def with_shading(header: Header) -> Sensor:
    """The file's sensor, with its lens shading as a flat field."""
    with reading(header.path), _open(header.path) as raw:
        size = raw.sizes.height, raw.sizes.width
        gains = dng.shading_gains(header.path, size, _colours(raw))
    if gains is None:
        return header.sensor
    colours = 3 if header.rgb else 1
    gains = _stretched(gains[..., :colours], header.shape[:2], ceilings=np.inf)
    flat = Flat(
        values=np.ascontiguousarray(upright(1 / gains, header.orientation)),
        median=np.ones(colours),
        pedestal=np.zeros(colours),
        scatter=0.0,
        count=1,
        as_stored=False,
        rough_black=np.full(colours, header.sensor.black, np.float32),
    )
    return replace(header.sensor, flat=flat)


def shared_sensor(frames: Array, headers: Sequence[Header]) -> Sensor:
    """Bring the frames to the middle one's black level, in place, and give its sensor."""
    sensor = with_shading(headers[len(headers) // 2])
    assert sensor.black is not None
    for frame, header in zip(frames, headers):
        if offset := int(sensor.black - (header.sensor.black or 0)):
            frame[...] = (frame.astype(np.int32) + offset).clip(0, _TOP)
    if all(_same_pattern(header.sensor, sensor) for header in headers):
        return sensor
    return replace(sensor, pattern=None)


def _same_pattern(one: Sensor, other: Sensor) -> bool:
    if one.pattern is None or other.pattern is None:
        return False
    return np.array_equal(one.pattern, other.pattern)

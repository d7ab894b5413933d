"""Camera RAW files, through rawpy: linear, and in the camera's own colours."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core.colour import rgb_to_xyz
from ..core.demosaic import demosaic
from ..core.errors import HdrError, reading
from ..core.extras import from_extra
from ..core.limits import check_size
from ..core.sensor import Flat, Sensor
from ..core.types import Array
from . import dng
from .header import Header, Shot, positive, upright

SUFFIXES = {
    ".3fr", ".arw", ".cr2", ".cr3", ".crw", ".dng", ".erf", ".iiq", ".mrw", ".nef", ".nrw",
    ".orf", ".pef", ".raf", ".rw2", ".rwl", ".sr2", ".srw",
}  # fmt: skip
# LibRaw's flip has a bit each for mirroring columns, mirroring rows and swapping the two.
_ORIENTATIONS = 1, 2, 4, 3, 5, 8, 6, 7
_HOT_PIXELS = 8  # so many of a colour may lie above the level at which it clips
_FUZZ = 0.97  # a clipping level is no sharper than this
_NOISE = 8  # counts, roughly
_SAME_TIME = 0.2  # stops


def available() -> bool:
    from importlib.util import find_spec

    return find_spec("rawpy") is not None


def _open(path: Path) -> Any:
    rawpy = from_extra("rawpy", "raw", f"{path.name} is a camera RAW file")
    with path.open("rb") as file:
        raw = rawpy.RawPy()
        raw.open_buffer(file)
        return raw


def read_header(path: Path) -> Header:
    with _open(path) as raw:
        sizes = raw.sizes
        check_size(path.name, sizes.raw_height, sizes.raw_width, 8)
        other, in_colour = raw.other, raw.num_colors > 1
        if raw.num_colors > 3 or raw.raw_image_visible.shape[:2] != (sizes.height, sizes.width):
            raise HdrError(
                f"{path.name} has a sensor with four colours or slanted rows, which is not read. "
                "Convert it to a linear DNG."
            )
        orientation = _ORIENTATIONS[sizes.flip & 7]
        size = _square_size(sizes.height, sizes.width, sizes.pixel_aspect)
        pattern = None
        if (colours := _colours(raw)) is not None and size == colours.shape:
            period = len(raw.raw_pattern)
            pattern = upright(colours, orientation)[:period, :period].copy()
        black, white = round(float(np.mean(_blacks(raw)))), float(raw.white_level)
        sensor = Sensor(
            black, white, linear=True, balance=_balance(raw), matrix=_matrix(raw), pattern=pattern
        )
    shape = (*size, 3) if in_colour else size
    shot = _shot(other, dng.shot_of(path))
    return Header(
        path, shape, np.dtype(np.uint16), lambda _: _decode(path), shot, orientation, sensor=sensor
    )


def _shot(other: Any, exif: Shot) -> Shot:
    """LibRaw gives the nominal time, 1/60 for 1/64. The EXIF's APEX value has the true one."""
    time, f_number, iso = map(positive, (other.shutter_speed, other.aperture, other.iso_speed))
    if exif.time and (time is None or abs(np.log2(exif.time / time)) < _SAME_TIME):
        time = exif.time
    taken = other.timestamp.timestamp() if other.timestamp else None
    return Shot(time, f_number, iso, exif.bias, exif.taken or taken or None)


def _colours(raw: Any) -> Array | None:
    """Each pixel's: 0 to 2 for red, green and blue. None for a linear DNG or a grey sensor."""
    if raw.raw_image_visible.ndim == 3 or raw.num_colors == 1:
        return None
    return np.array([0, 1, 2, 1], np.uint8)[raw.raw_colors_visible]  # LibRaw has a second green


def _blacks(raw: Any) -> Array:
    """For each of LibRaw's colours. A linear DNG has no fourth, and LibRaw gives 0 for it."""
    blacks = np.array(raw.black_level_per_channel, float)
    return (
        blacks
        if raw.raw_image_visible.ndim == 2 and raw.num_colors > 1
        else blacks[: raw.num_colors]
    )


def _balance(raw: Any) -> Array:
    for gains in raw.camera_whitebalance, raw.daylight_whitebalance:
        if min(gains[:3]) > 0:
            return np.array(gains[:3]) / gains[1]
    return np.ones(3)


def _square_size(height: int, width: int, aspect: float) -> tuple[int, int]:
    """As LibRaw stretches it: the longer side of a pixel is divided."""
    return (round(height / aspect), width) if aspect < 1 else (height, round(width * aspect))


def _matrix(raw: Any) -> Array:
    """From balanced camera channels to Rec. 709. Its rows sum to 1, so white stays white."""
    matrix = np.array(raw.color_matrix, float)[:, :3]
    if not matrix.any():
        camera = np.array(raw.rgb_xyz_matrix, float)[:3] @ rgb_to_xyz()
        matrix = np.linalg.inv(camera / camera.sum(1, keepdims=True)) if camera.any() else np.eye(3)
    return matrix / matrix.sum(1, keepdims=True)


def _decode(path: Path) -> Array:
    """RGB counts over one black level, which is kept so that noise is not cut off."""
    with _open(path) as raw:
        stored, blacks, colours = raw.raw_image_visible, _blacks(raw), _colours(raw)
        pedestal, sizes = round(blacks.mean()), raw.sizes
        span = raw.white_level - pedestal
        if colours is None:
            image = np.atleast_3d(stored)[..., : len(blacks)] - blacks.astype(np.float32)
            ceilings = ceilings_of(list(np.moveaxis(image, -1, 0)), span)
        else:
            mosaic = stored - blacks.astype(np.float32)[raw.raw_colors_visible]
            ceilings = ceilings_of([mosaic[colours == colour] for colour in range(3)], span)
            period = len(raw.raw_pattern)
            image = demosaic(mosaic, colours[:period, :period], ceilings, _NOISE)
    image = _stretched(image, _square_size(sizes.height, sizes.width, sizes.pixel_aspect), ceilings)
    image += pedestal + 0.5
    return image.clip(0, 65535, out=image).astype(np.uint16)


def ceilings_of(colours: Sequence[Array], span: float) -> Array:
    """From where each colour's counts above black may have clipped.

    Many cameras clip below the level that they state, and differently in each colour. This only
    keeps interpolation from hiding that. The level itself is found later, from the whole bracket.
    """
    ceilings = np.full(len(colours), _FUZZ * span)
    for n, values in enumerate(colours):
        bright = np.sort(values[values > span / 2])[:-_HOT_PIXELS]
        if bright.size:
            near, below = (
                np.count_nonzero(bright >= share * bright[-1]) for share in (_FUZZ, _FUZZ**2)
            )
            ceilings[n] = (
                min(ceilings[n], _FUZZ * bright[-1]) if near > 2 * (below - near) else ceilings[n]
            )
    return ceilings


def _stretched(image: Array, size: tuple[int, int], ceilings: Array | float) -> Array:
    for axis, length in enumerate(size):
        if length != image.shape[axis]:
            places = (np.arange(length) + 0.5) * image.shape[axis] / length - 0.5
            places = places.clip(0, image.shape[axis] - 1)
            before, after = (image.take(f(places).astype(int), axis) for f in (np.floor, np.ceil))
            share = np.expand_dims(places % 1, (1 - axis, 2)).astype(np.float32)
            higher = np.maximum(before, after)
            image = np.where(higher >= ceilings, higher, before + (after - before) * share)
    return image


def with_shading(header: Header) -> Sensor:
    """The file's sensor, with its lens shading as a flat field."""
    with reading(header.path), _open(header.path) as raw:
        size = raw.sizes.height, raw.sizes.width
        gains = dng.shading_gains(header.path, size, _colours(raw))
    if gains is None:
        return header.sensor
    colours = 3 if len(header.shape) == 3 else 1
    gains = _stretched(gains[..., :colours], (header.shape[0], header.shape[1]), np.inf)
    values = np.ascontiguousarray(upright(1 / gains, header.orientation))
    black = np.full(colours, header.sensor.black, np.float32)
    flat = Flat(values, np.ones(colours), np.zeros(colours), 0.0, 1, False, black)
    return replace(header.sensor, flat=flat)


def shared_sensor(frames: Array, headers: Sequence[Header]) -> Sensor:
    """Bring the frames to the middle one's black level, and give its sensor."""
    sensor = with_shading(headers[len(headers) // 2])
    assert sensor.black is not None
    for frame, header in zip(frames, headers):
        if offset := int(sensor.black - (header.sensor.black or 0)):
            frame[...] = (frame.astype(np.int32) + offset).clip(0, 65535)
    alike = all(np.array_equal(header.sensor.pattern, sensor.pattern) for header in headers)  # type: ignore[arg-type]
    return sensor if alike else replace(sensor, pattern=None)

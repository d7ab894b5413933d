"""Camera RAW files, through rawpy: linear, and in the camera's own colours."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core.colour import rgb_to_xyz
from ..core.errors import HdrError
from ..core.sensor import Sensor
from ..core.types import Array
from .header import Header, Shot, positive

SUFFIXES = {
    ".3fr", ".arw", ".cr2", ".cr3", ".crw", ".dng", ".erf", ".iiq", ".mrw", ".nef", ".nrw",
    ".orf", ".pef", ".raf", ".rw2", ".rwl", ".sr2", ".srw",
}  # fmt: skip
_CLIPPED = 65535  # marks pixels near a clipped one, until the bracket's white level is known


def available() -> bool:
    from importlib.util import find_spec

    return find_spec("rawpy") is not None


def _open(path: Path) -> Any:
    try:
        import rawpy
    except ImportError:
        raise HdrError(
            f"{path.name} is a camera RAW file, which needs the extra 'raw'. "
            'Install it: pip install ".[raw]" in the napari-hdr folder.'
        ) from None
    with path.open("rb") as file:
        raw = rawpy.RawPy()
        raw.open_buffer(file)
        return raw


def read_header(path: Path) -> Header:
    from ..core.limits import check_size

    with _open(path) as raw:
        sizes = raw.sizes
        check_size(path.name, sizes.raw_height, sizes.raw_width, 8)
        other, colour = raw.other, raw.num_colors > 1
        balance = np.array(raw.camera_whitebalance[:3], float)
        balance = balance if (balance > 0).all() else np.array(raw.daylight_whitebalance[:3], float)
        balance = balance / balance[1] if (balance > 0).all() else np.ones(3)
        black, white = float(np.mean(raw.black_level_per_channel)), float(raw.white_level)
        sensor = Sensor(round(black), white, linear=True, balance=balance, matrix=_matrix(raw))
    taken = other.timestamp.timestamp() if other.timestamp else None
    settings = (positive(v) for v in (other.shutter_speed, other.aperture, other.iso_speed))
    shot = replace(Shot(*settings), taken=taken or None)  # type: ignore[arg-type]
    shape = (sizes.height, sizes.width, 3)[: 2 + colour]
    orientation = {3: 3, 5: 8, 6: 6}.get(sizes.flip, 1)
    return Header(
        path, shape, np.dtype(np.uint16), lambda _: _develop(path), shot, orientation, sensor=sensor
    )


def _matrix(raw: Any) -> Array:
    """From balanced camera channels to Rec. 709. Its rows sum to 1, so white stays white."""
    matrix = np.array(raw.color_matrix, float)[:, :3]
    if not matrix.any():
        camera = np.array(raw.rgb_xyz_matrix, float)[:3] @ rgb_to_xyz()
        matrix = np.linalg.inv(camera / camera.sum(1, keepdims=True)) if camera.any() else np.eye(3)
    return matrix / matrix.sum(1, keepdims=True)


def _develop(path: Path) -> Array:
    """Demosaic with no scaling, and with the black level kept so that noise is not clipped."""
    import rawpy
    from scipy import ndimage

    with _open(path) as raw:
        mosaic, blacks = raw.raw_image_visible, np.array(raw.black_level_per_channel)
        top = int(mosaic.max())
        # Many cameras clip below the level that they state. Then the values pile up there.
        near, below = (np.count_nonzero(mosaic >= share * top) for share in (0.995, 0.97))
        piled = top > raw.white_level / 2 and near > 16 and near > 0.6 * below
        clipped = mosaic >= (0.995 * min(top, raw.white_level) if piled else raw.white_level)
        colours = raw.raw_colors_visible.copy() if mosaic.ndim == 2 else None
        image = raw.postprocess(
            output_color=rawpy.ColorSpace.raw, gamma=(1, 1), output_bps=16, user_flip=0,
            no_auto_bright=True, no_auto_scale=True, user_wb=[1, 1, 1, 1], user_black=0,
            user_cblack=[0, 0, 0, 0], adjust_maximum_thr=0,
        )  # fmt: skip
    if image.shape[2] == 3 and np.ptp(blacks):
        offsets = np.array([blacks[0], (blacks[1] + blacks[3]) / 2, blacks[2]]) - round(
            blacks.mean()
        )
        image = np.rint(image - offsets.astype(np.float32)).clip(0, _CLIPPED).astype(np.uint16)
    if clipped.any():
        # Demosaicing spreads a clipped value into its neighbours, in every channel.
        hit = clipped if colours is not None else clipped.any(-1)
        image[ndimage.maximum_filter(hit, 5 if colours is not None else 1)] = _CLIPPED
    return image


def shared_sensor(frames: Array, headers: Sequence[Header]) -> Sensor:
    """One black and white level for the bracket, and the middle frame's colours."""
    sensor = headers[len(headers) // 2].sensor
    assert sensor.black is not None and sensor.white is not None
    for frame, header in zip(frames, headers):
        clipped = frame == _CLIPPED
        if offset := int(sensor.black - (header.sensor.black or 0)):
            frame[...] = (frame.astype(np.int32) + offset).clip(0, _CLIPPED)
        frame[clipped | (frame > sensor.white)] = sensor.white
    return sensor

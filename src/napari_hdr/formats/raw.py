"""One camera RAW file, as linear radiance."""

from pathlib import Path

import numpy as np

from ..camera.colour import develop
from ..core.notes import Note, doubt
from ..core.types import Array
from ..loading import frames, raw
from .stored import Stored

_WORTH_A_NOTE = 0.001  # of the pixels; chosen by eye


def read(path: Path) -> Stored:
    """In counts a second, as a merge of such files is. Without a time, in counts."""
    header = frames.read_header(path)
    counts = np.atleast_3d(frames.read_pixels(header))
    sensor = raw.with_shading(header)
    assert sensor.black is not None and sensor.white is not None
    image = counts - np.float32(sensor.black)
    channels = list(np.moveaxis(image, -1, 0))
    clipped = image >= raw.ceilings_of(channels, sensor.white - sensor.black)
    if sensor.flat is not None:
        image /= sensor.flat.sensitivity(sensor.black)
    image = develop(image, sensor, clipped) if len(channels) == 3 else image[..., 0]
    seconds = header.shot.time
    unit = "counts/s" if seconds else "relative"
    return Stored(image / np.float32(seconds or 1), unit, notes=_notes_on(clipped, path))


def _notes_on(clipped: Array, path: Path) -> tuple[Note, ...]:
    share = clipped.any(-1).mean()
    if share <= _WORTH_A_NOTE:
        return ()
    text = f"{share:.1%} of {path.name} clips, and is a lower bound. Merge a bracket."
    return (doubt("clipped", text),)

"""One camera RAW file, as linear radiance."""

from pathlib import Path

import numpy as np

from ..camera.colour import develop
from ..core.notes import doubt
from ..loading import frames, raw
from .stored import Stored

_WORTH_A_NOTE = 0.001  # of the pixels


def read(path: Path) -> Stored:
    """In counts a second, as a merge of such files is. Without a time, in counts."""
    header = frames.read_header(path)
    counts = np.atleast_3d(frames.read_pixels(header))
    sensor = raw.with_shading(header)
    assert sensor.black is not None and sensor.white is not None
    image = counts - np.float32(sensor.black)
    blown = image >= raw.ceilings_of(list(np.moveaxis(image, -1, 0)), sensor.white - sensor.black)
    if sensor.flat is not None:
        image /= sensor.flat.sensitivity(sensor.black)
    image = develop(image, sensor, blown) if image.shape[-1] == 3 else image[..., 0]
    share = blown.any(-1).mean()
    note = doubt(
        "clipped", f"{share:.1%} of {path.name} clips, and is a lower bound. Merge a bracket."
    )
    unit = "counts/s" if header.shot.time else "relative"
    notes = (note,) if share > _WORTH_A_NOTE else ()
    return Stored(image / np.float32(header.shot.time or 1), unit, notes=notes)

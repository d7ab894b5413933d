"""Each format's error, size and speed, as a mean over the scenes."""

import tempfile
from pathlib import Path

import numpy as np

import napari_hdr as hdr
from napari_hdr.formats.registry import FORMATS
from napari_hdr.formats.trial import try_format

from .common import seconds, table

CASES = [(name, {}) for name in FORMATS if name not in ("picture", "ome-tiff", "exr")]
CASES += [("exr", {"precision": "half"}), ("scrgb", {"bits": 12}), ("gamma-tiff", {"bits": 12})]


def orders(format, settings):
    """How much of a ramp over 30 orders of magnitude comes back within 5%."""
    ramp = np.float32(np.geomspace(1e-15, 1e15, 3000) * np.ones((16, 1)))
    return 30 * np.mean(try_format(ramp, format, **settings).error < 0.05)


def measure(scene, format, settings):
    trial, size = try_format(scene, format, **settings), scene[..., 0].size / 1e6
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"a{FORMATS[format].suffixes[0]}"
        writing = seconds(lambda: hdr.write(path, scene, format, **settings), 2)
        reading = seconds(lambda: np.asarray(hdr.read(path)), 2)
    return (
        *100 * np.percentile(trial.error, [50, 99]),
        trial.bits,
        1000 * writing / size,
        1000 * reading / size,
    )


def run(scenes):
    header = (
        "format",
        "orders",
        "median error, %",
        "99th percentile, %",
        "bits a pixel",
        "write, ms/MP",
        "read, ms/MP",
    )
    table(
        header,
        (
            [
                " ".join([name, *map(str, settings.values())]),
                orders(name, settings),
                *np.mean([measure(s, name, settings) for s in scenes.values()], 0),
            ]
            for name, settings in sorted(CASES, key=lambda case: case[0])
        ),
    )

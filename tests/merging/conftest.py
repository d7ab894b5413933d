"""A merge through a camera that is known exactly, so that its numbers can be worked by hand."""

import numpy as np
import pytest

import napari_hdr as hdr
from napari_hdr.camera.camera import Camera
from napari_hdr.camera.noise import Noise
from napari_hdr.core.figure import Figure
from napari_hdr.core.gaps import Gaps
from napari_hdr.merging.merger import Merger


def _known_merge(
    frames,
    times,
    *,
    curve=None,
    errors=None,
    gain=2.0,
    read=3.0,
    amplified=0.0,
    rounding=0.0,
    white_source="given",
    black_error=0.0,
    time_error=0.0,
    misfit=0.0,
    frame_errors=0.0,
    weighting="noise",
    reject_outliers=False,
    **of_bracket,
):
    """A linear sensor has black at 100 and white at 1100. With a `curve`, they are 0 and 255.

    By default a frame's variance is 2 × signal + 3². A list of `frames` is one pixel's values.
    """
    if isinstance(frames, list):
        frames = np.array(frames, np.uint16 if curve is None else np.uint8)[:, None, None]
    bracket = hdr.Bracket(frames, times, **of_bracket)
    colours = 3 if bracket.rgb else 1
    black, white = (100, 1100) if curve is None else (0, 255)

    def figure(value, error=0.0, source="given"):
        return Figure.table([[(float(value), error, source)] * colours])

    camera = Camera(
        response=hdr.Response(curve, black, white, errors=errors),
        black=figure(black, black_error),
        white=figure(white, source=white_source),
        noise=Noise.table([[Noise(gain, read, amplified, rounding, misfit)] * colours]),
        noise_sources=("given", "given"),
        time_error=np.array([time_error]),
        frame_errors=np.broadcast_to(frame_errors, (1, len(bracket))),
        sensor=bracket.sensor,
        gaps=Gaps(),
        thorough=True,
    )
    merger = Merger(
        camera, bracket.plane_times, bracket.exposures, None, weighting, reject_outliers
    )
    return hdr.Merged(bracket, merger)


@pytest.fixture(scope="session")
def known_merge():
    return _known_merge

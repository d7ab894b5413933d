"""Pixels that a camera or a stitcher filled in, told from the scene's own."""

import numpy as np
import pytest

from napari_hdr.core.gaps import _full_lines
from napari_hdr.core.padding import find_padding

BLUE = 0, 0, 255


def three_frames():
    return np.uint8([20, 80, 200])[:, None, None, None] * np.ones((3, 32, 32, 3), np.uint8)


@pytest.mark.parametrize("order", [[0, 1, 2], [2, 1, 0]])
@pytest.mark.parametrize(("frame", "padding"), [(0, BLUE), (2, ())])
def test_blue_at_the_rim_is_padding_only_if_a_longer_exposure_lacks_it(order, frame, padding):
    frames = three_frames()
    frames[frame, :2] = BLUE
    assert find_padding(frames[order]) == padding


def test_a_line_is_a_gap_only_if_it_is_full_from_end_to_end():
    frames = np.full((2, 12, 8), 500, np.uint16)
    frames[:, 3] = 65535
    frames[:, 7, :6] = 65535
    assert _full_lines(frames) == (3,)

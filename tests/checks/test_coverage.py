"""How bright the frames are, and which pixels they measure."""

import numpy as np
import pytest

from napari_hdr import Bracket
from napari_hdr.checks.bracket import brightness, coverage, coverage_shares, histograms
from napari_hdr.core.sensor import Sensor

DARK, MEASURED, CLIPPED = 1, 2, 3


def bracket(short, long, dtype=np.uint8, **sensor):
    """Each value fills a column, so that any sample of the pixels has them in equal shares."""
    frames = np.array([short, long], dtype)[:, None].repeat(60, 1)
    return Bracket(frames, [1, 4], sensor=Sensor(**sensor))


def labels(*args, **options):
    return np.asarray(coverage(bracket(*args, **options)))[0].tolist()


def test_a_pixel_is_measured_if_any_frame_has_it_between_4_and_98_percent():
    short = [0, 0, 249, 251, 5]
    long = [9, 11, 255, 255, 255]
    assert labels(short, long) == [DARK, MEASURED, MEASURED, CLIPPED, DARK]


def test_a_colour_pixel_goes_by_its_brightest_colour():
    pixels = [[0, 0, 90], [255, 90, 90]]
    assert labels(pixels, pixels) == [MEASURED, CLIPPED]


def test_a_sensor_measures_from_half_a_percent_above_its_stated_black():
    found = labels([900, 900, 1900], [1004, 1006, 2000], np.uint16, black=1000, white=2000)
    assert found == [DARK, MEASURED, MEASURED]


def test_a_black_that_is_not_stated_is_the_floor_of_the_darkest_frame():
    found = labels([100, 100, 300], [104, 120, 900], np.uint16, white=1100)
    assert found == [DARK, MEASURED, MEASURED]


def test_a_scene_that_is_bright_throughout_is_not_taken_for_black():
    assert labels([500, 510], [1000, 1000], np.uint16, white=1000) == [MEASURED, MEASURED]


def test_the_shares_are_those_of_the_labels():
    shares = coverage_shares(bracket([0, 50, 50, 255], [0, 200, 200, 255]))
    assert shares == pytest.approx({"too dark": 0.25, "measured": 0.5, "clipped in all": 0.25})


def test_brightness_is_the_mean_over_white_of_the_pixels_that_are_there():
    frames = bracket([10, 30, np.nan, 20], [40, 120, 80, 80], np.float32, white=200)
    np.testing.assert_allclose(brightness(frames), [0.1, 0.4])


def test_a_histogram_has_each_frames_shares_with_the_ends_in_the_outer_bins():
    frames = bracket([-5, 10, 30, 60], [30, 60, 100, 150], np.float32, white=100)
    expected = [[0.5, 0.25, 0.25, 0], [0, 0.25, 0.25, 0.5]]
    np.testing.assert_allclose(histograms(frames, bins=4), expected)

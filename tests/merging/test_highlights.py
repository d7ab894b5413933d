"""Colours that clip in every frame."""

import numpy as np
import pytest
from pytest import approx

from napari_hdr.core.sensor import Sensor
from napari_hdr.merging.highlights import CLIPPING, keep_hue
from napari_hdr.response.errors import KNOTS, FrameErrors

ORANGE = np.array([1, 0.5, 0.2])
LEVELS = np.float32(CLIPPING)[:, None].repeat(3, 1)


def restored(highlight, around=0.8 * ORANGE, bend=0.0):
    """The middle of a highlight, in a picture that clips at 1."""
    image = np.tile(np.float32(around), (24, 24, 1))
    image[8:16, 8:16] = highlight
    return keep_hue(image, LEVELS, bend)[12, 12]


def test_a_clipped_colour_is_raised_to_the_hue_around():
    assert restored((1.4 * ORANGE).clip(0, 1)) == approx(1.4 * ORANGE, 1e-3)


def test_a_pale_highlight_gets_the_hue_around_and_stays_pale():
    assert restored([1, 0.9, 0.75]) == approx([0.75 + 0.15 * 0.8 / 0.3, 0.9, 0.75], 1e-3)


def test_a_highlight_is_made_no_more_saturated_than_what_is_around():
    assert restored([1, 0.7, 0.1]) == approx([1.4, 0.7, 0.1], 1e-3)


def test_a_highlight_is_raised_to_little_more_luminance_than_white():
    red = restored([1, 0.9, 0.4], around=[0.8, 0.1, 0.05])
    assert red @ [0.2126, 0.7152, 0.0722] == approx(1.2 * 0.99, 1e-3)


@pytest.mark.parametrize(
    ("highlight", "around"),
    [
        pytest.param([0.96, 0.7, 0.2], 0.8 * ORANGE, id="not clipped"),
        pytest.param([1, 1, 1], 0.8 * ORANGE, id="white"),
        pytest.param([1, 0.2, 0.8], 0.8 * ORANGE, id="of another hue"),
        pytest.param([1, 0.7, 0.3], 0.3 * ORANGE, id="with nothing bright around"),
        pytest.param([1, 0.4, 0.3], 0.8 * ORANGE, id="already redder"),
    ],
)
def test_a_pixel_is_left_alone_if_it_is(highlight, around):
    assert restored(highlight, around) == approx(highlight, 1e-3)


def test_each_highlight_takes_the_hue_that_is_nearest():
    image = np.tile(np.float32(0.8 * ORANGE), (12, 1200, 1))
    image[:, 600:] = 0.8 * ORANGE[::-1]
    image[3:9, 400:420] = (1.4 * ORANGE).clip(0, 1)
    image[3:9, 900:920] = (1.4 * ORANGE[::-1]).clip(0, 1)
    keep_hue(image, LEVELS, 0.0)
    assert image[6, 410] == approx(1.4 * ORANGE, 1e-2)
    assert image[6, 910] == approx(1.4 * ORANGE[::-1], 1e-2)


@pytest.mark.parametrize(("bend", "most"), [(0, 1), (2.5, 1.075), (5, 1.15), (50, 1.15)])
def test_a_colour_that_the_shoulder_lowered_is_raised_as_far_as_the_camera_bends(bend, most):
    assert restored([1, 0.3, 0.1], bend=bend) == approx([1, 0.3 * most, 0.1 * most], 1e-3)


def test_a_lamp_of_another_hue_takes_nothing_from_its_surroundings():
    assert restored([1, 0.2, 1], bend=5) == approx([1, 0.2, 1], 1e-3)


def test_a_merge_knows_how_far_its_camera_bends(known_merge):
    frames = np.tile(np.uint8([200, 100, 40]), (2, 24, 24, 1))
    frames[:, 8:16, 8:16] = 255, 80, 20
    errors = FrameErrors(np.full((len(KNOTS), 3), 0.01), bend=5, edge=0)
    merged = known_merge(frames, [1, 1], curve=np.linspace(0, 1, 256), errors=errors)
    assert 255 * merged.radiance[12, 12] == approx([255, 80 * 1.15, 20 * 1.15], 1e-3)


def test_a_raw_highlight_is_white_and_not_pink(known_merge):
    sensor = Sensor(balance=np.array([2, 1, 1.5]))
    merged = known_merge([[700, 1100, 900], [1100] * 3], [1, 4], sensor=sensor)
    assert merged.radiance[0, 0] == approx([1200] * 3)


def test_a_mosaic_is_interpolated_anew_from_what_was_measured(known_merge):
    pattern = np.array([[0, 1], [1, 2]])
    measured = np.tile(pattern, (4, 4))[..., None] == np.arange(3)
    frames = np.uint16([np.where(measured, [300, 500, 400], 150)] * 2)
    merged = known_merge(frames, [1, 1], sensor=Sensor(balance=np.ones(3), pattern=pattern))
    np.testing.assert_allclose(merged.radiance, np.tile([200, 400, 300], (8, 8, 1)), 1e-3)

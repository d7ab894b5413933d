import numpy as np
import pytest
from cameras import BAYER

from napari_hdr.core.demosaic import demosaic, measured

COLOUR = np.float32([0.5, 1, 0.25])
NEVER = np.full(3, np.inf)


def through_a_mosaic(image, ceilings=NEVER):
    mosaic, _ = measured(image, BAYER)
    return demosaic(np.minimum(mosaic, ceilings.max()), BAYER, ceilings, 0.01)


@pytest.mark.parametrize("axis", [0, 1])
def test_an_edge_comes_back_without_a_zip_or_false_colour(axis):
    grey = np.where(np.indices((12, 12))[axis] < 6, 100, 900)
    image = np.float32(grey[..., None] * COLOUR)
    np.testing.assert_allclose(through_a_mosaic(image), image, 2e-3)


def test_each_pixel_keeps_the_value_that_it_measured():
    image = np.random.default_rng(0).random((7, 9, 3), np.float32)
    found = through_a_mosaic(image)
    assert (found[::2, ::2, 0] == image[::2, ::2, 0]).all()
    assert (found[::2, 1::2, 1] == image[::2, 1::2, 1]).all()
    assert (found[1::2, 1::2, 2] == image[1::2, 1::2, 2]).all()


@pytest.mark.parametrize(("colour", "place", "beside"), [(0, (4, 4), 9), (1, (4, 5), 5)])
def test_beside_a_clipped_value_that_colour_is_clipped_and_no_other(colour, place, beside):
    image = np.full((10, 10, 3), 100, np.float32)
    image[(*place, colour)] = 1000
    clipped = through_a_mosaic(image, np.full(3, 1000)) >= 1000
    assert clipped.sum((0, 1)).tolist() == [beside * (n == colour) for n in range(3)]


def test_a_clipped_green_gives_no_detail_to_the_other_colours():
    image = np.full((10, 10, 3), 100, np.float32)
    image[4, 5, 1] = 1000
    np.testing.assert_allclose(through_a_mosaic(image, np.full(3, 1000))[..., ::2], 100, 1e-5)


def test_noise_in_a_dark_green_is_not_magnified_by_a_bright_red():
    image = np.ones((10, 10, 3), np.float32) * [1000, 1, 1]
    image[4, 5, 1] = 2
    assert np.ptp(through_a_mosaic(image)[..., 0]) < 8


def test_a_part_that_starts_at_an_odd_place_has_its_own_pattern():
    image = np.ones((2, 2, 1)) * [10, 20, 30]
    mosaic, pattern = measured(image, BAYER, origin=(0, 1))
    assert (mosaic.tolist(), pattern.tolist()) == ([[20, 10], [30, 20]], [[1, 0], [2, 1]])

"""The steps of Reinhard et al. (2005), section 4.7, each on a variance or readings made up."""

import numpy as np
import pytest

from napari_hdr.ghosts.segments import choose_exposures, find_segments
from napari_hdr.merging.readings import Readings

LIMITS = np.array([40, 1000, 10])  # what each of three exposures holds


def test_the_variance_is_reduced_by_ten_before_the_threshold():
    variance = np.zeros((200, 200), np.float32)
    variance[50:54, 50:54] = 1  # a mean of 0.16
    variance[150:154, 150:155] = 1  # and of 0.2
    labels = find_segments(variance, 0.18)
    assert (labels[52, 52], labels[152, 152]) == (0, 1)


def test_a_ghost_is_smeared_over_a_disc_of_three_reduced_pixels():
    variance = np.zeros((195, 203), np.float32)
    variance[100:110, 100:110] = 1
    rows, columns = np.indices(variance.shape) // 10
    np.testing.assert_array_equal(
        find_segments(variance, 0.18), np.hypot(rows - 10, columns - 10) <= 3
    )


def test_regions_of_either_kind_under_a_thousandth_of_the_image_are_absorbed():
    variance = np.zeros((2000, 2000), np.float32)
    variance[100:110, 100:110] = variance[500:1000, 500:1000] = 1
    variance[550:660, 550:660] = 0  # smearing leaves 25 of the 40,000 reduced pixels
    variance[750:900, 750:900] = 0  # and here 81
    labels = find_segments(variance, 0.18)
    assert (labels[105, 105], labels[605, 605], labels[825, 825]) == (0, 1, 0)


def readings_with(mean, spread):
    """Three frames with no noise, whose variance is two thirds of the spread squared."""
    radiance = np.float32([mean * (1 + side * spread) for side in (-1, 0, 1)])[..., None]
    ones = np.ones_like(radiance)
    return Readings(radiance, 0 * ones, ones / 3, ones < 0, ones > 0, ones, 0 * ones)


@pytest.mark.parametrize(
    ("radiance", "highlights", "chosen"),
    [(5, 0, 2), (30, 0, 0), (100, 0, 1), (5000, 0, 1), (5, 1, 2), (5, 3, 1)],
)
def test_a_segment_takes_the_longest_exposure_that_holds_all_but_2_percent(
    radiance, highlights, chosen
):
    mean = np.full((10, 10), float(radiance))
    mean[0, :highlights] = 500
    forced = choose_exposures(readings_with(mean, 0.9), LIMITS, 0.18)
    np.testing.assert_allclose(forced.mean((1, 2)), np.eye(3)[chosen], atol=1e-6)


def test_the_exposure_has_to_hold_the_brightest_colour():
    grey = readings_with(np.full((10, 10), 5.0), 0.9)
    red = grey._replace(radiance=grey.radiance * np.float32([3, 1, 1]))
    assert choose_exposures(red, LIMITS, 0.18)[:, 5, 5].argmax() == 0


def test_each_segment_chooses_for_itself():
    mean, spread = np.full((10, 200), 5.0), np.zeros((10, 200))
    mean[:, 100:] = 30
    spread[:, :10] = spread[:, -10:] = 0.9
    forced = choose_exposures(readings_with(mean, spread), LIMITS, 0.18)
    assert (forced[:, 5, 5].argmax(), forced[:, 5, -5].argmax()) == (2, 0)


def test_the_exposure_is_mixed_in_by_the_variance_over_the_threshold():
    """That is widened by 2 pixels and smoothed over 3. Outside the segment nothing is mixed in."""
    spread = np.full((10, 60), 0.3)  # a variance of a third of the threshold
    spread[:, :10] = 0.9
    share = choose_exposures(readings_with(np.full((10, 60), 5.0), spread), LIMITS, 0.18)[2, 5]
    expected = [1] * 11 + [7 / 9, 5 / 9] + [1 / 3] * 27 + [0] * 20
    np.testing.assert_allclose(share, expected, atol=1e-4)

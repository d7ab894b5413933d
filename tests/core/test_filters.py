"""Filters and pyramids, against SciPy's."""

import numpy as np
import pytest
from cameras import scene
from scipy import ndimage

from napari_hdr.core import filters, pyramids

BINOMIAL = np.array([1, 4, 6, 4, 1]) / 16


def test_shrinking_is_the_mean_of_blocks():
    image = scene(12, 18)
    np.testing.assert_allclose(
        filters.shrink(image, 3), image.reshape(4, 3, 6, 3, 3).mean((1, 3)), 1e-5
    )


def test_a_block_at_the_edge_is_the_mean_of_what_it_has_and_non_numbers_are_zero():
    image = np.float32([[4, np.nan, 5], [np.inf, 4, 7], [1, 3, 9]])
    assert filters.shrink(image, 2).tolist() == [[2, 6], [2, 9]]


def test_enlarging_is_bilinear():
    small = scene(10, 12, rgb=False)
    expected = ndimage.zoom(small, 3, order=1, grid_mode=True, mode="nearest")
    np.testing.assert_allclose(filters.enlarge(small, 3, (30, 36)), expected, 1e-4)


def test_labels_are_enlarged_unmixed_and_cut_to_size():
    assert filters.enlarge_labels(np.array([[1, 5]]), 2, (2, 3)).tolist() == [[1, 1, 5]] * 2


def test_labels_are_resampled_from_the_nearest_and_are_zero_outside():
    moved = filters.resample_labels(np.array([[1, 5, 9]]), np.eye(2), np.array([0, 0.7]), (1, 3))
    assert moved.tolist() == [[5, 9, 0]]


def test_the_exact_blur_is_a_gaussian_with_repeated_edges():
    image = scene(20, 30, rgb=False)
    expected = ndimage.gaussian_filter(image, 2, mode="nearest", truncate=3)
    np.testing.assert_allclose(filters.gaussian(image, 2), expected, 1e-4)


@pytest.mark.parametrize("sigma", [2, 6, 15])
def test_the_quick_blur_spreads_a_line_by_sigma_and_keeps_colours_apart(sigma):
    widths = []
    for column in range(95, 105):  # a wide blur is done on blocks, so try each place in one
        image = np.zeros((4, 200, 3), np.float32)
        image[:, column, 0] = 1
        profile = filters.blur(image, sigma)[2]
        assert profile.sum(0) == pytest.approx([1, 0, 0], abs=1e-3)
        widths.append(profile[:, 0] @ (np.arange(200) - column) ** 2)
    assert np.sqrt(np.mean(widths)) == pytest.approx(sigma, rel=0.025)


@pytest.mark.parametrize("channels", [1, 3])
def test_halving_is_the_binomial_filter(channels):
    image = expected = scene(21, 30)[..., :channels]
    for axis in 0, 1:
        expected = ndimage.convolve1d(expected, BINOMIAL, axis, mode="nearest")
    np.testing.assert_allclose(pyramids.halve(image), expected[::2, ::2], 1e-5)


def doubled(small):
    """Burt and Adelson's EXPAND: zeros between the pixels, and then four times the filter."""
    small = np.pad(small, ((1, 1), (1, 1), (0, 0)), "edge")
    large = np.zeros((2 * small.shape[0], 2 * small.shape[1], small.shape[2]))
    large[::2, ::2] = small
    for axis in 0, 1:
        large = ndimage.convolve1d(large, 2 * BINOMIAL, axis, mode="constant")
    return large[2:-2, 2:-2]


@pytest.mark.parametrize("channels", [1, 3])
def test_detail_is_what_the_doubled_level_lacks_and_collapsing_adds_it_back(channels):
    fine = np.ascontiguousarray(scene(12, 16)[..., :channels])
    coarse = np.ascontiguousarray(scene(6, 8, seed=1)[..., :channels])
    weight = np.random.default_rng(0).random((12, 16, 1), np.float32)
    total = np.ones_like(fine)
    pyramids.add_detail(total, fine, coarse, weight, 0.5)
    np.testing.assert_allclose(total, 1 + 0.5 * weight * (fine - doubled(coarse)), atol=1e-3)
    collapsed = pyramids.collapse([np.zeros((24, 32, channels), np.float32), fine.copy(), coarse])
    np.testing.assert_allclose(collapsed, doubled(fine + doubled(coarse)), 1e-4)

"""Statistics of one image, errors between two, and choosing which of them suit."""

import numpy as np
import pytest
from cameras import LUMA, scene
from scipy import signal

import napari_hdr as hdr
from napari_hdr.metrics.compare import as_displayed, compare, meaning

LIGHT = scene(24, 32)
PICTURE = LIGHT / (LIGHT + 16)
RADIANCES = (False, False)


def test_dynamic_range_leaves_out_the_ends_and_what_is_no_light():
    light = np.append(np.geomspace(1, 1e5, 1001), [0, -1, np.inf, np.nan])[None]
    assert hdr.metrics.dynamic_range(light, ignore=10) == pytest.approx(4)
    assert hdr.metrics.dynamic_range(light) == pytest.approx(4.99)
    assert hdr.metrics.dynamic_range(np.zeros((2, 2))) == 0


def test_dynamic_range_is_that_of_luminance():
    green_and_blue = [[[0, 1, 0], [0, 0, 1]]]
    expected = np.log10(0.7152 / 0.0722)
    assert hdr.metrics.dynamic_range(green_and_blue, ignore=0) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("picture", "bits"),
    [
        (np.arange(256, dtype=np.uint8).reshape(16, 16), 8),
        (np.uint16([[0, 0, 20_000, 40_000]]), 1.5),
        ([[np.nan, -1, 1, 2]], 1),
        ([[[1.0, 0, 0], [0, 1, 0]]], 1),
    ],
    ids=["every level", "16 bits", "out of range", "colour"],
)
def test_entropy_is_in_bits_over_256_levels(picture, bits):
    assert hdr.metrics.entropy(picture) == pytest.approx(bits)


def test_nrstd_is_the_noise_over_the_range_of_the_mean_channel():
    noise = np.random.default_rng(0).normal(0, 0.3, (200, 200, 3))
    image = 1e6 + np.linspace(0, 10, 200)[:, None] + noise
    assert hdr.metrics.nrstd(image) == pytest.approx(0.3 / 3**0.5 / 10, 0.03)
    assert hdr.metrics.nrstd(np.ones((8, 8))) == 0


def test_nrstd_is_pirinens_equation_6_1():
    image = np.random.default_rng(0).exponential(1, (60, 60))
    wavelet = np.array([0.035, 0.085, -0.135, -0.460, 0.807, -0.333])
    detail = signal.convolve2d(image, np.outer(wavelet, wavelet), "same", "symm")
    smooth = signal.convolve2d(image, np.full((7, 7), 1 / 49), "same", "symm")
    expected = np.median(np.abs(detail)) / 0.6745 / np.ptp(smooth)
    assert hdr.metrics.nrstd(image) == pytest.approx(expected, 0.02)


def test_the_error_in_stops_is_a_root_mean_square_where_both_are_lit():
    reference = [[1, 1, 1, 0, -1]]
    test = [[2, 4, 32, 1, -8]]
    assert hdr.metrics.stops_error(reference, test) == pytest.approx(np.sqrt((1 + 4 + 25) / 3))
    rescaled = hdr.metrics.stops_error(reference, test, rescale=True)
    assert rescaled == pytest.approx(np.sqrt((1 + 0 + 9) / 3))
    assert np.isnan(hdr.metrics.stops_error([[0]], [[1]]))


def test_dalys_error_is_a_root_mean_square_after_his_nonlinearity():
    at_2, at_100 = 2 / (2 + 25.2**0.63), 100 / (100 + 1260**0.63)
    expected = np.sqrt((at_2**2 + (at_100 - at_2) ** 2) / 2)
    assert hdr.metrics.daly_error([[0, 100]], [[2, 2]]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("other", "message"), [(LIGHT[1:], "one size"), (np.stack([LIGHT] * 2), "one plane")]
)
def test_two_sizes_or_a_stack_are_refused(other, message):
    with pytest.raises(hdr.HdrError, match=message):
        hdr.metrics.stops_error(LIGHT, other)


def test_two_radiances_are_compared_in_stops_and_under_the_first_ones_curve():
    found = compare(LIGHT, 2 * LIGHT, RADIANCES)
    np.testing.assert_allclose(found.maps["stops"], 1, 1e-6)
    assert found.maps["daly"].min() > 0
    assert found.figures["error, stops"] == pytest.approx(1)
    assert found.figures["ΔE"] > 5
    assert found.figures["over ΔE 2, %"] == 100
    assert "dynamic range of second, orders" in found.figures
    assert all(meaning(figure) for figure in found.figures)


def test_rescaling_takes_out_a_difference_of_units():
    figures = compare(LIGHT, 50 * LIGHT, RADIANCES, rescale=True).figures
    assert (figures["error, stops"], figures["ΔE"]) == pytest.approx((0, 0), abs=1e-3)
    first, second = as_displayed(LIGHT, 50 * LIGHT, RADIANCES, rescale=True)
    np.testing.assert_allclose(first, second, atol=1e-4)


@pytest.mark.parametrize("further", [{"distance": 3}, {"dpi": 600}])
def test_two_pictures_are_compared_by_colour_from_the_given_view(further):
    noisy = PICTURE + np.random.default_rng(0).normal(0, 0.03, PICTURE.shape)
    near, far = (compare(PICTURE, noisy, (True, True), **view).figures for view in ({}, further))
    assert far["ΔE"] == near["ΔE"]
    assert far["S-CIELAB"] < 0.7 * near["S-CIELAB"]
    assert "entropy of first, bits" in near and "error, stops" not in near


def test_radiance_and_its_picture_get_tmqi_in_either_order_if_they_are_large_enough():
    light = scene(176, 176) @ LUMA
    picture = light / (light + 16)
    forwards = compare(light, picture, (False, True))
    assert forwards.figures["TMQI"] == compare(picture, light, (True, False)).figures["TMQI"] > 0.8
    assert forwards.maps["fidelity"].shape == light.shape
    assert "TMQI" not in compare(LIGHT, PICTURE, (False, True)).figures

"""Okuda and Adami's prediction of radiance from its picture."""

import numpy as np
import pytest
from cameras import LUMA

from napari_hdr.formats.prediction import (
    Hill,
    fit_hill,
    fit_polynomial,
    fit_saturation,
    inverse_hill,
    predict_by_polynomial,
    predict_by_saturation,
)

LEVELS = np.linspace(0.02, 0.9, 3200)
PIXELS = np.random.default_rng(0).integers(60, 230, (400, 3)) / 255


def over_luminance(pixels):
    return pixels / (pixels @ LUMA)[:, None]


def linear(pixels):
    return ((pixels + 0.055) / 1.055) ** 2.4


@pytest.mark.parametrize("knee", [0.5, 0.8125])
def test_the_hill_function_is_found_and_ends_where_the_radiance_scatters(knee):
    radiance = 3 * (LEVELS / (1 - LEVELS)) ** (1 / 1.5)
    above = knee <= LEVELS
    radiance[above] = radiance[~above][-1] + 40 * (LEVELS[above] - knee)
    radiance[above] += 2 * (-1) ** np.arange(above.sum())
    hill = fit_hill(LEVELS, radiance)
    assert (hill.k, hill.n, hill.knee) == pytest.approx((3, 1.5, knee), 0.01)
    assert hill.slope == pytest.approx(40, 0.35)


def test_the_fit_is_the_closed_form_of_equation_9():
    levels = np.array([0.1, 0.3, 0.45, 0.7, 0.9])
    radiance = np.array([0.2, 1.5, 1.1, 6.0, 40.0])
    x, y, m = np.log(radiance), np.log(levels / (1 - levels)), len(levels)
    spread = m * (y @ y) - y.sum() ** 2
    k = np.exp(((y @ y) * x.sum() - y.sum() * (x @ y)) / spread)
    n = spread / (m * (x @ y) - y.sum() * x.sum())
    assert fit_hill(levels, radiance) == pytest.approx((k, n, 1, 0))


def test_the_inverse_is_equation_3_up_to_the_knee_and_then_a_line():
    found = inverse_hill(np.array([0.2, 0.5, 0.8, 0.9]), Hill(k=3, n=2, knee=0.8, slope=40))
    np.testing.assert_allclose(found, [1.5, 3, 6, 10])


def test_black_and_white_predict_a_finite_radiance():
    found = inverse_hill(np.array([0.0, 1.0]), Hill(k=1, n=1, knee=1))
    np.testing.assert_allclose(found, [1 / 511, 511])


def test_a_negative_still_gets_a_rising_curve():
    noise = 1 + 0.5 * (-1) ** np.arange(len(LEVELS)) * (LEVELS > 0.5)
    hill = fit_hill(LEVELS, noise * (1 - LEVELS))
    assert hill.knee == 0.5
    assert hill.n > 0 and hill.slope == 0


def test_a_picture_that_scatters_from_its_darkest_level_is_fitted_whole():
    levels = np.array([0.505, 0.51, 0.8, 0.9])
    hill = fit_hill(levels, np.array([0.1, 3, 4, 9]))
    assert hill.knee == 0.5
    assert 0.3 < hill.k < 1


def test_wards_alpha_and_beta_are_found_and_give_the_colours_back():
    seen = over_luminance(linear(PIXELS))
    saturation = 1 - seen.min(1, keepdims=True)
    colours = 1 + (seen - 1) * 0.8 * saturation**1.4 / saturation
    assert fit_saturation(PIXELS, colours) == pytest.approx([0.8, 1.4], 1e-3)
    np.testing.assert_allclose(predict_by_saturation(PIXELS, [0.8, 1.4]), colours, atol=2e-3)


def test_nearly_grey_pixels_have_no_say_in_wards_fit():
    grey = 0.5 + np.random.default_rng(1).normal(0, 0.002, PIXELS.shape)
    colours = over_luminance(linear(PIXELS))
    found = fit_saturation(np.vstack([PIXELS, grey]), np.vstack([colours, colours]))
    assert found == pytest.approx([1, 1], 1e-3)
    assert fit_saturation(grey, colours) == [1, 1]


def test_no_saturation_makes_a_channel_negative():
    assert predict_by_saturation(PIXELS, [5, 1]).min() == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize("power", [1, 3])
def test_the_polynomial_finds_a_curve_that_is_not_srgbs(power):
    colours = over_luminance(PIXELS**power)
    found = predict_by_polynomial(PIXELS, fit_polynomial(PIXELS, colours))
    assert np.abs(found / colours - 1).mean() < 0.02


def test_the_polynomial_is_equation_18s_weighted_least_squares_in_three_rounds():
    """No polynomial fits these colours, so the weights decide which is best."""
    colours = over_luminance(PIXELS**2 * np.random.default_rng(1).uniform(0.5, 2, PIXELS.shape))
    bell = np.exp(-((PIXELS @ LUMA - 0.5) ** 2) / (2 * 0.3**2))[:, None]
    curve = linear(PIXELS)
    for _ in range(3):
        light = (curve @ LUMA)[:, None]
        weights = bell / (light * (colours + 0.3))
        best = np.polyfit(PIXELS.ravel(), (colours * light).ravel(), 5, w=weights.ravel())
        curve = np.polyval(best, PIXELS)
    found = np.polyval(fit_polynomial(PIXELS, colours)[::-1], PIXELS)
    np.testing.assert_allclose(found, curve, 1e-3)


def test_the_polynomial_is_equation_17_but_never_falls():
    pixel = np.array([[0.2, 0.4, 1.0]])
    expected = over_luminance(np.array([[0.16, 0.24, 0.25]]))  # x − x² is highest at 0.5
    np.testing.assert_allclose(predict_by_polynomial(pixel, [0, 1, -1]), expected, 1e-3)
    assert predict_by_polynomial(pixel, [-0.3, 1]).min() > 0


def test_one_lamp_does_not_steepen_the_line_in_the_highlights():
    levels = np.array([0.1, 0.3, 0.505, 0.505, 0.7, 0.8, 0.9])
    radiance = np.array([1 / 9, 3 / 7, 0.1, 200, 3, 4, 1000])
    assert fit_hill(levels, radiance) == pytest.approx((1, 1, 0.5, 10), 1e-4)


def test_saturation_that_falls_as_the_pictures_rises_gets_the_least_beta():
    seen = over_luminance(linear(PIXELS))
    saturation = 1 - seen.min(1, keepdims=True)
    colours = 1 + (seen - 1) * (1 - saturation) / saturation
    assert fit_saturation(PIXELS, colours)[1] == 0.2

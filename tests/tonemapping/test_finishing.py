"""Black and white points, equalisation and gamma, against Singnoo's equations."""

import dask.array as da
import numpy as np
import pytest
from cameras import LUMA
from scipy import ndimage

import napari_hdr as hdr
from napari_hdr.core.colour import srgb_decode

RAMP = np.linspace(0.2, 0.6, 10_000, dtype=np.float32).reshape(100, 100)
# Its levels' mean is 5/16, their mean log2 is −2, and their mean luminance is BACKGROUND.
DARK = np.float32([[0.125, 0.5]])
BACKGROUND = srgb_decode(DARK).mean()


@pytest.mark.parametrize(
    ("name", "gamma"),
    [
        ("entropy", 1 / np.log(4)),
        ("linear-fit", (0.5 + 0.62) / 1.62),
        ("sigmoid-fit", 1.071 - 0.1827 * np.log(2.005 / (0.5 - 0.1434) - 1)),
        ("moroney", 2.5 ** ((5 / 16 - 0.5) / 0.5)),
        ("ciecam97s", 0.69 * (1 + BACKGROUND**0.5) / 2),
        ("ciecam02", 0.69 * (1.48 + BACKGROUND**0.5) / 2),
    ],
)
def test_each_predictor_is_its_formula_and_brightens_a_dark_image(name, gamma):
    finished = hdr.finish(np.dstack([DARK] * 3), auto_gamma=name)
    assert finished.gamma == pytest.approx(gamma, 1e-3) and finished.gamma < 1
    np.testing.assert_allclose(finished.image[..., 0], DARK**gamma, 1e-3)


def test_moroneys_local_exponent_follows_the_blurred_negative():
    image = np.random.default_rng(0).uniform(0.1, 0.4, (60, 100)) + 0.5 * (np.arange(100) > 50)
    mask = 1 - ndimage.gaussian_filter(image, 2, mode="nearest")
    found = hdr.finish(image, auto_gamma="moroney-local", gamma=0.8).image
    np.testing.assert_allclose(found, image ** (0.8 * 2 ** ((0.5 - mask) / 0.5)), atol=2e-3)


def test_moroneys_mask_is_of_the_whole_plane_however_large(monkeypatch):
    whole = hdr.finish(RAMP, auto_gamma="moroney-local").image
    monkeypatch.setattr("napari_hdr.core.planes.HUGE", 1000)
    monkeypatch.setattr("napari_hdr.core.planes.TILE", 50)
    lazy = hdr.finish(da.from_array(RAMP, 50), auto_gamma="moroney-local").image
    np.testing.assert_allclose(lazy.compute(), whole, 1e-5)


@pytest.mark.parametrize(
    ("level", "name", "gamma"),
    [
        (0, "entropy", 0.2),
        (1, "entropy", 4),
        (0, "linear-fit", (1 / np.log2(255) + 0.62) / 1.62),
        (0, "sigmoid-fit", 1.071 - 0.1827 * np.log(99)),
        (1, "sigmoid-fit", 1.071 + 0.1827 * np.log(99)),
    ],
)
def test_a_black_or_a_white_picture_gets_a_bounded_gamma(level, name, gamma):
    assert hdr.finish(np.full((2, 2), float(level)), auto_gamma=name).gamma == pytest.approx(gamma)


@pytest.mark.parametrize("gamma", [0.5, 2])
def test_gamma_is_an_exponent_and_multiplies_the_predicted_one(gamma):
    np.testing.assert_allclose(hdr.finish(RAMP, gamma=gamma).image, RAMP**gamma, 1e-5)
    both = hdr.finish(DARK, gamma=gamma, auto_gamma="entropy")
    assert both.gamma == pytest.approx(gamma / np.log(4), 1e-3)


@pytest.mark.parametrize(
    ("settings", "black", "white"),
    [
        ({"black_point": 10, "white_point": 90}, 0.24, 0.56),
        ({"black_point": 10}, 0.24, 1),
        ({"white_point": 90}, 0, 0.56),
    ],
)
def test_black_and_white_points_are_percentiles(settings, black, white):
    expected = ((RAMP - black) / (white - black)).clip(0, 1)
    np.testing.assert_allclose(hdr.finish(RAMP, **settings).image, expected, atol=1e-3)


def test_an_even_picture_is_not_stretched():
    even = np.full((4, 4), 0.3)
    np.testing.assert_allclose(hdr.finish(even, black_point=5, white_point=95).image, 0.3)


def test_equalising_makes_the_levels_even():
    found = hdr.finish(RAMP**2, equalise=True).image
    np.testing.assert_allclose(found.ravel(), np.linspace(0, 1, 10_000), atol=0.01)


def test_equalising_counts_a_level_among_those_at_or_below_it():
    found = hdr.finish(np.float32([[0, 0, 0, 1]]), equalise=True).image
    np.testing.assert_allclose(found, [[0.75, 0.75, 0.75, 1]])


@pytest.mark.parametrize("settings", [{"equalise": True}, {"black_point": 1, "white_point": 99}])
def test_gamma_is_predicted_from_the_levels_that_the_other_steps_leave(settings):
    """They are spread evenly, and Moroney's exponent for a mean of a half is 1."""
    assert hdr.finish(RAMP, auto_gamma="moroney", **settings).gamma == pytest.approx(1, 0.01)


def test_gamma_acts_on_luma_and_keeps_the_ratios_of_a_colour_that_fits():
    colours = np.float32([[[0.3, 0.2, 0.1], [0.95, 0.2, 0.1]]])
    luma = colours @ LUMA
    found = hdr.finish(colours, gamma=0.5).image
    np.testing.assert_allclose(found @ LUMA, luma**0.5, 1e-4)
    np.testing.assert_allclose(found[0, 0], colours[0, 0] / luma[0, 0] ** 0.5, 1e-4)


def test_all_planes_of_a_stack_have_the_same_points():
    found = hdr.finish(np.stack([RAMP, RAMP + 0.4]), black_point=10, white_point=90).image
    np.testing.assert_allclose(found[0], ((RAMP - 0.28) / 0.64).clip(0), atol=1e-3)


@pytest.mark.parametrize("gamma", [1, 2])
def test_an_8_bit_picture_runs_from_0_to_1(gamma):
    found = hdr.finish(np.uint8([[0, 51, 255]]), gamma=gamma).image
    np.testing.assert_allclose(found, [[0, 0.2**gamma, 1]], 1e-5)


def test_no_number_is_black():
    found = hdr.finish(np.float32([[np.nan, 0.25, 0.5]]), white_point=99.99).image
    np.testing.assert_allclose(found, [[0, 0.5, 1]], 1e-3)


def test_a_tone_mapped_picture_keeps_what_it_knows():
    picture = hdr.tonemap(RAMP, "durand")
    assert hdr.finish(picture) is picture
    finished = hdr.finish(picture, gamma=0.5)
    assert finished.operator == "durand" and finished.has_curve
    assert not hdr.finish(RAMP, gamma=0.5).has_curve

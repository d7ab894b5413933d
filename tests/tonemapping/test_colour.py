"""Saturation, gamut and white balance, which all operators share."""

import numpy as np
import pytest
from cameras import GAMMA, LUMA, TIMES, gamma_frames, scene

import napari_hdr as hdr
from napari_hdr.core.colour import srgb_decode
from napari_hdr.tonemapping.render import with_chrominance

LIGHT = scene(48, 64)
ORANGE_AND_WHITE = np.float32([[[4, 1, 0.5], [3, 3, 3]]])
ORANGE_LUMINANCE = ORANGE_AND_WHITE[0, 0] @ LUMA


def linearly(image, **settings):
    return srgb_decode(hdr.tonemap(image, "linear", white=100, **settings).image)


def lit_by(colour):
    """A grey ramp, whose first rows are far from white."""
    return np.float32(colour) * np.linspace(1, 8, 20, dtype="f4")[:, None, None].repeat(20, 1)


@pytest.fixture(scope="module")
def luma_chroma():
    return hdr.merge_luma_chroma(hdr.Bracket(gamma_frames(LIGHT), TIMES), GAMMA)


@pytest.mark.parametrize("saturation", [0, 0.5, 1, 1.5])
def test_saturation_is_the_exponent_of_the_colour_ratios(saturation):
    ratios = ORANGE_AND_WHITE[0, 0] / ORANGE_LUMINANCE
    expected = np.fmin(ratios**saturation * ORANGE_LUMINANCE / 3, 1)
    found = linearly(ORANGE_AND_WHITE, saturation=saturation)[0, 0]
    np.testing.assert_allclose(found, expected, 1e-3)


def test_colour_by_chrominance_keeps_luminance_and_hue():
    red, green, blue = colour = linearly(ORANGE_AND_WHITE, colour="chrominance")[0, 0]
    assert red == pytest.approx(1, 1e-3)
    assert colour @ LUMA == pytest.approx(ORANGE_LUMINANCE / 3, 1e-3)
    assert (green - blue) / (red - blue) == pytest.approx(0.5 / 3.5, 1e-3)


def test_colour_by_chrominance_leaves_what_fits_and_whitens_what_is_too_bright():
    light = np.float32([[[0.4, 0.1, 0.05], [1, 1, 1], [40, 10, 5]]])
    found = srgb_decode(hdr.tonemap(light, "linear", white=50, colour="chrominance").image)
    np.testing.assert_allclose(found[0, ::2], [light[0, 0], [1, 1, 1]], 1e-3)


@pytest.mark.parametrize(
    ("operator", "usual", "other"),
    [
        ("auto", "chrominance", "ratio"),
        ("anchoring", "chrominance", "ratio"),
        ("drago", "ratio", "chrominance"),
    ],
)
def test_each_operator_has_its_usual_way_with_colour(operator, usual, other):
    def picture(**settings):
        return hdr.tonemap(LIGHT * [3, 1, 1], operator, **settings).image

    np.testing.assert_array_equal(picture(), picture(colour=usual))
    assert np.abs(picture() - picture(colour=other)).max() > 0.05


def test_chrominance_is_cut_by_the_channel_that_first_meets_black_or_white():
    colour = np.array([0.4, -0.2, 0.1])
    found = with_chrominance(np.array([0.5, 0.8, 0.05]), np.array([colour] * 3))
    np.testing.assert_allclose(
        found, [0.5 + colour, 0.8 + colour / 2, 0.05 + colour / 4], atol=1e-6
    )


@pytest.mark.parametrize("saturation", [1, 0.5])
def test_the_luminance_chrominance_path_ends_with_its_own_chrominance(luma_chroma, saturation):
    image = hdr.tonemap(luma_chroma, "histogram", saturation=saturation).image
    red_over_blue = (image[..., 0] - image[..., 2]) / 2
    assert np.median(np.abs(red_over_blue - saturation * luma_chroma.chrominance[..., 0])) < 1e-4
    grey = hdr.tonemap(luma_chroma.luminance, "histogram").image
    np.testing.assert_allclose(image.mean(-1), grey, atol=1e-4)


@pytest.mark.parametrize("settings", [{"colour": "ratio"}, {"temperature": 4000}])
def test_ratios_or_a_white_balance_take_that_path_through_rgb(luma_chroma, settings):
    found, expected = (linearly(each, **settings) for each in (luma_chroma, luma_chroma.radiance))
    np.testing.assert_allclose(found, expected, atol=1e-5)


@pytest.mark.parametrize(
    ("light", "settings"),
    [
        ([1.845, 0.826, 0.233], {"temperature": 2856, "tint": -0.15}),  # CIE illuminant A in sRGB
        ([1.176, 0.976, 0.722], {"temperature": 5000}),  # and D50
        ([0.5, 1, 0.7], {"grey": "3, 4"}),
    ],
)
def test_white_balance_makes_the_light_grey_and_keeps_its_luminance(light, settings):
    plain, balanced = (linearly(lit_by(light), **own)[2, 2] for own in ({}, settings))
    np.testing.assert_allclose(balanced, plain @ LUMA, 0.05)
    assert balanced @ LUMA == pytest.approx(plain @ LUMA, 1e-3)


@pytest.mark.parametrize("colour", [[0.2, 0.3, 1], [1, 0, 0], [0, 1, 0]])
def test_white_balance_keeps_the_luminance_of_any_colour(colour):
    plain, balanced = (linearly(lit_by(colour), temperature=t)[0, 0] for t in (6500, 3000))
    assert balanced @ LUMA == pytest.approx(plain @ LUMA, 1e-3)


@pytest.mark.parametrize("picked", [{}, {"grey": "3 4"}])
def test_a_higher_temperature_warms_and_a_higher_tint_takes_out_green(picked):
    def colour(**settings):
        return linearly(lit_by([1, 1, 1]), **settings, **picked)[2, 2]

    assert (np.diff(colour(temperature=9000)) < -0.005).all()
    assert (np.diff(colour(temperature=4000)) > 0.005).all()
    assert colour(tint=0.5).argmin() == colour(tint=-0.5).argmax() == 1
    np.testing.assert_allclose(colour(temperature=6501), colour(), 1e-3)


def test_a_picked_grey_is_the_mean_around_that_pixel_of_a_large_picture():
    light = np.ones((12, 2000, 3), np.float32)
    light[:, 900:] = 0.2, 0.1, 0.3
    light[4:6, 1200:1202] += np.float32([-0.1, 0.1, 0])
    light[4:6, 1202:1204] -= np.float32([-0.1, 0.1, 0])
    colour = linearly(light, grey="5 1200")[5, 1500]
    np.testing.assert_allclose(colour, colour.mean(), 1e-3)


@pytest.mark.parametrize(
    ("grey", "message"),
    [
        ("48 3", "outside"),
        ("3 64", "outside"),
        ("middle", "a row"),
        ("3", "a row"),
        ("0 0", "light"),
    ],
)
def test_a_grey_that_is_nowhere_or_has_no_light_is_refused(grey, message):
    light = LIGHT.copy()
    light[:4, :4, 2] = 0
    with pytest.raises(hdr.HdrError, match=message):
        hdr.tonemap(light, "linear", grey=grey)


def test_white_balance_leaves_a_grey_image_alone():
    np.testing.assert_array_equal(linearly(LIGHT[..., 0], tint=1), linearly(LIGHT[..., 0]))


def test_infinity_is_white_under_a_white_balance_too():
    light = LIGHT.copy()
    light[5, 5] = np.inf
    assert linearly(light, temperature=4000)[5, 5].min() > 0.99

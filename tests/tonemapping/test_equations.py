"""Each published operator against its equations, worked here in plain NumPy."""

import numpy as np
import pytest
from cameras import LUMA, scene
from scipy import ndimage

import napari_hdr as hdr
from napari_hdr.core.colour import srgb_decode, srgb_encode
from napari_hdr.tonemapping.isotonic import fit_curve, robust_loess
from napari_hdr.tonemapping.operators import ashikhmin, icam06, mantiuk06, mantiuk08, pattanaik
from napari_hdr.tonemapping.operators.meylan import adaptive_mask

LIGHT = scene() / np.exp(np.log(scene() @ LUMA).mean())
GREY = LIGHT @ LUMA
TEXTURE = 1 + 0.1 * (-1) ** (np.indices((120, 160)).sum(0))
RAMP = np.float32(np.geomspace(1e-3, 1e3, 160) * np.ones((120, 1)))


def shown(image, operator, **settings):
    return srgb_decode(hdr.tonemap(image, operator, **settings).image)


def blurred(image, sigma):
    return ndimage.gaussian_filter(image, sigma, mode="nearest", radius=int(np.ceil(3 * sigma)))


def assert_nearly_all_close(found, expected, tolerance=0.004):
    assert np.percentile(np.abs(found - expected.clip(0, 1)), 99.5) < tolerance


@pytest.mark.parametrize(("phi", "epsilon"), [(8, 0.05), (3, 0.02)])
def test_reinhard_local(phi, epsilon):
    scaled, sizes = 0.3 * GREY, 1.6 ** np.arange(9)
    centres = np.array([blurred(scaled, size / 4) for size in sizes])
    activity = (centres[:-1] - centres[1:]) / (
        2**phi * 0.3 / sizes[:-1, None, None] ** 2 + centres[:-1]
    )
    widest = (np.cumprod(np.abs(activity) < epsilon, 0).sum(0) - 1).clip(0)
    expected = scaled / (1 + np.take_along_axis(centres, widest[None], 0)[0])
    found = shown(GREY, "reinhard-local", key=0.3, sharpening=phi, threshold=epsilon)
    assert_nearly_all_close(found, expected)


def test_ashikhmins_capacity_is_the_integral_of_one_over_the_threshold():
    light = np.geomspace(1e-7, 1e4, 200_001)
    threshold = np.select(
        [light < 0.0034, light < 1, light < 7.2444],
        [0.0014, 0.4027 * light, 0.4027],
        0.0556 * light,
    )
    steps = np.cumsum(np.gradient(light) / threshold)
    np.testing.assert_allclose(ashikhmin.capacity(light)[::5000], steps[::5000], atol=0.06)


def test_ashikhmin():
    blurs = np.array([blurred(GREY, sigma) for sigma in (0.5, 1, 2, 4, 8, 16)])
    even = np.cumprod(np.abs(blurs[:-1] - blurs[1:]) / blurs[:-1] < 0.2, 0).sum(0)
    around = np.take_along_axis(np.array([GREY, *blurs]), even[None], 0)[0]
    low, high = ashikhmin.capacity(2 * np.percentile(GREY, [0.1, 99.9]))
    level = ((ashikhmin.capacity(2 * around) - low) / (high - low)).clip(0.002)
    found = shown(GREY, "ashikhmin", threshold=0.2, adaptation=2)
    assert_nearly_all_close(found, srgb_decode(level) * GREY / around)


def test_tumblin_in_a_dim_scene():
    """γ(0.01) = 1.055, and the display's γ(20) = 2.375."""
    ratio = 1.0554 / 2.3754
    expected = 100 ** ((ratio - 1) / 2) * 0.1 * GREY**ratio
    assert_nearly_all_close(shown(GREY, "tumblin", adaptation=0.01, display=200), expected, 0.001)


@pytest.mark.parametrize(("f", "a", "c"), [(0, 1, 0), (2, 0.4, 0.7)])
def test_reinhard_devlin(f, a, c):
    colour, grey = 0.18 * LIGHT, 0.18 * GREY[..., None]
    local, overall = c * colour + (1 - c) * grey, c * colour.mean((0, 1)) + (1 - c) * grey.mean()
    response = colour / (colour + (np.exp(-f) * (a * local + (1 - a) * overall)) ** 0.6)
    low, high = np.percentile(response, [0.1, 99.9])
    settings = {"intensity": f, "light_adaptation": a, "colour_adaptation": c, "contrast": 0.6}
    found = hdr.tonemap(LIGHT, "reinhard-devlin", **settings).image
    assert_nearly_all_close(found, (response - low) / (high - low))


def test_retinex():
    ratio = np.log2(GREY) - (np.log2(blurred(GREY, 16)) + np.log2(blurred(GREY, 4))) / 2
    low, high = np.percentile(ratio, [1, 99.5])
    found = hdr.tonemap(GREY, "retinex", surround=0.1, scales=2).image
    assert_nearly_all_close(found, (ratio - low) / (high - low))


def test_anchoring_takes_the_95th_percentile_as_white_and_is_global():
    narrow = np.float32(np.geomspace(1, 5, 160) * np.ones((20, 1)))
    assert_nearly_all_close(shown(narrow, "anchoring"), narrow / np.percentile(narrow, 95), 0.01)
    order = np.random.default_rng(0).permutation(160)
    np.testing.assert_allclose(
        shown(RAMP[:, order], "anchoring"), shown(RAMP, "anchoring")[:, order], atol=1e-4
    )


def test_fattal_raises_small_gradients_and_alpha_scales_all():
    step = np.float32(np.where(np.arange(160) < 80, 1, 3000) * TEXTURE)
    low, high = (hdr.tonemap(step, "fattal", alpha=a).intermediates for a in (0.1, 1))
    assert low["attenuation"][60, 80] < 0.6 < 1 < low["attenuation"][60, 5]
    np.testing.assert_allclose(high["attenuation"], low["attenuation"] * 10**0.12, 1e-4)


def test_pava_pools_what_falls_and_loess_passes_over_an_outlier():
    x = np.arange(32.0)
    falling = np.where((x >= 8) & (x < 24), 31 - x, x)
    np.testing.assert_allclose(
        fit_curve(x, falling)[1][[0, 13, 18, 31]], [0, 15.5, 15.5, 31], atol=0.1
    )
    np.testing.assert_allclose(robust_loess(np.where(x == 10, 25, x)), x, atol=0.1)


def test_pava_takes_the_imitated_operators_settings_and_sharpens():
    row = shown(RAMP, "pava", imitate="durand", its_settings="contrast=4", recover_detail=False)[0]
    assert row[-1] / row[0] == pytest.approx(4, 0.15)
    plain, sharp = (np.log(shown(GREY * TEXTURE, "pava", unsharp=amount)) for amount in (0, 1))
    lit = (sharp < -0.1) & (plain > -5)
    np.testing.assert_allclose(sharp[lit], (2 * plain - blurred(plain, 2))[lit], atol=0.15)
    with pytest.raises(hdr.HdrError, match="Did you mean 'contrast'"):
        shown(RAMP, "pava", imitate="durand", its_settings="contrst=4")


def test_pattanaiks_display_observer_has_the_papers_constants():
    assert pattanaik.cones(25, 25, 0).half == pytest.approx(646, 0.002)
    assert pattanaik.rods(25, 25, 0) == pytest.approx((0.0016, 144.7), 0.002)  # by hand


def test_pattanaik_loses_colour_at_night_and_adapts_to_the_dark_slowly():
    def chroma(candelas):
        return np.ptp(hdr.tonemap(LIGHT, "pattanaik", adaptation=candelas).image, axis=-1).mean()

    def level(seconds):
        return shown(GREY, "pattanaik", adaptation=0.001, before=1000, seconds=seconds).std()

    assert chroma(0.001) < 0.2 * chroma(100)
    assert level(0.1) < 0.1 * level(3600)
    assert level(3600) == pytest.approx(shown(GREY, "pattanaik", adaptation=0.001).std(), 0.02)


def test_icam06_has_ciecam02s_luminance_factor():
    """The two worked examples of CIE 159."""
    np.testing.assert_allclose(icam06.luminance_factor(np.array([20, 200])), [0.4642, 1], 1e-3)


def test_icam06_adapts_to_the_light_and_is_more_colourful_when_bright():
    cast = shown(GREY[..., None] * np.float32([1.2, 1, 0.8]), "icam06", adaptation=0.001)
    assert 1 < np.median(cast[..., 0] / cast[..., 2]) < 1.5**0.7
    dim, bright = (
        np.ptp(np.log(shown(LIGHT, "icam06", adaptation=level) + 0.01), axis=-1).mean()
        for level in (1, 10_000)
    )
    assert bright > 1.15 * dim


def test_meylans_mask_stops_at_an_edge():
    step = np.float32(np.where(np.arange(60) < 30, 0.1, 0.9) * np.ones((40, 1)))
    plain, adaptive = (adaptive_mask(step, 8, share)[20, 26] - 0.1 for share in (1, 0.3))
    assert adaptive < 0.1 * plain and plain > 0.08


def test_meylan_weighs_its_mask_by_a_sigmoid():
    picture = hdr.tonemap(GREY, "meylan")
    white = np.percentile(GREY, 99.9)
    exponent = min(np.log(100 * GREY / white).mean() / 6 + 2 / 3, 1)
    own = np.log(100 * np.minimum(GREY / white, 1) ** exponent) / np.log(100)
    result = own - picture.intermediates["adaptation"] / (1 + np.exp(10 * (own - 0.5)))
    low, high = np.percentile(result, [1, 99])
    assert_nearly_all_close(picture.image, (result - low) / (high - low))


def test_mantiuk06s_transducer_is_near_the_papers_power_law():
    contrasts = np.array([0.1, 0.3, 1, 2])
    responses = np.interp(contrasts, *mantiuk06.transducer())
    np.testing.assert_allclose(responses, 54.09288 * contrasts**0.4185, 0.35)


def test_mantiuk06_changes_nothing_at_a_factor_of_1_and_else_favours_small_contrasts():
    logs = np.log(GREY)
    low, high = np.percentile(logs, [0.1, 99.9])
    stretched = 10 ** (2.3 * (logs - high) / (high - low))
    assert_nearly_all_close(shown(GREY, "mantiuk06", factor=1), stretched, 0.01)
    step = np.float32(np.where(np.arange(160) < 80, 1, 3000) * TEXTURE)
    plain, crisp = (np.log(shown(step, "mantiuk06", factor=f)[50:70, :20]).std() for f in (1, 0.1))
    assert crisp > 2 * plain


def test_mantiuk08_gives_the_displays_range_to_where_the_contrast_is():
    light = RAMP * np.where(RAMP < 0.3, TEXTURE, 1).astype(np.float32)
    picture = hdr.tonemap(light, "mantiuk08")
    slopes = picture.intermediates["attenuation"][0]
    assert slopes[20:50].mean() > 1.3 * slopes[110:140].mean()
    assert (picture.image.min(), picture.image.max()) == pytest.approx((0, 1), abs=0.06)


@pytest.mark.parametrize("enhancement", [1, 1.4])
def test_mantiuk08_keeps_the_contrast_of_a_scene_that_fits_the_display(enhancement):
    settings = {"display": 1000, "ambient": 0, "enhancement": enhancement}
    logs = np.log(0.004 + 0.996 * shown(GREY**0.2, "mantiuk08", **settings))
    assert logs.std() / np.log(GREY**0.2).std() == pytest.approx(enhancement, 0.15)


def test_mantiuk08s_eye_sees_best_at_a_few_cycles_and_in_bright_light():
    frequencies = np.array([0.5, 4, 30])
    bright, dim = (mantiuk08.sensitivity(frequencies, light) for light in (1000, 1))
    assert bright.argmax() == 1 and 100 < bright[1] < 250 and dim[1] < 0.6 * bright[1]
    assert mantiuk08.response(np.log10(1.01), 100) == pytest.approx(1, 0.01)  # at the threshold


def test_a_black_hole_changes_no_other_pixel():
    holed = LIGHT.copy()
    holed[20:30, 20:30] = 0
    for operator in "durand", "auto", "icam06", "pava":
        change = hdr.tonemap(holed, operator).image - hdr.tonemap(LIGHT, operator).image
        assert np.abs(change[60:]).mean() < 0.003, operator


def test_srgb_at_its_known_points():
    np.testing.assert_allclose(srgb_encode(np.array([0.001, 0.214041, 1])), [0.01292, 0.5, 1], 1e-5)


def test_anchorings_curve_never_falls():
    light = np.float32(np.concatenate([np.geomspace(1, 1e4, 400), *[np.geomspace(1, 8, 400)] * 5]))
    row = shown(np.sort(light)[None], "anchoring")[0]
    assert (np.diff(row) >= -1e-6).all() and row[-120] > 3 * row[1900]

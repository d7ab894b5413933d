from itertools import combinations

import dask.array as da
import numpy as np
import pytest
from cameras import LUMA, TIMES, gamma_frames, scene
from scipy import ndimage

import napari_hdr as hdr
from napari_hdr.core.colour import srgb_decode
from napari_hdr.core.filters import shrink
from napari_hdr.tonemapping.bilateral import Grid
from napari_hdr.tonemapping.gradients import Gradient, integrate
from napari_hdr.tonemapping.scene import Scene
from napari_hdr.tonemapping.table import OPERATORS
from napari_hdr.tonemapping.tonemap import preview

LIGHT = scene()
GREY = LIGHT[..., 1] / np.exp(np.log(LIGHT[..., 1]).mean())
TEXTURE = 1 + 0.1 * (-1) ** (np.indices((120, 160)).sum(0))
STEP = np.float32(np.where(np.arange(160) < 80, 1, 3000) * TEXTURE)


def shown(image, operator, **settings):
    return srgb_decode(hdr.tonemap(image, operator, **settings).image)


def texture(image):
    return np.log(image[60, 20] / image[60, 21]) / np.log(1.1 / 0.9)


@pytest.mark.parametrize(
    ("operator", "settings", "formula"),
    [
        ("linear", {"white": 100}, lambda x: x / x.max()),
        ("log", {"white": 100, "knee": 1}, lambda x: srgb_decode(np.log1p(x) / np.log1p(x.max()))),
        (
            "reinhard",
            {"key": 0.2, "white": 3},
            lambda x: 0.2 * x * (1 + 0.2 * x / 9) / (1 + 0.2 * x),
        ),
        (
            "drago",
            {"bias": 0.5},
            lambda x: np.log1p(x) / np.log(2 + 8 * x / x.max()) / np.log10(1 + x.max()),
        ),
        ("tumblin", {"adaptation": 10}, lambda x: 0.1 * x),
    ],
)
def test_global_operators_are_their_formulas(operator, settings, formula):
    np.testing.assert_allclose(
        shown(GREY, operator, **settings), formula(GREY).clip(0, 1), atol=1e-3
    )


def test_reinhards_automatic_key():
    low, high = np.log2(np.percentile(GREY, [1, 99]))
    scaled = 0.18 * 4 ** ((-low - high) / (high - low)) * GREY
    np.testing.assert_allclose(shown(GREY, "reinhard", white=1e4), scaled / (1 + scaled), atol=2e-3)


def test_histogram_adjustment_never_adds_contrast():
    light = np.float32(
        np.sort(np.append(np.geomspace(1e-3, 1e3, 4000), np.geomspace(1, 1.5, 6000))).reshape(
            100, 100
        )
    )
    display = 1 + 99 * shown(light, "histogram").ravel()[::200]
    assert (np.diff(np.log(display)) / np.diff(np.log(light.ravel()[::200]))).max() < 1.05


def test_durand_compresses_the_base_and_keeps_the_detail():
    image = shown(STEP, "durand", contrast=10)
    assert image[60, 141] / image[60, 21] == pytest.approx(10, rel=0.05)
    assert texture(image) == pytest.approx(1, abs=0.05)
    assert image[60, 78] == pytest.approx(image[60, 20], rel=0.05)


@pytest.mark.parametrize("operator", ["reinhard-local", "ashikhmin"])
def test_the_surround_shrinks_at_an_edge(operator):
    scale = hdr.tonemap(STEP / TEXTURE, operator).intermediates["chosen-scale"][60]
    assert scale[79] < scale[70] < scale[5]


def test_retinex_ignores_the_lighting_but_draws_a_halo():
    image = shown(STEP, "retinex", surround=0.03, scales=1)
    assert image[60, 20] == pytest.approx(image[60, 140], rel=0.02)
    assert image[60, 74] < 0.5 * image[60, 20]


def test_fattal_shrinks_large_gradients_most_and_integrates_exactly():
    image = np.log(GREY)
    np.testing.assert_allclose(integrate(Gradient.of(image)), image, atol=1e-3)
    attenuation = hdr.tonemap(STEP, "fattal").intermediates["attenuation"][60]
    assert attenuation[80] < 0.6 * attenuation[20]


def test_anchoring_gives_each_framework_its_own_white():
    result = hdr.tonemap(STEP, "anchoring")
    assert result.intermediates["frameworks"][60, [20, 140]].tolist() == [1, 2]
    assert np.ptp(result.intermediates["adaptation"]) > 1.5


def test_hybrid_as_printed_only_blurs():
    assert texture(shown(STEP, "hybrid", detail=0)) < 0.1
    assert texture(shown(STEP, "hybrid", detail=1)) == pytest.approx(1, abs=0.05)


def test_pava_learns_a_curve_from_an_edited_picture():
    edited = hdr.tonemap(LIGHT, "drago").image
    assert (
        np.abs(
            hdr.tonemap(LIGHT, "pava", example=edited, recover_detail=False).image - edited
        ).mean()
        < 0.005
    )


def test_pava_recovers_the_detail_that_its_curve_flattens():
    light = np.float32(np.geomspace(1, 3000, 160) * TEXTURE)
    flat, full = (
        texture(shown(light, "pava", imitate="durand", recover_detail=d)) for d in (False, True)
    )
    assert flat < 0.6 < 0.85 < full


def test_no_two_operators_give_the_same_picture():
    images = [hdr.tonemap(LIGHT, name).image for name in OPERATORS]
    assert min(np.abs(a - b).mean() for a, b in combinations(images, 2)) > 0.005


@pytest.mark.parametrize("operator", OPERATORS)
def test_every_operator_is_sound_on_hard_input(operator):
    holed = LIGHT.copy()
    holed[1, 1], holed[2, 2], holed[3, 3], holed[4:9, 4:9] = np.nan, np.inf, -1, 0
    for image in holed, GREY, np.zeros((5, 5, 3)), np.ones((1, 1)), GREY[:1], np.uint16(LIGHT):
        result = hdr.tonemap(image, operator).image
        assert result.shape == image.shape and ((result >= 0) & (result <= 1)).all()
    np.testing.assert_allclose(
        hdr.tonemap(LIGHT * 1e6, operator).image, hdr.tonemap(LIGHT, operator).image, atol=0.02
    )


@pytest.mark.parametrize("operator", OPERATORS)
def test_the_full_size_looks_like_its_preview(operator):
    large = ndimage.zoom(LIGHT[:30], (8, 8, 1), order=1)
    small = preview(Scene.sampled(large), operator)
    miss = np.abs(shrink(hdr.tonemap(large, operator).image, small.step) - small.image).mean()
    assert miss < (0.012 if operator == "mantiuk06" else 0.004)


@pytest.mark.parametrize("operator", ["auto", "reinhard", "durand", "histogram", "pava"])
def test_a_time_lapse_does_not_flicker(operator):
    movie = np.stack([GREY] * 4)
    movie[1, :20, :20] *= 500
    image = hdr.tonemap(da.from_array(movie), operator).image
    assert np.abs(image[1, 70:, 90:] - image[2, 70:, 90:]).max() < 0.03


def test_the_grid_is_near_the_plain_bilateral_filter():
    image, places = np.log2(GREY[:40, :50]), np.indices((40, 50)).reshape(2, -1, 1)
    values = image.reshape(-1, 1)
    weights = np.exp(
        -((places - places.swapaxes(1, 2)) ** 2).sum(0) / 32 - (values - values.T) ** 2 / 2
    )
    expected = (weights @ values / weights.sum(1, keepdims=True)).reshape(image.shape)
    grid = Grid.of(image, 4 / 50, 1.0)
    found = grid.at(grid.filtered(), Scene.sampled(2**image).working, image)
    assert np.abs(found - expected).mean() < 0.04


def test_colour_by_ratio_has_its_exponent_and_by_chrominance_keeps_hue():
    light = np.float32([[[4, 1, 0.5], [3, 3, 3]]])
    level = light[0, 0] @ LUMA
    np.testing.assert_allclose(
        shown(light, "linear", white=100, saturation=0.5)[0, 0],
        (light[0, 0] / level) ** 0.5 * level / 3,
        1e-3,
    )
    red, green, blue = colour = shown(light, "linear", white=100, colour="chrominance")[0, 0]
    assert (red, colour @ LUMA, (green - blue) / (red - blue)) == pytest.approx(
        (1, level / 3, 0.5 / 3.5), 1e-3
    )


def test_the_luminance_chrominance_path_ends_with_its_own_chrominance():
    merged = hdr.merge_luma_chroma(hdr.Bracket(gamma_frames(LIGHT), TIMES))
    image = hdr.tonemap(merged, "histogram").image
    assert (
        np.median(np.abs((image[..., 0] - image[..., 2]) / 2 - merged.chrominance[..., 0])) < 1e-4
    )


def test_a_misspelt_setting_is_named():
    with pytest.raises(hdr.HdrError, match="Did you mean 'bias'"):
        hdr.tonemap(GREY, "drago", bais=0.7)

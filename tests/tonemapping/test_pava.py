"""Singnoo's approximation: its curve, what it learns that from, and the detail that it adds."""

import numpy as np
import pytest
from cameras import LUMA, scene
from PIL import Image
from scipy import ndimage

import napari_hdr as hdr
from napari_hdr.core.colour import srgb_decode
from napari_hdr.tonemapping.isotonic import fit_curve, robust_loess
from napari_hdr.tonemapping.tonemap import operator_settings

LIGHT = scene(48, 64)
GREY = scene(48, 64, rgb=False)
RAMP = np.geomspace(1e-3, 1e3, 160) * np.ones((40, 1))
TEXTURE = 1 + 0.1 * (-1) ** np.indices(RAMP.shape).sum(0)
LEVELS = np.arange(32.0)


def shown(image, **settings):
    return srgb_decode(hdr.tonemap(image, "pava", **settings).image)


def test_what_falls_is_pooled_into_its_mean():
    falling = np.where((LEVELS >= 8) & (LEVELS < 24), 31 - LEVELS, LEVELS)
    curve = fit_curve(LEVELS, falling).shown
    np.testing.assert_allclose(curve[[0, 13, 18, 31]], [0, 15.5, 15.5, 31], atol=0.1)


def test_a_level_weighs_by_its_pixels():
    world = np.repeat(LEVELS, np.where(LEVELS < 16, 3, 1))
    curve = fit_curve(world, np.where(world < 16, 4.0, 0.0)).shown
    np.testing.assert_allclose(curve, 3, atol=1e-6)


def test_a_levels_mean_lies_where_its_pixels_do():
    world = np.append(LEVELS[:-1] + 0.4, [0, 31])
    curve = fit_curve(world, 2 * world)
    np.testing.assert_allclose(curve.shown[4:], 2 * curve.world[4:], atol=0.01)


def test_a_step_is_smoothed_and_the_curve_never_falls():
    assert 0.2 < np.diff(fit_curve(LEVELS, LEVELS + 2 * (LEVELS > 15)).shown).max() - 1 < 1
    assert np.diff(fit_curve(LEVELS, 1.0 * (LEVELS > 1)).shown).min() >= 0


def test_loess_passes_over_an_outlier():
    np.testing.assert_allclose(robust_loess(np.where(LEVELS == 10, 25, LEVELS)), LEVELS, atol=0.1)


def test_loess_weighs_its_neighbours_by_a_tricube():
    """A line through a parabola's points lies above it by their weighted variance."""
    apart = np.arange(-3, 4)
    variance = np.average(apart**2, weights=(1 - np.abs(apart / 4) ** 3) ** 3)
    np.testing.assert_allclose((robust_loess(LEVELS**2) - LEVELS**2)[8:24], variance, 1e-3)


@pytest.mark.parametrize("operator", operator_settings("pava")["imitate"].choices)
def test_the_scatter_is_the_imitated_operators_picture(operator):
    fitted = hdr.tonemap(GREY, "pava", imitate=operator, recover_detail=False).fitted_curve()
    theirs = hdr.tonemap(GREY, operator).image
    np.testing.assert_allclose(fitted.scatter_levels, theirs.ravel(), atol=2e-3)
    np.testing.assert_allclose(fitted.scatter_luminances, GREY.ravel(), 0.1)


def test_the_imitated_picture_loses_no_luminance_to_clipped_colours():
    red = GREY[..., None] * [4, 0.2, 0.2]
    levels = hdr.tonemap(red, "pava").fitted_curve().scatter_levels
    np.testing.assert_allclose(
        levels, hdr.tonemap(red @ LUMA, "reinhard-local").image.ravel(), 0.01
    )


def test_a_thumbnail_is_imitated_with_the_surrounds_of_the_full_size():
    light = 2 ** (3 * np.sin(np.arange(700) / 9)) * np.ones((2, 1))
    levels = hdr.tonemap(light, "pava", its_settings="threshold=0.5").fitted_curve().scatter_levels
    full = hdr.tonemap(light, "reinhard-local", threshold=0.5).image
    assert np.abs(levels - full[0, ::2]).mean() < 0.003


def test_without_detail_the_picture_is_the_fitted_curve():
    picture = hdr.tonemap(GREY, "pava", recover_detail=False)
    fitted = picture.fitted_curve()
    logs = np.interp(np.log(GREY), np.log(fitted.luminances), np.log(srgb_decode(fitted.levels)))
    np.testing.assert_allclose(srgb_decode(picture.image), np.exp(logs), 0.02)
    assert not hdr.tonemap(GREY, "drago").fitted_curve()


def test_detail_is_recovered_by_filtering_the_curves_gain():
    """Eq. 5.12, with a reach of 2% of the side and 0.6 decades."""
    light = scene(6, 150, rgb=False)
    picture = hdr.tonemap(light, "pava", imitate="durand", its_settings="contrast=3")
    logs, places = np.log2(light).reshape(-1, 1), np.indices(light.shape).reshape(2, -1, 1)
    gain = picture.intermediates["base"].reshape(-1, 1) - logs
    near = np.exp(-((places - places.swapaxes(1, 2)) ** 2).sum(0) / (2 * 3**2))
    weights = near * np.exp(-((logs - logs.T) ** 2) / (2 * (0.6 * np.log2(10)) ** 2))
    expected = (logs + weights @ gain / weights.sum(1, keepdims=True)).reshape(light.shape)
    assert np.abs(np.log2(srgb_decode(picture.image)) - np.fmin(expected, 0)).mean() < 0.03


@pytest.mark.parametrize("recover_detail", [False, True])
def test_the_unsharp_mask_adds_the_difference_from_a_blur(recover_detail):
    plain, sharp = (
        np.log(shown(RAMP**0.2 * TEXTURE, unsharp=amount, recover_detail=recover_detail))
        for amount in (0, 0.5)
    )
    expected = plain + 0.5 * (plain - ndimage.gaussian_filter(plain, 2, mode="nearest"))
    np.testing.assert_allclose(sharp, expected, atol=0.01)


def test_the_imitated_operator_takes_its_own_settings():
    settings = {"imitate": "durand", "its_settings": "tonal = .3; contrast=4e0"}
    row = shown(RAMP, recover_detail=False, **settings)[0]
    assert row[-1] / row[0] == pytest.approx(4, 0.15)


def test_a_setting_may_be_a_whole_number_and_be_spelt_with_a_hyphen():
    assert shown(GREY, imitate="retinex", its_settings="scales=1").shape == GREY.shape
    assert shown(GREY, imitate="meylan", its_settings="past-edges=1").shape == GREY.shape


@pytest.mark.parametrize(
    ("text", "message"),
    [("contrst=4", "Did you mean 'contrast'"), ("contrast 4", "like"), ("contrast=1", "from 2")],
)
def test_bad_settings_for_the_imitated_operator_are_refused(text, message):
    with pytest.raises(hdr.HdrError, match=message):
        shown(RAMP, imitate="durand", its_settings=text)


def test_a_curve_is_learnt_from_an_edited_picture():
    edited = hdr.tonemap(LIGHT, "drago").image
    learnt = hdr.tonemap(LIGHT, "pava", example=edited, recover_detail=False).image
    assert np.abs(learnt - edited).mean() < 0.005


@pytest.mark.parametrize("width", [700, 1400])
def test_the_edited_picture_of_a_large_scene_may_be_a_smaller_file(tmp_path, width):
    light = np.geomspace(1, 1000, width) * np.geomspace(1, 1.1, 8)[:, None]
    edited = hdr.tonemap(light, "drago").image
    Image.fromarray(np.uint8(np.rint(255 * edited[::2, ::2]))).save(tmp_path / "edited.png")
    learnt = hdr.tonemap(light, "pava", example=tmp_path / "edited.png", recover_detail=False)
    assert np.abs(learnt.image - edited).mean() < 0.005


def test_a_picture_of_another_shape_is_refused():
    with pytest.raises(hdr.HdrError, match="not this scene's"):
        shown(GREY, example=np.ones((48, 48)))

"""What the operators are built from: the scene and its views, the grid, gradients and noise."""

from types import SimpleNamespace

import numpy as np
import pytest
from cameras import GAMMA, LINEAR, LUMA, TIMES, exif, gamma_frames, linear_frames, save_jpegs, scene
from scipy import ndimage

import napari_hdr as hdr
from napari_hdr.tonemapping.bilateral import Grid, headroom_of
from napari_hdr.tonemapping.gradients import Gradient, integrate
from napari_hdr.tonemapping.known import candelas_per_unit, noise_sample
from napari_hdr.tonemapping.noise import NoiseCurve
from napari_hdr.tonemapping.scene import Scene
from napari_hdr.tonemapping.surround import Surround, widest_even
from napari_hdr.tonemapping.view import View

GREY = scene(24, 30, rgb=False)


def view_of(image, working_step=1, **place):
    return View(np.float32(image), unit=1, floor=1e-9, working_step=working_step, **place)


def test_a_scenes_unit_is_the_log_average_of_the_light_in_all_its_planes():
    found = Scene.of([np.array([[1, 4, 0, np.nan]]), np.array([[16, 64, -1, np.inf]])])
    assert found.unit == pytest.approx(8)
    assert (found.percentile(0), found.percentile(100)) == pytest.approx((1 / 8, 8))


def test_a_negative_colour_counts_as_none_and_a_rounding_error_as_a_millionth():
    assert Scene.of([np.array([[[1, -9, 0]]])]).unit == pytest.approx(LUMA[0])
    assert Scene.of([np.array([[1e-30, 1, 1]])]).unit == pytest.approx(0.01, 1e-4)


def test_black_is_as_dark_as_the_darkest_light_and_is_left_out_of_samples():
    found = Scene.of([np.array([[0, np.nan, 1, 4, np.inf]])])
    np.testing.assert_allclose(found.luminance[0, :4], [0.5, 0.5, 0.5, 2], 1e-6)
    np.testing.assert_allclose(found.sample(found.stops), [-1, 1], 1e-6)
    assert np.isfinite(found.view(found.plane).stops).all()


def test_a_stray_dark_pixel_is_raised_to_the_floor():
    light = np.ones((50, 80))
    light[3, 3] = 1e-3
    assert np.ptp(Scene.of([light]).stops) == 0


def test_once_is_shared_by_the_planes_and_keep_by_the_settings():
    first = Scene.of([GREY])
    second, retuned = first.showing(2 * GREY), first.afresh()
    assert first.once("white", lambda: 1) == 1
    assert second.once("white", lambda: 2) == 1
    assert retuned.once("white", lambda: 3) == 3
    assert first.working is retuned.working
    np.testing.assert_allclose(second.luminance, 2 * first.luminance, 0.1)


def test_a_field_is_lifted_to_the_pixels_of_a_tile_and_from_a_coarser_grid():
    """The field holds the place of each of its own pixels' centres."""
    tile = view_of(np.ones((5, 6)), working_step=3, origin=(7, 9))
    for coarser in 1, 2:
        field = np.moveaxis(np.indices((12, 12)) + 0.5, 0, -1) * 3 * coarser
        expected = np.moveaxis(np.mgrid[7:12, 9:15], 0, -1) + 0.5
        np.testing.assert_allclose(tile.lifted(field, coarser), expected, 1e-6)


@pytest.mark.parametrize(("wider", "deeper"), [(1, 1), (2, 3)])
def test_the_grid_is_near_the_plain_bilateral_filter(wider, deeper):
    image = np.log2(GREY)
    places, values = np.indices(image.shape).reshape(2, -1, 1), image.reshape(-1, 1)
    apart = ((places - places.swapaxes(1, 2)) ** 2).sum(0) / (3 * wider) ** 2
    weights = np.exp(-(apart + (values - values.T) ** 2 / (0.7 * deeper) ** 2) / 2)
    expected = (weights @ values / weights.sum(1, keepdims=True)).reshape(image.shape)
    grid = Grid.of(image, spatial=3 / 30, tonal=0.7)
    found = grid.at(grid.filtered(wider=wider, deeper=deeper), view_of(GREY))
    assert np.abs(found - expected).mean() < 0.04 * wider


def test_the_grid_counts_each_pixel_at_its_place_and_level():
    image = np.log2(GREY)
    grid = Grid.of(image, spatial=3 / 30, tonal=1)
    rows, columns, levels = np.indices(grid.counts.shape)
    means = [np.average(each, weights=grid.counts) for each in (rows, columns, grid.levels[levels])]
    assert grid.counts.sum() == pytest.approx(image.size)
    assert means == pytest.approx([11.5 / 3, 14.5 / 3, image.mean()], abs=1e-3)


def test_a_table_is_interpolated_in_place_and_in_level():
    image = np.log2(GREY)
    grid = Grid.of(image, spatial=3 / 30, tonal=1)
    rows, columns, levels = np.indices(grid.counts.shape)
    table = 3 * rows + 6 * columns + grid.levels[levels]
    y, x = np.indices(image.shape)
    np.testing.assert_allclose(grid.at(table, view_of(GREY)), y + 2 * x + image, atol=1e-3)


def test_a_lone_pixel_that_the_working_size_hides_keeps_its_own_value():
    spark = np.ones((4, 4))
    spark[1, 1] = 16
    view = view_of(spark, working_step=4)
    grid = Grid.of(np.zeros((1, 1)), spatial=0.1, tonal=0.5, headroom=headroom_of(view))
    assert grid.at(grid.filtered(), view)[1, 1] == pytest.approx(4, abs=0.01)


@pytest.mark.parametrize("sigma", [3, 30])
def test_a_surround_is_in_the_pictures_pixels_at_any_size(sigma):
    light = np.float32(2 + np.sin(np.arange(2000) / sigma) * np.ones((2, 1)))
    large = Scene.of([light])
    surround = Surround(large, sigma)
    expected = ndimage.gaussian_filter1d(light[0], sigma)[200:1800] / large.unit
    np.testing.assert_allclose(surround.at(large.view(light))[0, 200:1800], expected, 0.02)
    np.testing.assert_allclose(
        surround.at(large.working)[0, 100:900], expected.reshape(-1, 2).mean(1), 0.02
    )


def test_the_first_edge_ends_the_search_for_a_surround():
    blurs = np.array([[1, 1, 1], [1.05, 1.05, 2], [1.1, 2, 2], [1.15, 2, 2]])
    found = widest_even(iter(blurs), 0.1, [0] * 4, at_an_edge=np.full(3, 7.0))
    assert (found.luminance.tolist(), found.scale.tolist()) == ([1.1, 1, 7], [3, 1, 0])


def test_gradients_integrate_to_their_image():
    image = np.log(GREY)
    np.testing.assert_allclose(integrate(Gradient.of(image)), image - image.mean(), atol=1e-3)


@pytest.mark.parametrize("rgb", [False, True])
def test_noise_is_estimated_from_a_bare_image(rgb):
    light = np.geomspace(1, 1000, 512) * np.ones((256, 1))
    noisy = light + np.random.default_rng(0).normal(size=light.shape) * 0.3 * np.sqrt(light)
    image = np.float32(np.dstack([noisy] * 3) if rgb else noisy)
    found = NoiseCurve.from_image(image, unit=4).relative(np.log2([1, 25]))
    np.testing.assert_allclose(found, [0.15, 0.03], 0.2)


def test_texture_in_most_patches_is_not_taken_for_noise():
    spread = np.where(np.arange(128) < 48, 0.01, 0.1)
    image = 1 + spread * np.random.default_rng(0).normal(size=(64, 128))
    assert NoiseCurve.from_image(image, unit=1).relative(0) == pytest.approx(0.01, 0.2)


def test_more_light_is_never_noisier_for_its_level_and_a_few_samples_tell_nothing():
    value, sigma = np.repeat([[1, 0.1], [4, 2], [16, 0.16], [64, 1e-6]], [9, 9, 9, 3], axis=0).T
    found = NoiseCurve.from_uncertainty(value, sigma, unit=1).relative(np.arange(0, 8, 2))
    np.testing.assert_allclose(found, [0.1, 0.1, 0.01, 0.0025])


def test_what_is_lost_in_its_noise_counts_and_what_has_no_uncertainty_does_not():
    value, sigma = np.repeat([[-0.5, 2], [2, 0], [2, np.inf]], [9, 20, 20], axis=0).T
    assert NoiseCurve.from_uncertainty(value, sigma, unit=2).relative(0) == pytest.approx(1)


def test_a_merges_noise_is_the_scatter_of_its_pixels_also_after_a_later_stage():
    light = np.float32([2, 40]).repeat(32) * np.ones((64, 1), np.float32)
    merged = hdr.merge(hdr.Bracket(linear_frames(light), TIMES), LINEAR).calibrated(7)
    value, sigma = noise_sample(SimpleNamespace(source=merged))
    dark = merged.radiance[:, :32]
    assert np.median(value[:, :8]) == pytest.approx(dark.mean(), 0.02)
    assert np.median(sigma[:, :8]) == pytest.approx(dark.std(), 0.2)


def test_the_colours_errors_add_up_as_independent_ones():
    known = SimpleNamespace(radiance=np.ones((4, 4, 3)), uncertainty=np.full((4, 4, 3), 0.1))
    assert Scene.sampled(known).noise().relative(0) == pytest.approx(
        0.1 * np.linalg.norm(LUMA), 1e-5
    )


def test_a_photographs_luminance_is_known_from_its_aperture_and_iso(tmp_path):
    frames = gamma_frames(scene(24, 32))
    save_jpegs(tmp_path, frames, [exif(seconds) for seconds in TIMES])
    merged = hdr.merge(hdr.load_bracket(tmp_path), GAMMA)
    found = Scene.sampled(merged)
    assert found.candelas == pytest.approx(hdr.calibration_factor(merged) * found.unit)
    assert candelas_per_unit(SimpleNamespace(source=merged)) == hdr.calibration_factor(merged)
    assert candelas_per_unit(merged.radiance) is None

import dask.array as da
import numpy as np
import pytest
from pytest import approx
from scipy.signal import fftconvolve

import napari_hdr as hdr
from napari_hdr.flare.spread import fit_spread, scatter

ROWS, COLUMNS = np.mgrid[:256, :384]
CHART = np.where((ROWS // 16 + COLUMNS // 16) % 2, 1, 0.01)


def veiled(y, x):
    scene = np.where(np.hypot(ROWS - y, COLUMNS - x) < 7, 20_000, CHART)
    radius = np.hypot(*np.mgrid[-256:257, -384:385]).clip(9, 192)
    return scene, fftconvolve(scene, 1e-7 + 1e-3 / radius**2, "same")


def test_the_point_spread_is_found_and_its_veil_removed():
    scene, veil = veiled(100, 120)
    result, radii = hdr.remove_flare(scene + veil), np.array([20, 60, 150])
    np.testing.assert_allclose(
        result.point_spread(radii / 384) / 384**2, 1e-7 + 1e-3 / radii**2, 0.2
    )
    assert np.abs(result.radiance - scene)[scene < 2].mean() < 0.1 * veil[scene < 2].mean()
    assert result.radiance.min() > 0 and result.hot[100, 120] and result.hot.mean() < 0.01


def test_a_saved_function_serves_another_picture(tmp_path):
    hdr.remove_flare(sum(veiled(100, 120))).point_spread.save(tmp_path / "lens.toml")
    scene, veil = veiled(180, 300)
    flare = hdr.remove_flare(scene + veil, point_spread=tmp_path / "lens.toml").flare
    assert np.median(np.abs(flare / veil - 1)) < 0.1


@pytest.mark.parametrize("scene", [CHART, 0 * CHART])
def test_a_scene_with_no_lamp_is_untouched(scene):
    result = hdr.remove_flare(np.float32(scene))
    np.testing.assert_array_equal(result.radiance, np.float32(scene))
    assert result.point_spread is None and [note.code for note in result.notes] == ["no-flare"]


def cubic(radius, coefficients):
    """The chapter's, level within 3 of its 128 pixels and beyond half the image."""
    radius = np.clip(radius, 3 / 128, 0.5)
    return sum(coefficient / radius**power for power, coefficient in enumerate(coefficients))


def flare_by_sums(hot, coefficients):
    side = max(hot.shape)
    rows, columns = np.indices(hot.shape)
    return sum(
        hot[y, x] * cubic(np.hypot(rows - y, columns - x) / side, coefficients) / side**2
        for y, x in np.argwhere(hot)
    )


LENS = (2e-3, 1e-3, 1e-4, 1e-5)
LAMPS = np.zeros((40, 64))
LAMPS[3, 5], LAMPS[30, 50] = 1e6, 4e5
VEIL = flare_by_sums(LAMPS, LENS)
EVEN = hdr.PointSpread((64**2 / 1e6, 0, 0, 0))  # a lamp of a million gives each pixel 1


def lit_by_a_lamp(wall, lamp=1e6):
    """Too small to be reduced."""
    image = np.tile(np.float32(wall), (64, 64, 1))
    image[0, 0] = lamp
    return image


def test_flare_is_each_sources_light_times_the_cubic_and_does_not_wrap_around():
    np.testing.assert_allclose(scatter(LAMPS[..., None], hdr.PointSpread(LENS))[..., 0], VEIL, 1e-6)


def test_all_four_coefficients_are_found_from_the_darkest_pixels():
    scene = np.random.default_rng(0).choice([0, 30], LAMPS.shape)
    assert fit_spread(LAMPS, scene + VEIL).coefficients == approx(LENS, 1e-3)


def test_a_dead_or_stray_pixel_or_a_shadow_on_the_lamp_does_not_hold_the_fit_down():
    lamp = np.zeros((128, 128))
    lamp[20, 20] = 1e6
    darkest = flare_by_sums(lamp, LENS)
    darkest[22, 25] = 0
    darkest[20, 20] = 1
    darkest[120, 120] /= 10
    assert fit_spread(lamp, darkest).coefficients == approx(LENS, 1e-3)


@pytest.mark.parametrize("column", [15, 16, 17, 18])
def test_the_fit_stays_under_a_pixel_that_is_only_a_little_darker(column):
    darkest = flare_by_sums(LAMPS, (0, 0, 1e-4, 0))
    darkest[5, column] *= 0.99
    fitted = flare_by_sums(LAMPS, fit_spread(LAMPS, darkest).coefficients)
    assert fitted[5, column] <= 1.001 * darkest[5, column]


def test_with_nothing_dark_to_go_by_there_is_no_flare():
    assert fit_spread(LAMPS, 0 * LAMPS).coefficients == (0, 0, 0, 0)


@pytest.mark.parametrize("strength", [0, 0.4, 1])
def test_strength_is_the_share_of_the_flare_that_is_taken(strength):
    result = hdr.remove_flare(lit_by_a_lamp([5, 4, 3]), strength=strength, point_spread=EVEN)
    assert result.radiance[9, 9] == approx(np.subtract([5, 4, 3], strength), 1e-4)
    assert result.flare[9, 9] == approx([strength] * 3, abs=1e-4)


def test_flare_has_the_colour_of_its_source():
    result = hdr.remove_flare(lit_by_a_lamp([5, 4, 3], [2e6, 1e6, 0]), point_spread=EVEN)
    assert result.flare[9, 9] == approx([2, 1, 0], abs=1e-4)


def test_no_colour_loses_more_than_97_percent_and_all_give_way_together():
    image = lit_by_a_lamp([5, 4, 0.5])
    image[9, 10] = 5, 4, -0.5
    flare = hdr.remove_flare(image, point_spread=EVEN).flare
    assert flare[9, 9] == approx([0.97 * 0.5] * 3, 1e-4)
    assert not flare[9, 10].any()


@pytest.mark.parametrize(
    ("darkest", "threshold", "hot"),
    [
        (1, 1000, [2000]),
        (1, 400, [500, 2000]),
        (0, 400, [500, 2000]),  # which is passed over
        (0.001, 1000, [30, 500, 2000]),  # as it must also be 20 times the median
        (0.001, 5, [10, 30, 500, 2000]),
    ],
)
def test_a_pixel_is_hot_at_the_threshold_times_the_darkest(darkest, threshold, hot):
    image = np.ones((16, 16), np.float32)
    image[0, :5] = darkest, 10, 30, 500, 2000
    assert image[hdr.remove_flare(image, threshold=threshold).hot].tolist() == hot


@pytest.mark.parametrize(
    ("wall", "lamp", "flare"),
    [
        pytest.param([9, 6, 3], [1, 1, 1], [3, 3, 3], id="a white lamp"),
        pytest.param([9, 6, 3], [2, 1, 0.25], [9, 4.5, 1.125], id="an orange lamp"),
        pytest.param([0, 10, 0], [1, 1, 1], [0.4 * 7.152] * 3, id="a pure colour"),
    ],
)
def test_the_estimate_is_what_fits_under_the_weakest_colour(wall, lamp, flare):
    spread = hdr.remove_flare(lit_by_a_lamp(wall, 1e6 * np.array(lamp))).point_spread
    assert 1e6 * np.array(lamp) * spread(0.3) / 64**2 == approx(flare, 1e-3)


def test_shadows_finer_than_the_reduced_image_bound_the_flare():
    image = np.tile(np.float32([[1, 9], [9, 9]]), (8, 128))
    image[:2, :2] = 1e6
    spread = hdr.remove_flare(image).point_spread
    assert 4e6 * spread(0.3) / 256**2 == approx(1, 1e-3)


def test_each_plane_of_a_stack_loses_the_flare_of_its_own_sources():
    stack = np.stack([lit_by_a_lamp([5, 4, 3], lamp) for lamp in (1e6, 2e6)])
    assert hdr.remove_flare(stack, point_spread=EVEN).flare[:, 9, 9, 0] == approx([1, 2], 1e-4)


def test_a_merges_unit_and_uncertainty_are_kept():
    frames = np.uint16([np.full((8, 8), value) for value in (200, 500)])
    response = hdr.Response.linear(black=100, white=4095)
    merged = hdr.merge(hdr.Bracket(frames, [1, 4]), response, gain=1, read_noise=2)
    result = hdr.remove_flare(merged)
    assert result.unit == "counts/s" and result.uncertainty is merged.uncertainty
    assert result.shared_uncertainty is merged.shared_uncertainty


@pytest.mark.parametrize("coefficients", [(1, 1, 1), (1, 1, 1, -1), (1, 1, 1, np.nan)])
def test_a_point_spread_needs_four_coefficients_that_make_it_fall(coefficients):
    with pytest.raises(hdr.HdrError, match="four coefficients"):
        hdr.PointSpread(coefficients)


def test_an_image_too_large_to_hold_is_refused():
    with pytest.raises(hdr.HdrError, match="too large"):
        hdr.remove_flare(da.ones((100_000, 100_000), chunks=20_000, dtype=np.float32))

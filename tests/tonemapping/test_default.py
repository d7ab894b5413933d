"""Our own operator, step by step: the lighting, the exposure, the film curve, noise and night."""

from types import SimpleNamespace

import numpy as np
import pytest
from cameras import GAMMA, LUMA, TIMES, gamma_frames, scene
from scipy import ndimage

import napari_hdr as hdr
from napari_hdr.core.colour import srgb_encode
from napari_hdr.core.ramp import Ramp
from napari_hdr.tonemapping.automatic.exposure import find_exposure, mean_level
from napari_hdr.tonemapping.automatic.film import brightest_without_grain, film
from napari_hdr.tonemapping.automatic.lighting import even_out
from napari_hdr.tonemapping.automatic.night import night_of
from napari_hdr.tonemapping.automatic.split import Patches, split_scene
from napari_hdr.tonemapping.operators.auto import always_rising, auto
from napari_hdr.tonemapping.scene import Scene

LIGHT = scene()
GREY = LIGHT @ LUMA
CHECKS = (-1.0) ** np.indices((32, 160)).sum(0)
RAMP = np.linspace(-8, 8, 160) * np.ones((32, 1))  # in stops
UNCHANGED = Ramp({-50: -50, 50: 50})


def result(radiance, **known):
    return SimpleNamespace(radiance=np.float32(radiance), **known)


def with_noise(stops, share=1e-6):
    """A scene whose noise is known to be that share of the light."""
    light = 2.0**stops
    return Scene.sampled(result(light, uncertainty=share * light))


def before_film(scene, **settings):
    """The middle row, in stops. Ten of RAMP's pixels make a stop."""
    return auto(scene, **settings).local(scene.working)[16]


def patches_of(base, texture=0.0, weights=1.0):
    """A patch of two pixels for each `base`, which lie `texture` stops above and below it."""
    base = np.repeat(np.array(base, float)[:, None], 2, axis=1)
    texture = texture * np.array([1, -1]) * np.ones_like(base)
    return Patches(base + texture, base, texture, np.reshape(weights, (-1, 1)) * np.ones_like(base))


def slope_at(curve, stops):
    return curve(np.add(stops, 0.5)) - curve(np.subtract(stops, 0.5))


@pytest.mark.parametrize(("night", "slope"), [(0, 6 / 15.3), (1, (6 / 15.3) ** 0.35)])
def test_even_lighting_is_brought_to_six_stops_and_at_night_less_far(night, slope):
    row = before_film(with_noise(RAMP), night=night)
    assert (row[70] - row[40]) / 3 == pytest.approx(slope, 0.08)


@pytest.mark.parametrize(("night", "slope"), [(0, 0.55), (1, 1)])
def test_by_day_the_lighting_above_white_is_held_back(night, slope):
    row = before_film(with_noise(RAMP), night=night, compression=0)
    assert (row[70] - row[40]) / 3 == pytest.approx(1, 0.02)
    assert row[145] - row[135] == pytest.approx(slope, 0.06)


def test_brightness_is_in_stops_and_detail_multiplies_the_added_texture():
    def row(**settings):
        return before_film(with_noise(RAMP / 4 + 0.05 * CHECKS), **settings)[40:120]

    np.testing.assert_allclose(row(brightness=1.5) - row(), 1.5, atol=1e-4)
    plain, usual, double = (np.abs(np.diff(row(detail=d), 2)).mean() / 4 for d in (0, 1, 2))
    assert (plain, usual, double) == pytest.approx([0.05, 1.9 * 0.05, 2.8 * 0.05], 0.08)


def test_rich_texture_is_raised_little():
    scene = with_noise(np.random.default_rng(0).normal(size=RAMP.shape))
    split = split_scene(scene)
    added = before_film(scene) - before_film(scene, detail=0)
    np.testing.assert_allclose(
        added, 0.15 * split.grid.at(split.texture, scene.working)[16], atol=0.01
    )


def test_the_base_is_the_mean_of_a_narrow_bilateral_filter_and_a_wide_one():
    stops = np.log2(scene(6, 150, rgb=False))
    stops -= stops.mean()
    places, values = np.indices(stops.shape).reshape(2, -1, 1), stops.reshape(-1, 1)

    def bilateral(spatial, tonal):
        apart = ((places - places.swapaxes(1, 2)) ** 2).sum(0) / spatial**2
        weights = np.exp(-(apart + (values - values.T) ** 2 / tonal**2) / 2)
        return (weights @ values / weights.sum(1, keepdims=True)).reshape(stops.shape)

    expected = (bilateral(3, 0.9) + bilateral(12, 1.4)) / 2
    layers = hdr.tonemap(2**stops).intermediates
    assert np.abs(layers["base"] - expected).mean() < 0.045
    assert np.abs(layers["detail"] - (stops - expected)).mean() < 0.045


def test_no_more_than_a_stop_of_any_detail_counts_as_texture():
    split = split_scene(with_noise(np.log2(GREY)))
    assert 0.8 < np.abs(split.texture).max() <= 1


def test_a_patch_weighs_by_its_light_its_texture_and_its_noise():
    def weight(stops, share=1e-6):
        return np.median(split_scene(with_noise(stops, share)).patches.weights)

    assert weight(0.3 * CHECKS) == pytest.approx(1)
    assert weight(0 * CHECKS) == pytest.approx(0.25)
    assert weight(0.15 * CHECKS, share=0.11) == pytest.approx(0.25)  # its spread is all grain
    assert weight(0 * CHECKS, share=0.6) == pytest.approx(0.25 * 0.001, 0.01)
    assert weight(np.where(RAMP < 4, -np.inf, RAMP)) < 1e-6


def test_grain_is_averaged_away_at_the_working_size():
    noisy = with_noise(0.15 * CHECKS, share=0.11)
    weights = split_scene(noisy.showing(noisy.plane, reduced=8)).patches.weights
    assert np.median(weights) == pytest.approx(1, 0.02)


def test_quantiles_go_by_the_weights():
    patches = patches_of([1, 2, 3], weights=[1, 1, 5])
    assert patches.quantile(patches.base, 0.5) == 3


def test_the_lighting_is_compressed_most_where_the_histogram_is_empty():
    """Ten times the weight gives 10^0.35 times the slope, down to a twentieth of the peak."""
    base = np.append(np.linspace(-20, -10, 500), np.linspace(10, 20, 500))
    curve = even_out(patches_of(base, weights=np.where(base < 0, 1, 0.1)), strength=1)
    common, empty, rare = slope_at(curve, [-15, 0, 15])
    assert (rare / common, empty / common) == pytest.approx([0.1**0.35, 0.05**0.35], 0.02)
    assert curve(19.7) - curve(-19.9) == pytest.approx(6, 0.03)
    assert curve(0) == pytest.approx(0, abs=1e-6)


def test_the_lightings_histogram_is_smoothed():
    curve = even_out(patches_of([-15, 15]), strength=1)
    peak, beside = slope_at(curve, [15, 13.5])
    assert beside / peak == pytest.approx(np.exp(-0.35 * 0.5 * (1.5 / 1.2) ** 2), 0.05)


def test_neither_a_narrow_scene_nor_what_lies_below_the_darkest_is_changed():
    assert slope_at(even_out(patches_of(np.linspace(-1, 1, 99)), 1), 0) == pytest.approx(1)
    assert slope_at(even_out(patches_of(np.linspace(-9, 9, 99)), 1), -13) == pytest.approx(1)


@pytest.mark.parametrize(
    ("ends", "by_key", "by_headroom"),
    [((-7, 1), 0.52, 0.5), ((-3.5, 4.5), 0.47, 0.5 - 0.11 * 2.5 / 7), ((-0.5, 12), 0.34, 0.39)],
)
def test_a_scene_whose_bulk_lies_far_below_its_lights_is_shown_darker(ends, by_key, by_headroom):
    patches = patches_of([ends[0], 0, ends[1]])
    by_day = (by_key + by_headroom) / 2
    assert mean_level(patches, night=0) == pytest.approx(by_day)
    assert mean_level(patches, night=0.5) == pytest.approx((by_day + 0.21) / 2)


@pytest.mark.parametrize(("night", "spread"), [(0, 0.06), (1, 0.03)])
def test_the_exposure_reaches_the_mean_level_and_the_usual_texture(night, spread):
    base = np.linspace(-3, 5, 50)
    patches = patches_of(base, texture=0.37 - 0.12 * night, weights=np.linspace(2, 1, 50))
    stops, toe, gain = find_exposure(patches, UNCHANGED, night)
    lighting = patches.base + stops
    lighting -= 0.45 * (1 - night) * np.fmax(lighting + 0.2, 0)
    levels = srgb_encode(film(2 ** (lighting + (1 + gain) * patches.texture), toe))
    weights = patches.weights[:, 0]
    assert np.average(levels.mean(1), weights=weights) == pytest.approx(
        mean_level(patches, night), abs=1e-3
    )
    assert np.average(levels.std(1), weights=weights) == pytest.approx(spread, 0.01)


def test_the_exposure_is_that_of_the_lighting_once_it_is_evened_out():
    base, halved = np.linspace(-3, 5, 20), Ramp({-50: -25, 50: 25})
    found = find_exposure(patches_of(2 * base), halved, night=1)
    assert found == pytest.approx(find_exposure(patches_of(base), UNCHANGED, night=1))


def test_the_toe_is_twice_the_haze_and_it_and_the_gain_are_bounded():
    def exposure(darkest, texture):
        return find_exposure(patches_of([darkest, 0, 0, 0], texture), UNCHANGED, night=0)

    hazy = exposure(-3, 1)
    assert hazy.toe == pytest.approx(2 * 2 ** (-3 - 1 + hazy.stops), 0.01)
    assert (exposure(-15, 0).toe, exposure(0, 0).toe) == (0.006, 0.08)
    assert (exposure(0, 2).gain, exposure(0, 0.01).gain) == (0.15, 0.9)


def test_the_film_curve_has_a_toe_a_straight_middle_and_a_shoulder():
    assert film(0.001, toe=0.001) == pytest.approx(0.0005, 1e-3)
    np.testing.assert_allclose(film(np.array([0.01, 1, 1e30]), 0), [0.01, 0.63, 1], 1e-3)


def test_noise_may_be_lifted_until_it_spreads_over_two_and_a_half_levels():
    light = 2 ** brightest_without_grain(np.array([0.1]), toe=0.02)
    level = srgb_encode(light**2 / (light + 0.02))
    assert level * 0.1 / 2.5 == pytest.approx(2.5 / 255)


def test_a_noisy_shadow_is_lifted_only_until_its_grain_would_show():
    light = np.where(RAMP < -1, 2.0**-12, 1)
    clean, noisy = (
        hdr.tonemap(result(light, uncertainty=np.full(light.shape, sigma)), compression=1.5)
        for sigma in (1e-9, 0.3 * 2**-12)
    )
    level = 2.5 * (2.5 / 255) / 0.3
    assert noisy.image[16, 5] == pytest.approx(level, 0.02)
    assert clean.image[16, 5] > 1.5 * level


def test_noise_throughout_a_scene_leaves_its_median_as_bright():
    lopsided = np.repeat([0, 10, 15], [96, 32, 32]) * np.ones((32, 1))
    clean, noisy = (before_film(with_noise(lopsided, share), night=0) for share in (1e-6, 0.4))
    assert noisy[20] == pytest.approx(clean[20], abs=0.15)


def test_a_curve_that_falls_is_levelled_to_a_gentle_rise():
    levels = np.arange(5.0)
    curves = np.array([0, 3, 2, 1, 4]) + 0.12 * levels
    np.testing.assert_allclose(always_rising(curves, levels), [0, 2, 2, 2, 4] + 0.12 * levels)


def test_a_soft_edge_gets_no_halo_and_no_ring():
    soft = ndimage.gaussian_filter1d(np.where(np.arange(160) < 80, 0.0, 6), 2)
    row = hdr.tonemap(np.float32(2**soft * np.ones((120, 1)))).image[60]
    assert np.ptp(row[:70]) < 0.015 and np.ptp(row[90:]) < 0.015
    assert (np.diff(row) > -0.006).all()


def test_at_any_place_a_brighter_pixel_is_shown_brighter():
    scene = with_noise(np.where(RAMP < 0, -5.0, 5.0))
    local = auto(scene, compression=1.5).local
    shown = [local(scene.view(np.full(RAMP.shape, 2.0**stops))) for stops in np.arange(-5, 5, 0.5)]
    assert np.diff(shown, axis=0).min() > 0.05


@pytest.mark.parametrize("bare", [False, True])
def test_an_unlit_surround_stays_black_and_leaves_the_exposure_alone(bare):
    def picture(light):
        merged = hdr.merge(hdr.Bracket(gamma_frames(light), TIMES), GAMMA)
        return hdr.tonemap(merged.radiance if bare else merged).image

    framed = picture(np.pad(LIGHT, ((0, 0), (0, 240), (0, 0))))
    assert framed[:, 180:].mean() < 6 / 255
    assert framed[:, :160].mean() == pytest.approx(picture(LIGHT).mean(), abs=0.04)


def test_what_the_uncertainty_calls_noise_is_not_lifted():
    light = np.where(np.arange(160) < 60, 0.004, 1) * GREY**0.15
    clean, noisy = (
        hdr.tonemap(result(light, uncertainty=np.full(light.shape, sigma))).image
        for sigma in (1e-6, 0.002)
    )
    assert noisy[:, :50].mean() < 0.7 * clean[:, :50].mean()


def test_what_the_uncertainty_calls_noise_is_not_sharpened():
    grainy = result(GREY**0.15, uncertainty=0.2 * GREY**0.15)
    picture = hdr.tonemap(grainy)
    np.testing.assert_allclose(picture.image, hdr.tonemap(grainy, detail=0).image, atol=0.01)
    assert np.median(picture.intermediates["noise"]) == pytest.approx(0.2, 0.2)


@pytest.mark.parametrize(("candelas", "night"), [(0.1, 1), (0.8, 0.5), (5, 0)])
def test_night_is_known_by_its_luminance(candelas, night):
    dusk = Scene.sampled(result(np.full((4, 4), candelas), unit="cd/m²"))
    assert night_of(dusk) == pytest.approx(night, abs=0.01)


@pytest.mark.parametrize(
    ("lamps", "stops", "night"), [(16, 8, 1), (16, 5.5, 0.5), (16, 3, 0), (6, 8, 1 / 3), (2, 8, 0)]
)
def test_in_no_known_unit_night_is_known_by_many_bright_lamps(lamps, stops, night):
    sky = np.ones((100, 100))
    sky[50, : 5 * lamps : 5] = 2**stops
    assert night_of(Scene.sampled(sky)) == pytest.approx(night, abs=0.01)


def test_night_stays_dark_and_a_known_luminance_outweighs_the_lamps():
    def level(radiance, **settings):
        return hdr.tonemap(radiance, **settings).image.mean()

    lamps = GREY**0.3
    lamps[10::30, 10::30] = 3000
    assert level(lamps) < 0.25 < 0.35 < level(lamps, night=0)
    assert level(result(lamps * 1000, unit="cd/m²")) == pytest.approx(level(lamps, night=0), 1e-3)


def test_a_frame_whose_lamps_are_off_is_still_one_of_night():
    lamps = np.ones((100, 100))
    lamps[50, :80:5] = 256
    one_lamp = np.where(np.arange(100) == 0, lamps, 1)
    first = Scene.of([lamps])
    later = first.showing(one_lamp)
    lit, dimmed = (auto(each).local(each.working)[50, 0] for each in (first, later))
    assert dimmed == pytest.approx(lit, abs=0.1)

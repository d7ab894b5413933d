"""From the pixels of two frames to groups, to each plane's ratio, and to where a sensor bends."""

from dataclasses import replace

import numpy as np
import pytest

import napari_hdr as hdr
from napari_hdr.camera import white
from napari_hdr.camera.drift import ratios_by_plane
from napari_hdr.camera.fit import Fit, _left_over
from napari_hdr.camera.groups import compare, first_gain, grouped
from napari_hdr.camera.line import Prior
from napari_hdr.camera.noise import Noise
from napari_hdr.camera.pairs import Pair, Side, sample_of
from napari_hdr.camera.transfer import Known
from napari_hdr.camera.white import linear_limit
from napari_hdr.core.exposures import Exposures
from napari_hdr.core.patches import Patches
from napari_hdr.core.placement import Placement
from napari_hdr.core.sensor import Dark, Sensor

BLACK = 100
NOISE = Noise(gain=0.5, read=2.0, amplified=0.0, rounding=0.1)
RAMP = np.geomspace(1, 10_000, 6000)


def side(counts, **known):
    ones = np.ones(len(counts))
    plain = Side(0, np.array(counts, float), ones < 0, ones, 0 * ones, ones, 1.0, 1.0)
    return replace(plain, **known)


def pair_of(short, long, ratio=4.0):
    ones = np.ones(len(short))
    return Pair(side(short), side(long), ratio * ones, np.zeros(len(short), int), 0 * ones)


def shot(light, bend=lambda signal: signal, seed=0):
    """Through `NOISE`, with a ratio of 4. Only the longer frame can `bend`."""
    rng = np.random.default_rng(seed)
    short, long = (0.5 * rng.poisson(light * ratio / 0.5) for ratio in (1, 4))
    return pair_of(*(BLACK + rng.normal(signal, 2) for signal in (short, bend(long))))


def test_a_frames_variance_has_shot_dark_read_amplified_and_rounding_terms():
    noise = Noise(gain=0.5, read=2, amplified=3, rounding=0.3)
    known = {"noise_kept": np.array([0.6]), "dark_signal": np.array([40]), "slope": np.array([7])}
    frame = side([0], shot=10, amplification=5, **known)
    expected = 0.6 * (0.5 * 10 * (200 + 40) + 2**2 + (3 * 5) ** 2) + (0.3 * 7) ** 2
    assert noise.coefficients @ frame.noise_terms(np.array([200])) == pytest.approx([expected])
    assert noise.floor(5, 7) == pytest.approx(2**2 + (3 * 5) ** 2 + (0.3 * 7) ** 2)
    assert noise.dark_noise == pytest.approx(13**0.5)


def test_the_level_weighs_each_frame_by_its_variance():
    seen = compare(pair_of([BLACK + 24], [BLACK + 76]), BLACK, NOISE)
    of_short = 0.5 * 20 + 4.01
    of_long = (0.5 * 80 + 4.01) / 16
    precision = 1 / of_short + 1 / of_long
    level = (24 / of_short + 19 / of_long) / precision
    expected = level, 5, 1 / precision, of_short + of_long, 16 * of_long
    np.testing.assert_allclose(np.ravel(seen), expected)


def test_groups_are_half_a_stop_apart_above_one_background_and_have_the_noises_variance():
    groups = grouped([shot(RAMP)], BLACK, NOISE, limit=np.inf)
    assert groups.lit.tolist() == [False] + [True] * (len(groups) - 1)
    np.testing.assert_allclose(np.diff(np.log2(groups.level[2:-1])), 0.5, atol=0.03)
    np.testing.assert_allclose(groups.variance, groups.terms @ NOISE.coefficients, rtol=0.3)


def test_groups_stay_so_far_below_the_limit_that_no_noise_reaches_it():
    light = np.linspace(900, 1000, 2000)
    groups = grouped([shot(light)], BLACK, NOISE, limit=BLACK + 4000)
    four_sigmas = 4 * np.sqrt(0.5 * 3820) / 4
    assert groups.members.sum() == pytest.approx(np.sum(light < 1000 - four_sigmas), rel=0.05)


def test_cosmic_rays_are_left_out_of_a_group():
    pair = shot(np.full(1000, 550))
    pair.short.counts[:10] += 150
    groups = grouped([pair], BLACK, NOISE, np.inf)
    assert groups.variance[groups.members.argmax()] == pytest.approx(0.625 * 550, rel=0.15)


def test_a_rare_photon_in_a_still_group_is_no_outlier():
    pair = pair_of(np.repeat([0, 1], [95, 5]), np.zeros(100))
    assert grouped([pair], 0, Noise(1, 0, 0, 1e-3), np.inf).members.tolist() == [100]


def test_once_the_ratios_are_settled_what_moved_makes_no_group_of_its_own():
    pair = shot(np.full(200, 50))
    pair.short.counts[:20] += 5000
    assert grouped([pair], BLACK, NOISE, np.inf).members.sum() == 200
    assert grouped([pair], BLACK, NOISE, np.inf, settled=True).members.sum() == 180


def test_a_background_that_is_cut_off_at_zero_is_left_out_unless_photons_are_counted():
    pair = shot(RAMP)
    pair.short.at_floor[:100] = True
    assert grouped([pair], BLACK, NOISE, np.inf).lit.all()
    assert not grouped([pair], BLACK, replace(NOISE, read=0.1), np.inf).lit[0]


def test_resampling_a_curved_scene_may_bias_a_group():
    pair = replace(shot(np.full(500, 550)), curvature=np.full(500, 100.0))
    groups = grouped([pair], BLACK, NOISE, np.inf)
    np.testing.assert_allclose(groups.bias, 30, rtol=0.02)
    np.testing.assert_allclose(groups.roughness, 100**2)


def test_the_noisiest_pixels_of_an_even_patch_are_strays_and_are_biased_by_their_sorting():
    groups = grouped([shot(np.full(8000, 2.0))], BLACK, NOISE, np.inf)
    assert groups.strays.tolist() == [False, True]
    assert groups.bias[1] > 0.1 * np.sqrt(groups.variance[1])


def test_the_first_gain_is_near_the_truth_despite_a_wrong_ratio_and_clipping():
    pair = shot(RAMP, bend=lambda signal: np.minimum(1.1 * signal, 8000))
    assert first_gain([pair], BLACK, limit=8000) == pytest.approx(0.5, rel=0.4)


def started(pair, belief=None):
    known = Known(span=1000, rounding=12**-0.5)
    return Fit.start([pair], BLACK, Prior(BLACK, 50), belief, known, straightness=3e-4)


def test_a_fit_starts_from_the_highest_gain_that_is_plausible():
    def first(belief):
        return started(shot(RAMP), belief).improved(np.inf, rounds=0).noise.gain

    assert first(None) == pytest.approx(0.5, rel=0.4)
    assert first(Prior(0, 1e-3)) == pytest.approx(1)  # a black of 0 may mean counted photons


def test_a_fits_groups_are_under_the_ratio_that_it_found():
    fit = started(shot(RAMP, lambda signal: 1.25 * signal)).improved(np.inf, rounds=1)
    np.testing.assert_allclose(fit.groups.inverse_ratio, 1 / 5, rtol=0.002)


def test_a_fit_leaves_out_what_moved_from_its_third_round():
    pair = shot(RAMP / 100)
    pair.short.counts[:20] += 50_000
    second = started(pair).improved(np.inf, rounds=2)
    assert second.groups.level.max() > 1000 > second.improved(np.inf, rounds=1).groups.level.max()


def test_strays_do_not_count_as_a_bend():
    groups = grouped([shot(np.full(8000, 2.0))], BLACK, NOISE, np.inf)
    assert _left_over(groups, unexplained=np.array([0.0, 1.0])).bend == 0


def flickering(lamp, pixels=400):
    """A pair whose longer frame has that factor in each plane."""
    plane = np.arange(len(lamp)).repeat(pixels)
    light = np.random.default_rng(1).uniform(500, 2000, len(plane))
    return replace(shot(light, lambda signal: signal * np.array(lamp)[plane]), plane=plane)


def test_each_planes_ratio_is_found_despite_what_moved():
    pair = flickering([1.03, 1, 0.97])
    pair.short.counts[400:440] *= 1.2
    pair.short.counts[800:1040] *= 3
    found = ratios_by_plane(pair, BLACK, NOISE, np.inf, planes=4)
    np.testing.assert_allclose(found, [0.03, 0, -0.03, 0], atol=0.005)


def test_planes_that_differ_only_by_noise_or_by_a_trifle_keep_their_ratio():
    for pair in flickering([1, 1, 1], pixels=40), flickering([1.002, 0.998], pixels=20_000):
        assert not ratios_by_plane(pair, BLACK, NOISE, np.inf, planes=3).any()


def test_a_planes_clipped_pixels_do_not_count_as_a_dimmer_lamp():
    pair = flickering([1, 1])
    np.minimum(pair.long.counts, 4500, out=pair.long.counts)
    assert not ratios_by_plane(pair, BLACK, NOISE, limit=4500, planes=2).any()


EVEN_RAMP = np.linspace(100, 14_000, 12_000)


def limit_of(pair, clip=np.inf):
    return linear_limit([pair], BLACK, NOISE, min(pair.long.counts.max(), clip), clip) - BLACK


def knee(signal):
    return np.where(signal > 30_000, 30_000 + 25_000 * np.tanh(signal / 25_000 - 1.2), signal)


def test_a_linear_sensor_has_no_limit_below_its_clip():
    assert limit_of(shot(EVEN_RAMP)) == np.inf
    pair = shot(np.linspace(980, 1020, 20_000), lambda signal: np.minimum(signal, 4000))
    assert limit_of(pair, clip=pair.long.counts.max()) == np.inf


def test_the_limit_lies_where_a_knee_has_lost_under_a_fifth_of_a_percent():
    limit = limit_of(shot(EVEN_RAMP, knee))
    assert limit > 30_000 and knee(limit) / limit > 0.998


def test_a_slight_bow_is_kept_up_to_where_it_has_lost_one_percent():
    limit = limit_of(shot(EVEN_RAMP, lambda signal: signal * (1 - signal / 3e6)))
    assert 22_000 < limit < 30_000


def test_what_resampling_explains_is_no_knee():
    pair = shot(EVEN_RAMP, knee)
    assert limit_of(replace(pair, curvature=-EVEN_RAMP)) == np.inf


def test_the_limit_lies_below_the_lowest_of_wells_that_differ():
    wells = np.random.default_rng(2).normal(40_000, 1000, len(EVEN_RAMP))
    pair = shot(EVEN_RAMP, lambda signal: np.minimum(signal, wells))
    bright = white._bright_pixels([pair], BLACK, NOISE, top=43_000, clip=np.inf)
    assert 33_000 < white._plateau(bright, top=43_000) < wells.min()


def test_one_low_quadrant_sets_the_limit_though_most_pixels_go_on():
    wells = np.where(np.arange(len(EVEN_RAMP)) % 4, np.inf, 40_000)
    assert 39_900 < limit_of(shot(EVEN_RAMP, lambda signal: np.minimum(signal, wells))) < 40_000


def test_a_few_pixels_that_moved_are_no_plateau():
    moved = np.where(np.arange(len(EVEN_RAMP)) % 50, 1, 0.7)
    assert limit_of(shot(EVEN_RAMP, lambda signal: signal * moved)) == np.inf


def sample(frames, **known):
    """Of one patch, which is the whole of (exposure, row, column[, 3]) frames."""
    bracket = hdr.Bracket(np.float32(frames), [1, 4], **known)
    values = bracket.frames.reshape(1, 2, *bracket.size, -1)
    patches = Patches(values, np.zeros(1, int), np.zeros((1, 2), int), np.ones(1), np.ones(1))
    return sample_of(bracket, patches)


def pair_from(frames, colour=0, **known):
    (pair,) = sample(frames, **known).pairs(slice(colour, colour + 1))
    return pair


def test_zero_in_every_frame_is_a_dead_pixel_unless_the_noise_reaches_zero():
    assert len(pair_from([[[0, 50, 60]], [[0, 70, 80]]])) == 2
    assert pair_from([[[0, 1, 60]], [[0, 70, 80]]]).short.at_floor.tolist() == [True, False, False]
    assert not pair_from([[[0, 1, -1]], [[0, 70, 80]]]).short.at_floor.any()


def test_a_moved_frame_brings_its_cover_its_lost_noise_and_the_scenes_curvature():
    rows, columns = np.indices((5, 6))
    bowl = 10 + rows**2 + 2 * columns**2
    spans = np.tile([0, 6], (2, 5, 1))
    spans[1, :, 0] = 1
    placement = Placement(spans, noise_kept=np.array([1, 0.6]), slip=np.zeros(2))
    pair = pair_from([bowl, 4 * bowl], placements=np.array(placement, object))
    assert len(pair) == 25 and (pair.long.noise_kept == 0.6).all() and (pair.curvature == 6).all()


def test_of_a_mosaic_only_the_measured_colours_count():
    frames = np.arange(1, 25).reshape(2, 2, 2, 3)
    pair = pair_from(frames, colour=1, sensor=Sensor(pattern=np.array([[0, 1], [1, 2]])))
    assert pair.short.counts.tolist() == [5, 8]


def test_a_side_knows_its_gain_and_the_dark_current_that_was_taken_off():
    dark = Dark(np.float32([0, 50]).reshape(1, 1, 2, 1), np.zeros(1), 1.0, 1, np.ones((1, 1)))
    exposures = Exposures(gains=np.array([1, 4]), excess_noise=np.array([1, 2]))
    long = pair_from(np.ones((2, 1, 2)), sensor=Sensor(dark=dark), exposures=exposures).long
    assert (long.shot, long.amplification, long.dark_signal.tolist()) == (8, 4, [0, 48])


def test_a_small_group_gets_more_room_before_a_pixel_is_an_outlier():
    def members(count):
        difference = np.append(10.0 * (-1) ** np.arange(count), [40, -40])
        pair = pair_of(BLACK + difference / 17 * 16, BLACK - 4 * difference / 17 * 16)
        return grouped([pair], BLACK, Noise(0, 50, 0, 0.1), np.inf).members.sum()

    assert (members(14), members(200)) == (16, 200)


def test_a_group_is_a_stray_only_beside_a_larger_one_of_its_own_pair():
    large, small = (shot(np.full(count, 550)) for count in (2000, 20))
    assert not grouped([large, small], BLACK, NOISE, np.inf).strays.any()


def test_groups_can_be_brought_to_other_ratios():
    pair = shot(np.full(500, 550))
    scaled = grouped([pair], BLACK, NOISE, np.inf).with_ratios_times(np.array([1.25]))
    assert scaled.inverse_ratio == pytest.approx(1 / 5)
    assert scaled.long == pytest.approx(pair.long.counts.mean() / 5, rel=1e-3)


def test_under_a_curve_zeros_are_cut_off_whatever_the_read_noise():
    pair = shot(RAMP)
    pair.short.at_floor[:100] = True
    pair.short.slope[:] = 0.5
    assert grouped([pair], BLACK, replace(NOISE, read=0.1), np.inf).lit.all()


def test_a_plane_with_no_light_gets_no_ratio_of_its_own():
    pair = flickering([1.03, 0.97, 1])
    pair.short.counts[800:] = BLACK + 1
    pair.long.counts[800:] = BLACK + 12
    assert ratios_by_plane(pair, BLACK, NOISE, np.inf, planes=3)[2] == 0


def test_an_unsure_planes_ratio_is_drawn_towards_the_pairs():
    pair = flickering([1.01, 0.99, 1], pixels=2000).where(np.arange(4030))
    zigzag = 0.1 * (-1) ** np.arange(30)
    pair.short.counts[4000:] = BLACK + 200
    pair.long.counts[4000:] = BLACK + 800 * (1.03 + zigzag)
    assert 0.001 < ratios_by_plane(pair, BLACK, NOISE, np.inf, planes=3)[2] < 0.022


def test_a_sharp_knee_is_given_a_margin():
    limit = limit_of(shot(EVEN_RAMP, lambda signal: np.minimum(signal, 20_000 + signal / 2)))
    assert 0.9 * 40_000 < limit < 0.96 * 40_000


def test_what_falls_short_only_far_below_the_top_is_not_the_sensor():
    pair = shot(
        np.linspace(100, 6000, 4000), lambda signal: np.minimum(signal, 10_000 + signal / 2)
    )
    assert linear_limit([pair], BLACK, NOISE, reach=50_000, clip=np.inf) == np.inf


def test_frames_that_hardly_rise_above_their_noise_show_no_limit():
    assert limit_of(shot(np.linspace(0, 40, 4000), lambda signal: np.minimum(signal, 80))) == np.inf


def test_the_pixels_that_noise_made_highest_in_an_even_patch_are_no_knee():
    noise = np.random.default_rng(0).normal(0, 15, 20_000)
    level = 1000 + noise
    spread = np.ones(len(noise))
    even = white._Bright(level, level, noise / 1500, 0.01 * spread, 15 * spread)
    assert white._knee(even, top=1050) == np.inf
    assert white._knee(replace(even, level_sigma=spread), top=1050) < 1050


def test_a_dark_thing_that_passed_is_no_full_well():
    pair = shot(np.full(100, 10_000))
    pair.short.counts[:] *= 20
    bright = white._bright_pixels([pair], BLACK, NOISE, top=41_000, clip=np.inf)
    assert white._plateau(bright, top=41_000) == np.inf

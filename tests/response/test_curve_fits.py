"""Each way to fit a curve, against its equations written out or against a known camera."""

from itertools import combinations

import numpy as np
import pytest
from numpy.polynomial.polynomial import polyval

from napari_hdr.response import mitsunaga, spline
from napari_hdr.response.debevec import debevec, pirinen
from napari_hdr.response.mitsunaga import mitsunaga_nayar
from napari_hdr.response.pairs import Pairs
from napari_hdr.response.robertson import robertson
from napari_hdr.response.sampling import Samples
from napari_hdr.response.spline import fit_spline
from napari_hdr.response.tidy import tidy

Z = np.linspace(0, 1, 256)
FINE = np.linspace(0, 1, 4001)
TIMES = np.array([1.0, 2.5, 7.0])


def samples(levels, times=TIMES):
    levels = np.atleast_3d(levels)
    return Samples(np.zeros((levels.shape[1], 2), int), levels, np.array(times, float), 1)


def gamma(level):
    return level**2.2


def photographed(response, times=TIMES, patches=40, noise=0.0, seed=0):
    """(exposure, patch) levels, from a camera whose `response` takes a level to its exposure."""
    light = np.geomspace(0.004, 0.9, patches) / min(times)
    levels = np.interp(np.outer(times, light), response(FINE), FINE)
    return levels + np.random.default_rng(seed).normal(0, noise, levels.shape)


def stops_off(curve, response, levels=slice(40, 240)):
    """The widest disagreement, after one scale."""
    return np.ptp(np.log2(curve[levels] / response(Z[levels])))


# Debevec and Malik, and Pirinen


def least_squares_table(levels, times, weight, smoothness):
    """Σ w (g(z) − ln E − ln t)² + λ Σ w g″² with g(128) = 0, an equation at a time."""
    frames, patches = levels.shape
    unknown = np.eye(256 + patches)
    equations = [(unknown[128], 0)]
    for frame, patch in np.ndindex(frames, patches):
        z = np.clip(levels[frame, patch], 0, 1)
        g = np.maximum(1 - 255 * np.abs(Z - z), 0) @ unknown[:256]
        root = np.sqrt(weight(z))
        equations.append((root * (g - unknown[256 + patch]), root * np.log(times[frame])))
    strength = smoothness**2 * levels.size / 250
    for z in range(1, 255):
        second = unknown[z - 1] - 2 * unknown[z] + unknown[z + 1]
        equations.append((np.sqrt(strength * weight(Z[z])) * second, 0))
    rows, targets = zip(*equations)
    return np.linalg.lstsq(np.array(rows), np.array(targets))[0][:256]


def squared_hat(z):
    return (1 - abs(2 * z - 1)) ** 2


def pirinens_weight(z):
    return z * (1 - z) ** 2 / (4 / 27)


@pytest.mark.parametrize("smoothness", [3, 100])
def test_debevec_minimises_the_papers_objective_in_each_channel(smoothness):
    channels = [photographed(gamma, noise=0.02), photographed(np.square, noise=0.02, seed=1)]
    curves = debevec(samples(np.stack(channels, 2)), smoothness)
    for curve, levels in zip(curves.T, channels, strict=True):
        expected = least_squares_table(levels, TIMES, squared_hat, smoothness)
        np.testing.assert_allclose(np.log(curve), expected, atol=1e-3)


def test_pirinen_minimises_his_objective_over_the_patches_whose_luminance_rises():
    rising = photographed(gamma, patches=12, noise=0.005)
    stalls_in_the_dark = [0.06, 0.05, 0.3]
    stalls_near_white = [0.6, 0.97, 0.96]
    kept = np.column_stack([rising, stalls_in_the_dark, stalls_near_white])
    kept[:, :12] = np.minimum(kept[:, :12], [[0.94], [0.98], [0.99]])
    luma = np.column_stack([kept, [0.5, 0.4, 0.7], [0.3, 0.6, 0.6]])
    colours = luma[..., None] + [-0.02, -0.01, 0.03]
    shuffled = [2, 0, 1]
    curve = pirinen(samples(colours[shuffled], TIMES[shuffled]), 10)
    expected = least_squares_table(kept, TIMES, pirinens_weight, 10)
    np.testing.assert_allclose(np.log(curve), expected[:, None], atol=1e-3)


def test_pirinen_asks_no_rise_between_equal_times():
    times = [1, 1, 3]
    luma = photographed(gamma, times, patches=12, noise=0.005) * 0.9
    luma[2] += 0.03
    expected = least_squares_table(luma, times, pirinens_weight, 10)
    np.testing.assert_allclose(np.log(pirinen(samples(luma, times), 10)[:, 0]), expected, atol=1e-3)


# Robertson, Borman and Stevenson


def robertsons_table(z, times):
    """Their two updates, a value at a time. Levels that no patch has are NaN."""
    bell = np.exp(-4 * (np.arange(256) - 127.5) ** 2 / 127.5**2)
    w = (bell - bell.min()) / (1 - bell.min())
    table = np.where(Z <= 0.04045, Z / 12.92, ((Z + 0.055) / 1.055) ** 2.4)
    for _ in range(50):
        x = [sum(w[own] * times * table[own]) / sum(w[own] * times**2) for own in z.T]
        exposures = np.outer(times, x)
        for level in set(z.flat) - {0, 255}:
            table[level] = exposures[z == level].mean()
        table /= table[128]
    return np.where(np.isin(np.arange(256), z), table, np.nan)


def test_robertson_follows_the_papers_two_updates():
    levels = photographed(lambda level: level**1.4, noise=0.02).clip(0, 1)
    z = 8 * np.rint(levels * 255 / 8).astype(int)  # coarse, so that patches share levels
    z = np.column_stack([z.clip(0, 255), [64, 128, 248]])
    expected = robertsons_table(z, TIMES)[1:-1]
    always_clipped = np.full((3, 1), 255)
    found = robertson(samples(np.hstack([z, always_clipped]) / 255))[1:, 0]
    seen = np.flatnonzero(np.isfinite(expected))
    np.testing.assert_allclose(found[seen], expected[seen], rtol=2e-3)
    assert found[-1] / found[seen[-1]] < 1.1  # white is only a bound, and follows its neighbour


def test_robertson_carries_the_levels_that_no_patch_has_along_with_the_rest():
    times = [1, 1.7, 3.9, 6]
    levels = photographed(lambda level: level**1.4, times, patches=300)
    levels = levels[:, ~(np.abs(levels - 0.7) < 0.02).any(0)]
    curve = robertson(samples(levels, times))[:, 0]
    assert stops_off(curve, lambda level: level**1.4, slice(120, 200)) < 0.15


# Mitsunaga and Nayar


def cubic(level):
    return 0.1 * level + 0.3 * level**2 + 0.6 * level**3


def mitsunagas_polynomial(levels, times, degree):
    """Over all pairs, with f(1) = 1 by a Lagrange multiplier, and then each ratio in turn."""
    powers = levels[..., None] ** np.arange(degree + 1)
    ones = np.ones((degree + 1, 1))
    for _ in range(20):
        pairs = combinations(range(len(times)), 2)
        d = np.concatenate([powers[q] - times[q] / times[r] * powers[r] for q, r in pairs])
        system = np.block([[d.T @ d, ones], [ones.T, 0]])
        coefficients = np.linalg.solve(system, np.eye(degree + 2)[-1])[:-1]
        means = (powers @ coefficients).mean(1)
        exponent = np.log(times[-1] / times[0]) / np.log(means[-1] / means[0])
        times = times[0] * (means / means[0]) ** exponent
    return polyval(Z, coefficients), times


def test_mitsunaga_nayar_alternates_the_papers_polynomial_and_ratios():
    levels = photographed(gamma, [1, 1.8, 4], noise=0.01)[:, 10:29]
    stated = np.array([1.0, 2.2, 4])
    expected_curve, expected_times = mitsunagas_polynomial(levels, stated, degree=3)
    seen = mitsunaga._comparisons(levels[..., None], lowest=0.02)
    fit = mitsunaga._fit(seen, np.log(stated), degree=3)
    np.testing.assert_allclose(fit.curve[5:, 0], expected_curve[5:], atol=2e-4)
    np.testing.assert_allclose(np.exp(fit.log_times), expected_times, rtol=1e-3)


def test_mitsunaga_nayar_finds_each_channels_polynomial_and_the_true_times():
    true = np.array([7, 1, 2.5])
    levels = np.stack([photographed(cubic, true), photographed(np.square, true)], 2)
    curve, times = mitsunaga_nayar(samples(levels, [7, 1, 3]))
    np.testing.assert_allclose(curve[31:], np.transpose([cubic(Z), Z**2])[31:], atol=1e-3)
    np.testing.assert_allclose(times / times[1], true, rtol=2e-3)
    assert times.prod() == pytest.approx(21)


def test_mitsunaga_nayar_leaves_out_a_floor_near_black_and_goes_on_as_a_power():
    levels = photographed(np.square, [0.1, 0.3, 1, 3], patches=100) * 0.4
    levels = np.hstack([levels, photographed(np.square, [0.1, 0.3, 1, 3], patches=100)])
    levels = levels[:, (levels != 0.4).all(0)]
    fogged = np.maximum(levels, 0.09)
    curve = mitsunaga_nayar(samples(fogged, [0.1, 0.3, 1, 3])).curve[:, 0]
    assert stops_off(curve, np.square) < 0.01
    assert stops_off(curve, np.square, slice(10, 240)) < 0.15 and curve[0] > 0


def test_mitsunaga_nayar_moves_no_ratio_by_more_than_three_fifths():
    times = mitsunaga_nayar(samples(photographed(cubic, [1, 1.5, 16]), [1, 4, 16])).times
    np.testing.assert_allclose(times[1:] / times[:-1], [4 / 1.6, 4 * 1.6])


def test_mitsunaga_nayar_prefers_a_rising_curve_to_a_closer_one_that_falls():
    exposures = np.outer(TIMES, np.linspace(0.07, 0.14, 20))
    levels = (3 - np.sqrt(9 - 8 * exposures)) / 4  # of 3 z − 2 z², which falls above these
    assert (np.diff(mitsunaga_nayar(samples(levels)).curve[:, 0]) >= 0).all()


def test_mitsunaga_nayar_takes_as_high_a_degree_as_the_camera_needs():
    def steep(level):
        return (level**2 + level**8) / 2

    assert stops_off(mitsunaga_nayar(samples(photographed(steep))).curve[:, 0], steep) < 0.002


@pytest.mark.parametrize("patches", [16, 150])
def test_mitsunaga_nayar_keeps_the_dark_samples_if_they_do_no_harm_or_others_are_few(patches):
    def toed(level):
        return 0.05 * level + 0.95 * level**2

    levels = photographed(toed, patches=patches, noise=0.0005)
    if patches == 16:
        levels[levels < 0.12] += 0.002
    assert stops_off(mitsunaga_nayar(samples(levels)).curve[:, 0], toed, slice(12, 240)) < 0.15


def test_mitsunaga_nayar_judges_a_fit_in_stops_and_mostly_by_its_bright_samples():
    levels = np.array([[0.1, 0.2, 0.4], [0.3, 0.5, 0.9]])
    seen = mitsunaga._comparisons(levels[..., None], lowest=0.02)
    error = mitsunaga._error(seen, np.array([9, 1.3, 0.9]), log_times=np.array([0, 1]))
    assert error == pytest.approx((0.2 * 0.3 + 0.4 * 0.1) / 0.6, rel=1e-3)


# The spline

WELL_SPREAD = np.linspace(0.1, 0.97, 30)


def shouldered(level):
    """A power that steepens towards white, as a camera's does."""
    return level**2 * np.exp(1.5 * level**4)


def pairs_of(response, ratios=(2, 3), members=50, channel=0, long=WELL_SPREAD):
    rows = []
    for ratio in ratios:
        short = np.interp(response(long) / ratio, response(FINE), FINE)
        rows.append(np.broadcast_arrays(short, long, np.log(ratio), members, channel))
    return Pairs(*map(np.concatenate, zip(*rows)))


def joined(*parts):
    return Pairs(*map(np.concatenate, zip(*parts)))


def test_the_spline_follows_a_shoulder_and_is_1_at_the_middle():
    curve = fit_spline(pairs_of(shouldered), 1)[:, 0]
    assert stops_off(curve, shouldered) < 0.01
    assert np.interp(0.5, Z, curve) == pytest.approx(1, abs=1e-3)


def test_the_spline_goes_on_as_a_power_below_its_samples():
    curve = fit_spline(pairs_of(gamma, long=np.linspace(0.5, 0.97, 30)), 1)[:, 0]
    assert stops_off(curve, gamma, slice(20, 240)) < 0.06


def test_the_spline_picks_no_ripple_that_equal_steps_would_allow():
    def rippled(level):
        logs = 2.2 * np.log(level + 1e-9)
        return np.exp(logs + 0.1 * np.sin(2 * np.pi * logs / np.log(4)))

    assert stops_off(rippled(Z), gamma) > 0.25
    assert stops_off(fit_spline(pairs_of(rippled, ratios=[4]), 1)[:, 0], gamma) < 0.03


def test_the_spline_outvotes_a_few_wild_pairs():
    moved = pairs_of(lambda level: level, long=np.linspace(0.5, 0.7, 5))
    assert stops_off(fit_spline(joined(pairs_of(gamma), moved), 1)[:, 0], gamma) < 0.02


@pytest.mark.parametrize(
    ("power", "members", "stops"),
    [(2.2, 1000, 0.053), (0.3, 1, 0.022), (6, 1, 0.141)],
    ids=["surer of itself than it should be", "flatter than a line", "far steeper than sRGB"],
)
def test_the_spline_averages_out_a_level_of_noise(power, members, stops):
    def response(level):
        return level**power

    exact = pairs_of(response, members=members)
    errors = []
    for seed in range(5):
        short = exact.short + np.random.default_rng(seed).normal(0, 1 / 255, 60)
        curve = fit_spline(exact._replace(short=short.clip(1e-3)), 1)[:, 0]
        errors.append(stops_off(curve, response))
    assert np.mean(errors) < stops


def power_of(curve):
    return np.log(curve[220] / curve[110]) / np.log(2)


def test_the_spline_trusts_a_median_of_many_patches_more_than_one_of_few():
    many = pairs_of(lambda level: level**2.2, members=100)
    few = pairs_of(lambda level: level**2.21, members=1)
    one_way = fit_spline(joined(many, few), 1)
    other_way = fit_spline(
        joined(many._replace(members=few.members), few._replace(members=many.members)), 1
    )
    assert power_of(other_way) - power_of(one_way) == pytest.approx(0.0094, abs=0.0005)


def test_the_spline_weighs_a_pair_by_what_a_level_is_worth_there():
    log_curve = 2 * np.log(Z[:, None] + 1e-9)
    pairs = Pairs(np.array([0.1, 0.4]), np.array([0.2, 0.8]), None, np.array([1, 10**9]), None)
    of_levels = np.array([np.hypot(1, 0.15), 0.15]) / 255
    expected = of_levels * np.hypot(2 / pairs.short, 2 / pairs.long)
    np.testing.assert_allclose(spline._errors(pairs, log_curve), expected, rtol=0.01)


def test_a_channel_with_few_pairs_takes_the_others_spline():
    red = pairs_of(shouldered)
    blue = pairs_of(shouldered, channel=1, long=np.array([0.2]), members=1)
    assert stops_off(fit_spline(joined(red, blue), 2)[:, 1], shouldered) < 0.01


def test_a_channel_departs_from_the_shared_spline_only_as_far_as_its_evidence_goes():
    def departure(count):
        long = np.linspace(0.3, 0.97, count)
        red = pairs_of(lambda level: level**2.2, members=1, long=long)
        blue = pairs_of(lambda level: level**2.25, members=1, long=long, channel=1)
        red_power, blue_power = power_of(fit_spline(joined(red, blue), 2))
        return (blue_power - red_power) / 0.05

    assert 0 < departure(3) < 0.08 and departure(500) > 0.8


def test_a_channel_does_not_bend_on_its_own_for_a_few_pairs():
    def bumped(level):
        return gamma(level) * (1 + 0.03 * np.exp(-(((level - 0.6) / 0.08) ** 2)))

    curves = fit_spline(joined(pairs_of(gamma), pairs_of(bumped, channel=1)), 2)
    assert np.ptp(np.log(curves[:, 1] / curves[:, 0])[100:200]) < 0.01


# Tidying

POWERS = (Z[:, None] + 0.5 / 255) ** [1.8, 2.2, 2.6]


def test_a_tidy_curve_keeps_its_shape_and_is_neutral_in_the_middle_and_1_at_white():
    curve = tidy(POWERS * [1, 5, 0.2])
    np.testing.assert_allclose(curve[128], curve[128, 0])
    assert curve[-1].mean() == pytest.approx(1)
    change = np.log(curve / POWERS) - np.log(curve / POWERS)[128]
    assert np.abs(change[:12]).max() < 0.002 and np.abs(change[100:]).max() < 0.002


def test_a_flat_stretch_is_made_to_rise():
    curve = tidy(np.minimum(POWERS, POWERS[150]))
    assert np.log(curve[250, 0] / curve[200, 0]) / np.log(1.25) == pytest.approx(0.4, abs=0.01)


def test_a_spike_is_pooled_and_does_not_lift_all_that_follows():
    spiked = POWERS.copy()
    spiked[150] *= 3
    np.testing.assert_allclose(tidy(spiked)[185:], tidy(POWERS)[185:], rtol=0.01)


def test_a_jagged_curve_is_smoothed():
    jagged = POWERS * (1 + 0.003 * (-1) ** np.arange(256))[:, None]
    assert np.abs(np.diff(np.log(tidy(jagged)[100:240]), 2, axis=0)).max() < 1e-3


def test_whatever_a_fit_gives_becomes_a_finite_rising_curve():
    wild = np.random.default_rng(0).choice([np.nan, np.inf, -1, 0, 1, 1e-3], (256, 3))
    curve = tidy(wild)
    assert np.isfinite(curve).all() and (np.diff(curve, axis=0) > 0).all()

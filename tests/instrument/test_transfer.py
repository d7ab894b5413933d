"""The steps of photon transfer, against the standard's formulas on tiny inputs."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import napari_hdr as hdr
from napari_hdr.camera.measured import Estimate
from napari_hdr.core.sensor import Sensor
from napari_hdr.instrument import maps, series
from napari_hdr.instrument.characterise import _dynamic_range, _estimates, _linear_steps
from napari_hdr.instrument.series import Series, Step
from napari_hdr.instrument.transfer import DarkLines, Line, Transfer, fit_line

TIMES = np.arange(1.0, 21)
SIGNAL = np.outer(50 * TIMES, np.ones(4))  # (step, region), up to 1000
NOISE = maps.Noise(gain=0.5, black=100, dark_variance=4)


def series_with(means, variances):
    nothing = np.zeros_like(means)
    return Series(TIMES, np.ones(20), means, variances, nothing, nothing, pixels=10_000)


def transfer_of(signal=SIGNAL, variance=None, clip=1100.0, **of_flats):
    """A camera with no scatter, a gain of 0.5, a dark current of 2, and black at 100 or so."""
    dark = np.add.outer(2 * TIMES, [97, 99, 101, 103])
    dark_variance = np.add.outer(TIMES, [3.0, 4, 4, 5])
    variance = 0.5 * signal if variance is None else variance
    darks = series_with(dark, dark_variance)
    flats = replace(series_with(dark + signal, dark_variance + variance), **of_flats)
    return Transfer(flats, darks, DarkLines.of(darks), clip)


def of_a_pair(one, other, usable=True, clip=np.inf, least=0.0):
    found = series._of_a_pair(one[None], other[None], np.full((1, len(one)), usable), clip, least)
    return series._Pair(*np.ravel(found))


@pytest.fixture
def chance():
    return np.random.default_rng(0)


def test_frames_of_nearly_one_time_are_a_step_and_a_single_frame_is_none():
    bracket = hdr.Bracket(np.zeros((6, 4, 4)), [2, 1, 2.002, 3, 1, 2.02])
    assert series.paired_steps(bracket) == [Step(1, [1, 4]), Step(2, [0, 2])]


def test_a_pair_gives_the_standards_mean_and_variance_without_its_fixed_pattern(chance):
    one, other = 500 + chance.normal(0, 40, 2000) + chance.normal(0, 3, (2, 2000)) + [[0], [7]]
    found = of_a_pair(one, other, clip=560)
    assert found.means == pytest.approx(np.mean(one + other) / 2)
    assert found.variances == pytest.approx(np.var(one - other) / 2, rel=0.003)
    assert found.swings == pytest.approx(7, abs=0.3)
    assert found.clipped == np.mean((one >= 560) | (other >= 560))


def test_a_small_regions_variance_is_not_biased(chance):
    one, other = chance.normal(0, 1, (2, 5000, 8))
    found = series._of_a_pair(one, other, np.ones(one.shape, bool), np.inf, least=1)
    assert found.variances.mean() == pytest.approx(1, rel=0.03)


def test_a_change_of_light_a_cosmic_ray_and_an_unusable_pixel_add_no_variance(chance):
    pattern = chance.normal(5000, 300, 2000)
    one, other = np.outer([1, 1.05], pattern) + chance.normal(0, 3, (2, 2000))
    one[0] += 5000
    one[1] = other[1] = 1e6
    found = of_a_pair(one, other, usable=np.arange(2000) != 1)
    assert found.variances == pytest.approx(9, rel=0.1)
    assert found.means == pytest.approx(5125, abs=20)


def test_noise_of_under_a_count_is_not_taken_for_outliers(chance):
    one, other = np.rint(chance.normal(0, 0.3, (2, 2000)))
    assert of_a_pair(one, other, least=1).variances == pytest.approx(one.var(), rel=0.15)


def test_the_robust_sigma_is_a_normal_distributions():
    values = stats.norm.ppf(np.linspace(0.0005, 0.9995, 1000), 50, 3)
    values[-5:] = 1e6
    assert series.robust_sigma(values, 0) == pytest.approx(3, rel=0.002)


def test_every_pair_of_a_step_counts(chance):
    frames = chance.normal(0, 1, (4, 32, 32)) * np.reshape([1, 1, 3, 3], (4, 1, 1))
    found = series.series_of(hdr.Bracket(frames, [1] * 4), np.ones((16, 64), bool), np.inf, 0)
    assert (found.pairs, found.variances.mean()) == (2, pytest.approx(5, rel=0.1))


def test_regions_are_blocks_of_one_colour_and_hold_no_interpolated_value():
    pattern = np.array([[1, 0], [2, 1]])
    measured = np.tile(pattern, (16, 16))[..., None] == np.arange(3)
    quarters = np.kron([[10, 20], [30, 40]], np.ones((16, 16)))[..., None]
    frame = np.where(measured, quarters + np.arange(3), -1)
    bracket = hdr.Bracket([frame, frame], [1, 1], sensor=Sensor(pattern=pattern))
    expected = [[quarter + colour] * 64 for quarter in (10, 20, 30, 40) for colour in range(3)]
    assert series.regions_of(bracket, 0).tolist() == expected


def test_a_line_through_scattered_values_has_the_textbooks_errors(chance):
    values = 3 + 2 * TIMES + chance.normal(0, 1, 20)
    book = stats.linregress(TIMES, values)
    expected = [(book.intercept, book.intercept_stderr), (book.slope, book.stderr)]
    np.testing.assert_allclose(fit_line(TIMES, values, np.full(20, 0.01)), expected)


def test_a_line_heeds_its_values_errors_even_if_they_fit_better_than_that():
    line = fit_line(np.array([0.0, 1, 2]), np.array([3.0, 5, 99]), np.array([0.3, 0.4, 1e6]))
    np.testing.assert_allclose(line, [(3, 0.3), (2, 0.5)], rtol=1e-5)


def test_a_single_dark_has_the_errors_of_a_mean_and_of_a_variance():
    ones = np.ones((1, 4))
    lines = DarkLines.of(Series(TIMES[:1], np.array([2]), 100 * ones, 4 * ones, ones, ones, 25))
    assert lines.mean.start == pytest.approx((100, 2 / np.sqrt(400)))  # of 400 values
    assert lines.variance.start == pytest.approx((4, 4 * np.sqrt(2 / 200)))  # of 200 differences


def test_each_region_loses_its_own_dark_level_and_the_dark_current():
    transfer = transfer_of()
    np.testing.assert_allclose(transfer.signal, SIGNAL)
    np.testing.assert_allclose(transfer.variance, 0.5 * SIGNAL)
    np.testing.assert_allclose(transfer.curves()[1:3], [50 * TIMES, 25 * TIMES])


@pytest.mark.parametrize(("counted", "read_variance"), [(True, 4 - 1 / 12), (False, 4)])
def test_the_figures_follow_the_standards_formulas(counted, read_variance):
    found = {name: each.value for name, each in _estimates(transfer_of(), counted).items()}
    assert found == pytest.approx(
        {
            "gain": 0.5,
            "read_noise": np.sqrt(read_variance),
            "black": 100,
            "white": 1100,
            "dynamic_range": np.log2(1000 / 2),
            "dark_current": 2,
        }
    )


def test_the_gain_leaves_out_what_is_above_70_percent_or_clips_or_is_unlit():
    signal = SIGNAL * [1, 1, 1, 0.05]
    clipped = np.zeros_like(signal)
    clipped[5, 0] = 0.003
    spoilt = (signal > 700) | (clipped > 0) | [False, False, False, True]
    transfer = transfer_of(signal, np.where(spoilt, 0.4, 0.5) * signal, clipped=clipped)
    assert transfer.gain.value == pytest.approx(0.5)


def test_the_gain_weighs_each_step_by_its_pairs_and_not_by_its_brightness():
    pairs = np.where(TIMES == 4, 3, 1)
    transfer = transfer_of(variance=np.where(SIGNAL == 200, 0.6, 0.5) * SIGNAL, pairs=pairs)
    found = transfer.gain_from((SIGNAL == 200) | (SIGNAL == 500))
    assert found.value == pytest.approx((3 * 0.6 + 0.5) / 4, abs=0.002)


def test_a_step_that_drowns_in_the_read_noise_counts_less_for_the_gain():
    signal = SIGNAL / 50
    transfer = transfer_of(signal, np.where(signal == 16, 0.6, 0.5) * signal)
    weights = [(each / (0.5 * each + 4)) ** 2 for each in (2, 16)]
    found = transfer.gain_from((signal == 2) | (signal == 16))
    assert found.value == pytest.approx(np.average([0.5, 0.6], weights=weights))


def test_linearity_is_judged_by_a_line_whose_relative_misses_are_least(chance):
    signal = 49 * TIMES * chance.normal(1, 0.01, 20)
    transfer = transfer_of(np.outer(signal, np.ones(4)), pixels=10**12)
    low = signal < 0.55 * signal.max()
    line = np.polyfit(TIMES[low], signal[low], 1, w=1 / signal[low])
    np.testing.assert_allclose(
        transfer.curves().deviation, signal / np.polyval(line, TIMES) - 1, atol=1e-6
    )


def test_a_region_with_too_few_low_steps_has_no_line_and_stays_out_of_the_curves():
    clipped = np.zeros_like(SIGNAL)
    clipped[2:, 3] = 1
    transfer = transfer_of(SIGNAL * [1, 1, 1, 0.5], clipped=clipped)
    assert np.isnan(transfer.deviation[:, 3]).all()
    np.testing.assert_allclose(transfer.curves().signal, 50 * TIMES)


def test_dim_and_bright_steps_may_differ_in_gain_only_as_far_as_the_regions_do():
    def gain_with(dim_gains):
        return transfer_of(variance=np.where(SIGNAL < 375, dim_gains, 0.5) * SIGNAL).gain

    assert gain_with([0.5, 0.9, 0.5, 0.9]).error > 0.03
    with pytest.raises(hdr.HdrError, match="Shoot RAW"):
        gain_with([0.7] * 4)


def test_the_gains_error_is_from_the_regions_scatter():
    gains = np.array([0.48, 0.52, 0.49, 0.51])
    assert transfer_of(variance=gains * SIGNAL).gain == pytest.approx((0.5, gains.std() / 2))


BENT = np.where(SIGNAL > 800, 800 + (SIGNAL - 800) / 2, SIGNAL)
SAGGING = np.where(SIGNAL == 850, 825, SIGNAL)


def test_white_is_the_last_level_before_signal_and_variance_both_fall():
    transfer = transfer_of(BENT, np.where(SIGNAL > 800, 0.125, 0.5) * SIGNAL)
    assert transfer.white == pytest.approx((800 + 103 + 32, 25 - 6 + 2))
    assert transfer.notes() == []


@pytest.mark.parametrize(
    ("signal", "variance"),
    [
        pytest.param(BENT, 0.5 * BENT, id="a light that fades"),
        pytest.param(SAGGING, np.where(SIGNAL == 850, 100, 0.5 * SIGNAL), id="one odd step"),
    ],
)
def test_what_is_no_bend_of_the_sensors_is_unsteady_light(signal, variance):
    transfer = transfer_of(signal, variance)
    assert transfer.white == (1100, 0)
    assert [note.code for note in transfer.notes()] == ["unsteady"]


def test_a_sag_within_the_scatter_of_the_lower_steps_is_no_bend():
    wobble = np.where(SIGNAL > 800, 0.985, 1 + 0.008 * (-1) ** TIMES[:, None])
    assert transfer_of(wobble * SIGNAL, np.where(SIGNAL > 800, 0.4, 0.5) * SIGNAL).white == (
        1100,
        0,
    )


def test_the_dynamic_range_is_as_unsure_as_white_and_the_noise_in_the_dark():
    transfer = transfer_of(BENT, np.where(SIGNAL > 800, 0.125, 0.5) * SIGNAL)
    assert _dynamic_range(transfer).error == pytest.approx(21 / 835 / np.log(2), rel=0.05)
    unmeasured = Line(start=Estimate(-0.1, 0.25), slope=Estimate(1, 0))
    silent = replace(transfer_of(), dark=transfer.dark._replace(variance=unmeasured))
    assert _dynamic_range(silent) == pytest.approx((np.log2(1000 / 0.5), 0.5 / np.log(2)))


def test_a_pair_whose_two_frames_differ_shows_flicker():
    (note,) = transfer_of(swings=np.where(SIGNAL == 500, 15, 0)).notes()
    assert "unsteady by 3.0%" in note


def test_a_step_that_is_too_dim_to_tell_shows_no_flicker():
    assert transfer_of(SIGNAL - 10, swings=np.where(SIGNAL == 50, 15, 0)).notes() == []


def test_the_sensitivity_comes_from_steps_well_below_white():
    flats = hdr.Bracket(np.zeros((40, 4, 4)), TIMES.repeat(2))
    steps = _linear_steps(flats, transfer_of(SIGNAL * [0.8, 0.8, 0.8, 1.01]))
    assert [step.time for step in steps] == list(range(1, 18))


def test_a_steps_mean_drops_a_cosmic_ray_but_neither_flicker_nor_shot_noise():
    frames = np.full((3, 50, 50), 5100.0) + np.reshape([0, 900, 0], (3, 1, 1))
    frames[2, 0, :2] += [3000, 300]
    found = maps._mean_of(hdr.Bracket(frames, [1] * 3), Step(1, [0, 1, 2]), NOISE)
    np.testing.assert_allclose(found.values[0, :3, 0], [5400, 5500, 5400], atol=1)
    assert np.argwhere(found.hit).tolist() == [[0, 0, 0]]


def test_the_dark_maps_are_each_pixels_least_squares_line(chance):
    times = np.array([1, 1, 2, 2, 2, 2, 5, 5])
    frames = 100 + chance.normal(0, 2, (8, 3, 4)) + 3 * times[:, None, None]
    found = maps.dark_maps(hdr.Bracket(frames, times), NOISE)
    slopes, starts = np.polyfit(times, frames.reshape(8, -1), 1)
    np.testing.assert_allclose(found.current.ravel(), slopes, atol=1e-4)
    np.testing.assert_allclose(found.offset.ravel(), starts - 100, atol=1e-4)


def test_a_pixel_blinks_if_it_is_hit_in_three_steps():
    frames = np.full((8, 1, 500), 100.0)
    frames[[0, 2], 0, 0] = frames[[0, 3, 6], 0, 1] = 200
    found = maps.dark_maps(hdr.Bracket(frames, TIMES[:4].repeat(2)), NOISE)
    assert np.flatnonzero(found.blinking).tolist() == [1]


def test_the_flat_map_is_all_the_light_above_the_dark_over_the_median_pixels():
    times = np.array([1, 1, 1, 1, 4, 4])
    sensitivity, offset, current = np.float32([[[0.8, 1, 1.5]], [[5, 0, -9]], [[30, 1, 2]]])
    frames = 100 + offset + (current + 200 * sensitivity) * times[:, None, None]
    flats = hdr.Bracket(frames, times)
    dark = maps.DarkMaps(offset[..., None], current[..., None], None)
    found = maps.flat_map(flats, series.paired_steps(flats), dark, NOISE)
    np.testing.assert_allclose(found.sensitivity[..., 0], sensitivity, rtol=1e-6)
    assert (found.frames, found.signal) == (6, pytest.approx(400))


def test_bad_pixels_are_far_off_in_the_dark_or_unlike_their_lit_neighbours():
    offset, current = np.zeros((2, 3, 20, 1))
    sensitivity = np.ones((3, 20, 1))
    offset[1, [0, 1]] = [[-50], [30]]
    current[1, 2] = 5
    sensitivity[1, [4, 6, 8]] = [[0.4], [0.6], [1.6]]
    sensitivity[:, 12:] = 0.01  # beyond a fisheye's circle
    sensitivity[1, 16] = 0.03
    dark = maps.DarkMaps(offset, current, np.zeros(offset.shape, bool))
    bad = maps.bad_pixels(dark, sensitivity, longest=10, least=2)
    assert np.argwhere(bad)[:, 1].tolist() == [0, 2, 4, 8]


def test_a_patterns_strength_is_without_bad_pixels_and_the_maps_own_noise():
    image = np.append(np.resize([5, -5], 200), 1e4)
    found = maps.pattern_of(image, image < 100, noise=3)
    assert found == pytest.approx((4, np.sqrt(16 + 25 * np.sqrt(2 / 200)) - 4))
    assert maps.root_of(Estimate(-1, 0.25)) == (0, 0.5)


def test_the_sensitivitys_pattern_is_in_percent_without_shading_and_dead_pixels(chance):
    pattern = chance.normal(1, 0.02, (150, 150, 1))
    good = chance.random(pattern.shape) > 0.01
    shading = np.interp(np.arange(150), [0, 50, 149], [0, 0.6, 1.2])[:, None]
    found = maps.sensitivity_pattern(np.where(good, pattern * shading, 9), good, noise=0)
    assert found.value == pytest.approx(100 * pattern[:, 42:].std(), rel=0.01)

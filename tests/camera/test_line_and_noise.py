"""The fits to a table of groups, on tables that a known sensor would give."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from napari_hdr.camera.groups import Groups
from napari_hdr.camera.line import Line, LineFit, Prior
from napari_hdr.camera.linearity import judge_linearity
from napari_hdr.camera.noise import Noise
from napari_hdr.camera.transfer import Known, fit_noise
from napari_hdr.core.sensor import Dark

LEVELS = np.append(0, np.geomspace(10, 10_000, 15))
NOISE = Noise(gain=0.5, read=2.0, amplified=0.0, rounding=12**-0.5)
KNOWN = Known(span=40_000, rounding=NOISE.rounding)


def table(true_ratios=(4, 4), levels=LEVELS, noise=NOISE, amplification=1, members=2000):
    """Free of chance, for a black of 100 and stated ratios of 4. Longer frames are amplified."""
    pair = np.arange(len(true_ratios)).repeat(len(levels))
    level = np.tile(levels, len(true_ratios)).astype(float)
    ones = np.ones(len(level))
    both = ones * (1 + 1 / 16)
    amplified = ones * (1 + amplification**2 / 16)
    terms = np.column_stack([level * (1 + amplification / 4), both, amplified, both])
    return Groups(
        pair=pair,
        lit=level > 0,
        members=members * ones,
        level=level,
        short=100 + level,
        long=(100 + level * np.array(true_ratios)[pair]) / 4,
        inverse_ratio=ones / 4,
        variance=terms @ noise.coefficients,
        bias=0 * ones,
        roughness=0 * ones,
        terms=terms,
    )


def lines(groups, noise=NOISE, straightness=0.0):
    return LineFit(groups, noise, np.zeros(2), Prior(0, 1000), straightness)


def more_variance(groups, added):
    return replace(groups, variance=groups.variance + added)


def test_the_line_gives_black_and_each_pairs_true_ratio():
    line = lines(table([4.4, 3.5])).simplest(None)
    assert line.black == pytest.approx(100, abs=0.01) and not line.times_hold
    np.testing.assert_allclose(4 * np.exp(line.log_ratios), [4.4, 3.5], rtol=1e-4)


def test_the_lines_errors_are_those_of_weighted_least_squares():
    groups = table()
    design = np.column_stack(
        [np.full(32, 0.75), *(groups.level * (groups.pair == n) for n in (0, 1))]
    )
    covariance = np.linalg.inv(design.T * (groups.members / groups.variance) @ design)
    line = lines(groups).assuming(None, times_hold=False)
    np.testing.assert_allclose(
        [line.black_error, *line.ratio_errors], np.diag(covariance) ** 0.5, 1e-3
    )


@pytest.mark.parametrize(("stated", "holds"), [(100.08, True), (100.5, False)])
def test_a_stated_black_holds_until_the_evidence_is_real(stated, holds):
    line = lines(table()).simplest(Prior(stated, 1e-4))
    assert line.black_holds == holds
    assert line.black == pytest.approx(stated if holds else 100, abs=0.01)


@pytest.mark.parametrize(("ratio", "holds"), [(4.02, True), (4.06, False)])
def test_the_times_hold_until_the_evidence_is_real(ratio, holds):
    assert lines(table([4, ratio])).simplest(None).times_hold == holds


def test_one_wild_group_does_not_pull_the_line_and_is_left_unexplained():
    groups = table()
    groups.short[12] += 50
    line = lines(groups).simplest(None)
    assert np.abs(line.log_ratios).max() < 2e-5
    unexplained = lines(groups).unexplained(line)
    error = np.sqrt(groups.variance[12] / 2000)
    assert (
        unexplained[12] == pytest.approx(50 - 3 * error, abs=0.1)
        and np.count_nonzero(unexplained) == 1
    )


@pytest.mark.parametrize("cause", ["straightness", "misfit", "bias", "scatter"])
def test_each_further_doubt_widens_the_ratios_error(cause):
    groups = table()
    zigzag = 0.01 * groups.level * (-1) ** np.arange(32)
    doubted = {
        "straightness": lines(groups, straightness=0.01),
        "misfit": lines(groups, replace(NOISE, misfit=0.01)),
        "bias": lines(replace(groups, bias=0.01 * groups.level)),
        "scatter": lines(replace(groups, short=groups.short + zigzag)),
    }[cause]
    plain, wider = (fit.assuming(None, False).ratio_errors for fit in (lines(groups), doubted))
    assert (wider > 3 * plain).all()


def test_a_group_that_is_still_by_chance_is_held_to_half_the_noises_variance():
    plain, still = (lines(replace(table(), variance=k * table().variance)) for k in (1, 0))
    ratio = still.assuming(None, False).black_error / plain.assuming(None, False).black_error
    assert ratio == pytest.approx(0.5**0.5, rel=0.01)


def test_rounding_that_no_noise_dithers_does_not_average_away():
    quiet = replace(NOISE, gain=0.0, read=0.0)
    line = lines(table(levels=[0], noise=quiet), quiet).assuming(None, True)
    assert line.black_error == pytest.approx(1 / np.pi / 0.75 / 2**0.5, rel=0.01)


def test_photon_transfer_gives_the_gain_and_the_read_noise_without_the_rounding():
    found = fit_noise(table(), KNOWN)
    np.testing.assert_allclose([found.gain, found.read, found.misfit], [0.5, 2, 0], rtol=1e-4)


def test_the_noises_errors_are_its_scatter_over_repeats():
    rng = np.random.default_rng(0)
    groups = table(members=100)
    repeats = [
        replace(groups, variance=groups.variance * rng.chisquare(99, 32) / 99) for _ in range(60)
    ]
    found = [fit_noise(each, KNOWN) for each in repeats]
    assert np.std([each.gain for each in found]) == pytest.approx(found[0].gain_error, rel=0.3)
    assert np.std([each.read for each in found]) == pytest.approx(found[0].read_error, rel=0.3)
    assert not any(each.misfit for each in found)


def test_noise_from_before_the_amplifier_is_told_apart_where_gains_differ():
    noise = replace(NOISE, amplified=1.5)
    groups = Groups.joined([table(noise=noise, amplification=gain) for gain in (1, 8)])
    found = fit_noise(groups, replace(KNOWN, gains_differ=True))
    np.testing.assert_allclose([found.read, found.amplified], [2, 1.5], rtol=1e-3)


def test_a_given_figure_is_kept_and_the_other_is_fitted():
    with_gain = fit_noise(table(), replace(KNOWN, gain=0.49))
    with_read = fit_noise(table(), replace(KNOWN, read=1.95))
    assert with_gain.gain == 0.49 and with_gain.read == pytest.approx(2, rel=0.02)
    assert with_read.read == pytest.approx(1.95) and with_read.gain == pytest.approx(0.5, rel=0.02)


def test_a_misfit_that_grows_with_the_signal_is_not_taken_for_gain():
    found = fit_noise(more_variance(table(), 2 * (0.01 * table().level) ** 2), KNOWN)
    np.testing.assert_allclose([found.gain, found.misfit], [0.5, 0.01], rtol=1e-3)


def test_what_resampling_gets_wrong_is_not_taken_for_gain():
    groups = table()
    roughness = 400 * groups.level * (1 + np.arange(32) % 3)
    rough = more_variance(groups, 0.002 * roughness)
    rough = replace(rough, roughness=roughness + 20 * rough.variance)
    assert fit_noise(rough, KNOWN).gain == pytest.approx(0.5, rel=0.005)


def test_a_few_noisy_groups_hardly_move_the_gain():
    groups = table()
    groups.variance[[5, 9, 22]] *= 3
    assert fit_noise(groups, KNOWN).gain == pytest.approx(0.5, rel=0.01)


@pytest.mark.parametrize(("darks", "left"), [(1, (1 - 1 / 4) ** 2), (3, 1 + 1 / 16)])
def test_a_darks_own_noise_is_not_taken_for_read_noise(darks, left):
    dark = Dark(
        np.zeros((darks, 1, 1, 1)), np.zeros(1), scatter=9.0, count=2, white=np.ones((1, 1))
    )
    found = fit_noise(more_variance(table(), left * 2**2 / 2), replace(KNOWN, dark=dark))
    assert found.read == pytest.approx(2, rel=1e-3)


def test_a_compressed_picture_may_lose_more_than_its_rounding():
    groups = table()
    groups.terms[:, 3] *= 1 + groups.level**1.3
    groups = replace(groups, variance=groups.terms @ replace(NOISE, rounding=0.9).coefficients)
    assert fit_noise(groups, replace(KNOWN, compressed=True)).rounding == pytest.approx(0.9, 1e-3)


def test_counted_photons_are_not_rounded():
    groups = table(levels=[0.01, 0.02, 0.03], noise=Noise(1.0, 0.0, 0.0, 0.0))
    assert fit_noise(groups, KNOWN).gain == pytest.approx(1, rel=0.02)


def test_with_no_light_the_gain_is_not_taken_as_nothing():
    assert fit_noise(table(levels=[0]), KNOWN).gain == pytest.approx(1)


def test_with_no_groups_the_noise_is_a_typical_sensors_and_says_so():
    guess = fit_noise(Groups.none(), KNOWN)
    assert (guess.gain, guess.read, guess.measured) == (4, 16, False)


def verdict(groups, may_be_a_picture=True, exponent=1.0, ratio_error=1e-3):
    line = Line(100, np.full(2, (exponent - 1) * np.log(4)), ratio_errors=np.full(2, ratio_error))
    stated = 2 * [np.rec.fromarrays([[4.0]], names="ratio")]  # pairs of one pixel
    fit = SimpleNamespace(groups=groups, line=line, free=line, stated=stated)
    return judge_linearity(fit, may_be_a_picture)


def bent(share):
    groups = table(levels=np.geomspace(3000, 30_000, 8))
    return replace(groups, short=groups.short + share * groups.level)


def test_a_picture_is_curved_by_a_smaller_bend_than_a_sensor():
    assert [verdict(bent(share)) for share in (0.01, 0.1)] == ["linear", "curved"]
    assert [verdict(bent(share), False) for share in (0.1, 0.3)] == ["linear", "curved"]


def test_a_bend_within_the_pixels_scatter_is_no_curve():
    assert verdict(more_variance(bent(0.1), (0.1 * bent(0).level) ** 2)) == "linear"


@pytest.mark.parametrize("exponent", [0.5, 1.5])
def test_a_power_of_the_ratios_is_a_curve_unless_the_noise_is_that_of_photons(exponent):
    flattened = replace(table(), variance=np.full(32, 9.0))
    assert verdict(flattened, exponent=exponent) == "curved"
    assert verdict(flattened) == verdict(table(), exponent=exponent) == "linear"


def test_a_narrow_range_of_levels_or_unmeasured_ratios_leave_it_unknown():
    assert verdict(table(levels=[100, 140, 200])) == verdict(table(), ratio_error=0.5) == "unknown"


def test_no_group_however_large_decides_the_gain_alone():
    groups = table()
    groups.members[12] = 10**7
    groups.variance[12] *= 1.05
    assert fit_noise(groups, KNOWN).gain == pytest.approx(0.5, rel=0.01)


def test_read_noise_in_the_darker_groups_does_not_hide_that_the_noise_is_photons():
    noisy = table(noise=replace(NOISE, read=10.0))
    assert verdict(noisy, exponent=0.5) == "linear"

"""From the ratios that the pixels show to a cause, an error and a doubt."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from lab import SECONDS

import napari_hdr as hdr
from napari_hdr.camera.causes import name_pattern
from napari_hdr.camera.drift import Drift
from napari_hdr.camera.line import Line
from napari_hdr.camera.patterns import judge_times
from napari_hdr.camera.transfer import Known
from napari_hdr.core.exposures import Exposures
from napari_hdr.core.space import Space


def drift_of(factors, seconds=SECONDS, error=1e-4):
    """Each frame got its stated exposure times its factor."""
    order = np.argsort(seconds)
    steps = np.diff(np.log(factors)[order])
    return Drift(order, steps, np.full(len(steps), error), np.zeros((len(steps), 1)))


def pattern_of(factors, seconds=SECONDS, error=1e-4):
    return name_pattern(drift_of(factors, seconds, error), np.array(seconds), "abcd")


def verdict_on(drift, curved=False, further=(), **known):
    bracket = hdr.Bracket(np.zeros((4, *further, 2, 2)), SECONDS, **known)
    finding = SimpleNamespace(drift=drift, known=Known(1, 1, compressed=curved))
    return judge_times(bracket, [[finding]])[0]


def test_where_the_times_hold_only_an_evident_step_counts():
    line = Line(0, np.array([0.003, 0.004]), ratio_errors=0.001, times_hold=True)
    assert Drift.of([0, 1, 2], line, None).steps.tolist() == [0, 0.004]
    assert Drift.of([0, 1, 2], replace(line, times_hold=False), None).steps.all()


def test_colours_are_pooled_by_their_errors():
    sure, unsure = (drift_of([1, np.exp(step)], [1, 2], error) for step, error in ((1, 3), (6, 4)))
    pooled = Drift.pooled([sure, unsure])
    np.testing.assert_allclose([pooled.steps, pooled.errors], [[2.8], [2.4]])


@pytest.mark.parametrize("taken", [[0, 1, 2, 3], [1, 3, 0, 2], [2, 0, 3, 1]])
def test_bleaching_is_traced_to_the_first_frame_as_given_or_by_time(taken):
    seconds = SECONDS[[2, 0, 3, 1]]
    dose = np.empty(4)
    dose[taken] = np.cumsum(seconds[taken]) - seconds[taken] / 2
    left = np.exp(-2 * (dose - dose.min()))
    pattern = pattern_of(left, seconds)
    assert pattern.cause == "It falls with the light received, as in bleaching"
    np.testing.assert_allclose(np.exp(pattern.factors), left)


@pytest.mark.parametrize(("offset", "words"), [(0.0373, "adds 37 ms"), (-0.002, "loses 2 ms")])
def test_a_shutters_offset_is_measured(offset, words):
    pattern = pattern_of(1 + offset / SECONDS)
    assert words in pattern.cause
    np.testing.assert_allclose(SECONDS * np.exp(pattern.factors), SECONDS + offset, rtol=3e-4)


@pytest.mark.parametrize(
    ("factors", "words"),
    [
        ([1, 1, 1.25, 1], "The time of c seems wrong: it acts as 1.25 times"),
        ([1, 0.1, 1, 1], "One, b, is far too dark"),
        ([1, 1, 1, 8], "One, d, is far too bright"),
        ([1, 0.9, 0.8, 0.72], "steadily"),
        ([1.1, 1 / 1.1, 1.2, 1 / 1.2], "up and down"),
    ],
)
def test_each_other_cause_is_named_and_says_which_frames_are_right(factors, words):
    pattern = pattern_of(factors)
    assert words in pattern.cause
    np.testing.assert_allclose(np.exp(pattern.factors), factors)


def test_of_two_frames_neither_is_blamed():
    assert "One of the two" in pattern_of([1, 1.2], [1, 4]).cause


def test_a_cause_that_fits_as_well_within_the_noise_is_named_too():
    assert ". Or: the shutter" in pattern_of([1.02, 1, 1, 1], error=0.003).cause
    assert "Or:" not in pattern_of([1.02, 1, 1, 1]).cause


def test_the_error_spans_the_departure_and_adds_that_of_the_measured_ratios():
    drift = replace(drift_of([1, 1, 1.3, 1]), errors=np.array([0.06, 0.08, 5]))
    verdict = verdict_on(drift)
    assert verdict.error == pytest.approx(np.hypot(0.3 / 1.5, 0.1 / 2))
    assert "30.0% off" in verdict.note and "refine_times" in verdict.note


def test_the_span_reaches_back_to_the_stated_times_where_every_frame_is_off():
    assert verdict_on(drift_of(1 + 0.05 / SECONDS)).error == pytest.approx(10 / 1.5, rel=1e-3)


def test_times_from_the_pixels_have_their_error_though_nothing_departs():
    drift = drift_of(np.ones(4), error=0.01)
    assert verdict_on(drift).error == 0
    found = verdict_on(drift, exposures=Exposures(from_pixels=True)).error
    assert found == pytest.approx(0.01 * 3**0.5 / 2)


def test_a_trifle_widens_the_error_but_draws_no_doubt():
    verdict = verdict_on(drift_of([1, 1, 1.005, 1]))
    assert verdict.error > 0.003 and verdict.note is None


def test_planes_that_differ_widen_the_error_and_the_doubt_names_the_channel():
    by_plane = np.log([[1.06, 1], [1, 1], [1, 1]])
    space = Space("CYX", (1.0,) * 3, ("",) * 3)
    verdict = verdict_on(replace(drift_of(np.ones(4)), by_plane=by_plane), further=[2], space=space)
    assert verdict.error == pytest.approx(0.04)
    assert "in channel 0" in verdict.note and "plane to plane" in verdict.note


def test_where_gains_differ_they_are_blamed_and_the_least_amplified_frame_is_right():
    factors = [1.1, 1, 1.05, 1.3]
    verdict = verdict_on(drift_of(factors), exposures=Exposures(gains=np.array([2, 1, 4, 8])))
    assert "gains" in verdict.note
    np.testing.assert_allclose(np.exp(verdict.pattern.factors), factors)


def test_under_a_curve_only_a_large_step_counts_and_only_against_its_frame():
    slight, large = (verdict_on(drift_of([1, factor, 1, 1]), curved=True) for factor in (1.05, 1.3))
    assert slight.note is None and not slight.frame_errors.any()
    assert large.note and large.error == 0
    np.testing.assert_allclose(large.frame_errors, np.log([1, 1.3, 1, 1]), atol=1e-12)


def test_bleaching_from_long_to_short_is_not_taken_for_brightening():
    dose = np.cumsum(SECONDS) - SECONDS / 2
    for rate in 1, 2, 3:
        assert pattern_of(np.exp(rate * dose)).factors.max() == pytest.approx(0, abs=1e-9)


def test_a_shutters_offset_is_set_against_the_time_without_gain_and_filters():
    exposures = Exposures(gains=np.full(4, 8), light=np.full(4, 0.5))
    verdict = verdict_on(drift_of(1 + 0.001 / (SECONDS / 4)), exposures=exposures)
    assert "adds 1 ms" in verdict.note


def test_times_that_came_from_the_pixels_cannot_be_cured_by_refining():
    verdict = verdict_on(drift_of([1, 1.3, 1, 1]), exposures=Exposures(from_pixels=True))
    assert verdict.note.endswith("Give better times.")

"""The model of a reading, worked by hand on a pixel or two."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

from napari_hdr.core.exposures import Exposures
from napari_hdr.core.placement import Placement
from napari_hdr.core.sensor import Dark, Sensor
from napari_hdr.merging.readings import ALONE
from napari_hdr.response.errors import KNOTS, FrameErrors

STRAIGHT = np.linspace(0, 1, 256)  # a curve under which a value is its own signal


def shares(weights):
    return np.divide(weights, np.sum(weights))


def inverse_variances(radiance, times, gain=2, read=3):
    times = np.array(times)
    return times**2 / (gain * radiance * times + read**2)


def faint_radiance(times, **noise):
    """That which the merge measures to three standard deviations."""
    return brentq(lambda r: r * inverse_variances(r, times, **noise).sum() ** 0.5 - 3, 1e-3, 1e3)


def learnt(by_level=0.01, bend=0.0, edge=0.0, colours=1):
    return FrameErrors(np.full((len(KNOTS), colours), by_level), bend, edge)


def test_a_linear_sensors_weights_come_from_a_first_mean(known_merge):
    radiances, times = np.array([180, 60]), [1, 4]
    when_faint = inverse_variances(faint_radiance(times, read=20), times, read=20)
    first_mean = shares(when_faint) @ radiances
    weights = inverse_variances(first_mean, times, read=20)
    merged = known_merge([280, 340], times, read=20)
    assert merged.weights.ravel() == approx(shares(weights), 1e-4)
    assert merged.radiance.item() == approx(shares(weights) @ radiances, 1e-4)
    assert merged.uncertainty.item() == approx(weights.sum() ** -0.5, 1e-4)
    assert merged.contribution.item() == 1


@pytest.mark.parametrize("values", [[97, 98], [104, 99]])
def test_faint_light_has_fixed_weights_and_may_be_negative(known_merge, values):
    weights = shares(inverse_variances(faint_radiance([1, 4]), [1, 4]))
    merged = known_merge(values, [1, 4])
    assert merged.weights.ravel() == approx(weights, 1e-4)
    assert merged.radiance.item() == approx(weights @ (np.subtract(values, 100) / [1, 4]), 1e-3)


def test_no_light_has_the_read_noise_alone(known_merge):
    assert known_merge([90, 90], [1, 1]).uncertainty.item() == approx(3 / 2**0.5, 1e-4)


def test_a_frames_weight_fades_just_below_white(known_merge):
    """A linear sensor's from 97% to 99.5% of the range, and a picture's from 94% to 98.5%."""
    linear = known_merge([1000, 1085], [1, 1])
    assert linear.weights.ravel() == approx(shares([1, 0.4]), 1e-3)
    assert linear.radiance.item() == approx(shares([1, 0.4]) @ [900, 985], 1e-4)
    curved = known_merge([230, 246], [1, 1], curve=STRAIGHT, gain=0)
    assert curved.weights.ravel() == approx(shares([1, (0.985 - 246 / 255) / 0.045]), 1e-3)


def test_a_picture_is_weighed_by_the_inverse_variance_of_each_value(known_merge):
    weights = np.array([1, 4]) ** 2 / (2 * np.array([40, 170]) + 3**2)
    merged = known_merge([40, 170], [1, 4], curve=STRAIGHT)
    assert merged.radiance.item() == approx(shares(weights) @ [40, 170 / 4] / 255, 1e-4)
    assert merged.uncertainty.item() == approx(weights.sum() ** -0.5 / 255, 1e-4)


@pytest.mark.parametrize(("signal", "counts"), [(390, True), (410, False)])
def test_a_frame_is_ignored_once_a_shorter_one_is_sure_that_it_clipped(known_merge, signal, counts):
    """1.2 times white in the longer is 300 in the shorter, and 4 standard deviations add 99."""
    merged = known_merge([100 + signal, 600], [1, 4])
    assert (merged.weights[1].item() > 0) == counts
    assert (merged.radiance.item() < 0.9 * signal) == counts


@pytest.mark.parametrize(("value", "counts"), [(95, True), (99, False)])
def test_a_curve_is_taken_to_be_shallower_at_that_low_level(known_merge, value, counts):
    """1.2 times white in the longer is 76.5, and 4 standard deviations add 40 × 0.3^0.55."""
    merged = known_merge([value, 200], [1, 4], curve=STRAIGHT, gain=0, read=0, rounding=10.0)
    assert (merged.weights[1].item() > 0) == counts


def test_a_frame_is_no_witness_where_it_does_not_lie(known_merge):
    placement = Placement.shifted(np.array([[[0, 0]], [[0, 1]], [[0, 1]]]))
    merged = known_merge([900, 300, 300], [1, 4, 4], placements=np.array(placement))
    assert merged.weights.ravel() == approx([0, 0.5, 0.5])


def test_a_white_that_was_only_assumed_gives_way_to_brighter_values(known_merge):
    assert known_merge([1500, 1500], [1, 1]).lower_bound.item()
    assert not known_merge([1500, 1500], [1, 1], white_source="assumed").lower_bound.item()


def test_a_published_weighting_ignores_no_frame_on_anothers_word(known_merge):
    assert known_merge([600, 600], [1, 4], weighting="hat").weights.ravel() == approx([0.5, 0.5])


def test_a_frame_that_is_not_fully_trusted_is_no_witness(known_merge):
    model = known_merge([600, 600], [1, 4]).merger.model(())
    frames = np.uint16([600, 600]).reshape(2, 1, 1, 1)
    assert model.read(frames, np.True_).clipped.ravel().tolist() == [False, True]
    assert not model.read(frames, np.True_, ALONE).clipped.any()


@pytest.mark.parametrize(("middle", "counts"), [(140, True), (165, False)])
def test_a_picture_that_should_have_clipped_and_is_bright_rules_out_the_next(
    known_merge, middle, counts
):
    merged = known_merge([235, middle, 200], [1, 2, 3], curve=STRAIGHT, gain=0, read=1)
    assert merged.weights[1].item() == 0
    assert (merged.weights[2].item() > 0) == counts
    assert (merged.radiance.item() < 0.9 * 235 / 255) == counts


@pytest.mark.parametrize("weighting", ["hat", "mann-picard", "mitsunaga-nayar"])
@pytest.mark.parametrize(
    ("values", "chosen"), [([255, 255, 255], 1), ([0, 0, 0], 0), ([255, 0, 255], 2)]
)
def test_with_no_weight_the_shortest_bright_frame_is_taken_or_else_the_longest(
    known_merge, weighting, values, chosen
):
    times = [4, 1, 2]
    merged = known_merge(values, times, curve=STRAIGHT, weighting=weighting)
    assert merged.weights.ravel().tolist() == np.eye(3)[chosen].tolist()
    assert merged.radiance.item() == approx(values[chosen] / 255 / times[chosen])


def test_nan_is_missing_and_infinity_is_white(known_merge):
    frames = np.float32([[[np.nan, np.nan, np.inf, 300]], [[500, np.nan, np.inf, -np.inf]]])
    merged = known_merge(frames, [1, 4])
    np.testing.assert_allclose(merged.radiance, [[100, np.nan, 1000, 200]], 1e-5)
    assert merged.lower_bound.tolist() == [[False, False, True, False]]
    assert np.isnan(merged.uncertainty[0, 1]) and not merged.weights[:, 0, 1].any()


def test_a_zero_far_below_black_is_a_dead_pixel(known_merge):
    assert known_merge([300, 0], [1, 4]).radiance.item() == approx(200)


def test_a_frame_counts_only_where_it_lies(known_merge):
    frames = np.uint16([[[200, 200]], [[300, 300]]])
    spans = np.array([[[0, 2]], [[1, 2]]])
    merged = known_merge(frames, [1, 1], placements=np.array(Placement.shifted(spans)))
    np.testing.assert_allclose(merged.radiance, [[100, 150]], 1e-5)


def test_a_frame_counts_only_where_it_lies_though_its_type_cannot_reach_white(known_merge):
    placement = Placement.shifted(np.array([[[0, 1]], [[0, 0]]]))
    frames = np.uint8([[[200]], [[220]]])
    merged = known_merge(frames, [1, 1], weighting="hat", placements=np.array(placement))
    assert merged.radiance.item() == approx(100)


def test_a_higher_iso_amplifies_shot_noise_and_the_early_read_noise(known_merge):
    exposures = Exposures(gains=np.array([1.0, 4.0]))
    merged = known_merge([200, 500], [1, 4], amplified=5.0, exposures=exposures)
    variances = np.array([2 * 100 + 3**2 + 5**2, 4 * 2 * 400 + 3**2 + (4 * 5) ** 2]) / [1, 16]
    assert merged.weights.ravel() == approx(shares(1 / variances), 1e-4)
    assert merged.uncertainty.item() == approx((1 / variances).sum() ** -0.5, 1e-4)


def test_each_plane_of_a_stack_has_its_own_times(known_merge):
    frames = np.uint16([[200, 200], [500, 300]]).reshape(2, 2, 1, 1)
    assert known_merge(frames, [[1, 2], [4, 4]]).radiance.ravel() == approx([100, 50])


def test_learnt_errors_replace_the_noise_except_at_a_higher_iso(known_merge):
    exposures = Exposures(gains=np.array([1.0, 1.0, 4.0]))
    merged = known_merge([50] * 3, [1] * 3, curve=STRAIGHT, errors=learnt(), exposures=exposures)
    assert merged.weights.ravel() == approx(shares([2.55**-2, 2.55**-2, 1 / (8 * 50 + 9)]), 1e-3)


@pytest.mark.parametrize("dtype", ["u1", "f4"])
def test_all_colours_of_a_frame_are_doubted_as_one_nears_white(known_merge, dtype):
    frames = np.array([[100, 50, 50], [230, 60, 60]], dtype)[:, None, None]
    merged = known_merge(frames, [1, 1], curve=STRAIGHT, errors=learnt(bend=6.0, colours=3))
    bending = 1 + 6 * ((230 / 255 - 0.7) / (0.985 - 0.7)) ** 2
    assert merged.weights[..., 2].ravel() == approx(shares([1, 1 / bending]), 1e-3)
    assert merged.radiance[0, 0, 2] == approx(shares([1, 1 / bending]) @ [50, 60] / 255, 1e-3)
    assert merged.uncertainty[0, 0, 2] == approx(0.01 / (1 + 1 / bending) ** 0.5, 1e-3)


@pytest.mark.parametrize("dtype", ["u1", "f4"])
def test_an_edge_widens_the_uncertainty_by_the_range_around(known_merge, dtype):
    frames = np.array([[[50, 50, 50, 150]]] * 2, dtype)
    merged = known_merge(frames, [1, 1], curve=STRAIGHT, errors=learnt(edge=0.1))
    at_the_edge = np.hypot(0.01, 0.1 * 100 / 255)
    expected = np.array([0.01, 0.01, at_the_edge, at_the_edge]) / 2**0.5
    assert merged.uncertainty[0] == approx(expected, 1e-3)


@pytest.mark.parametrize("dtype", ["u1", "f4"])
def test_errors_of_a_stored_value_go_through_the_curves_slope(known_merge, dtype):
    frames = np.array([[[204, 104]]] * 2, dtype)
    slope = 2 * 0.8  # of a square, at that level

    def sigma(**camera):
        merged = known_merge(frames, [1, 1], curve=STRAIGHT**2, gain=0, read=0, **camera)
        return merged.uncertainty[0, 0] * 2**0.5

    assert sigma(rounding=0.5) == approx(slope * 0.5 / 255, 1e-3)
    assert sigma(errors=learnt(0.01, edge=0.1)) == approx(slope * np.hypot(0.01, 10 / 255), 1e-3)


def test_a_picture_whose_time_is_in_doubt_counts_less(known_merge):
    merged = known_merge([100, 100], [1, 1], curve=STRAIGHT, gain=0, frame_errors=[0, 0.04])
    assert merged.weights.ravel() == approx(shares([1 / 3**2, 1 / (3**2 + 4**2)]), 1e-3)


def test_the_error_of_a_mean_of_logarithms_follows_its_derivatives(known_merge):
    merged = known_merge([51, 153], [1, 1], curve=STRAIGHT, gain=0, weighting="debevec")
    mean = 51 ** (1 / 3) * 153 ** (2 / 3)  # the hats are 0.4 and 0.8
    derivatives = mean * np.array([1 / 3 / 51, 2 / 3 / 153])
    assert merged.uncertainty.item() == approx(3 * np.linalg.norm(derivatives) / 255, 1e-3)


def test_a_value_below_black_has_no_logarithm_and_stays_as_it_is(known_merge):
    assert known_merge([98, 92], [1, 4], weighting="debevec").radiance.item() == approx(-2)


def test_ghost_variance_counts_a_short_frame_as_much_as_a_long_one(known_merge):
    """Under the merge's own weights, of 1 to 256, it would be 0.016."""
    merged = known_merge([130, 260], [1, 16], gain=0, read=0.01)
    weights = shares([1 + 0.05 / 257, 1 + 0.05 * 256 / 257])
    expected = weights @ [30**2, 10**2] / (weights @ [30, 10]) ** 2 - 1
    assert merged.ghost_variance.item() == approx(expected, 1e-3)


def test_ghost_variance_is_that_of_the_worst_colour(known_merge):
    pixels = [[80, 80, 70], [80, 80, 210]]
    merged = known_merge(pixels, [1, 1], curve=STRAIGHT, gain=0, read=0.01)
    assert merged.ghost_variance.item() == approx(0.25, 1e-3)


def test_ghost_variance_counts_a_frame_by_its_snr_and_allows_for_noise(known_merge):
    radiances, variances = np.array([50, 25]), (10 / np.array([1, 20])) ** 2
    squared_snr = radiances**2 / variances
    weights = shares(squared_snr / (squared_snr + 10**2) + 0.05 * shares(1 / variances))
    mean = weights @ radiances
    expected = weights @ (radiances - mean) ** 2 / (mean**2 + 10 * weights @ variances)
    merged = known_merge([150, 600], [1, 20], gain=0, read=10)
    assert merged.ghost_variance.item() == approx(expected, 1e-3)


def test_a_frame_that_clips_or_lies_in_a_curves_toe_is_no_ghost(known_merge):
    assert known_merge([600, 1100], [1, 16]).ghost_variance.item() < 1e-3
    assert known_merge([25, 100], [1, 10], curve=STRAIGHT, gain=0).ghost_variance.item() < 0.01


def test_the_noise_of_dark_current_is_no_ghost(known_merge):
    dark = Dark(np.full((1, 1, 1, 1), 5000.0), np.zeros(1), 0.0, 1, np.array([[255.0]]))
    plain = known_merge([60, 180], [1, 1], curve=STRAIGHT, read=0.1, gain=0.5)
    warm = known_merge(
        [60, 180], [1, 1], curve=STRAIGHT, read=0.1, gain=0.5, sensor=Sensor(dark=dark)
    )
    assert warm.ghost_variance.item() < 0.5 * plain.ghost_variance.item()

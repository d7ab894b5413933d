"""Each cause of uncertainty by itself, against its formula."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from napari_hdr.core.placement import Placement
from napari_hdr.core.sensor import Dark, Flat, Sensor
from napari_hdr.merging.probe import probe
from napari_hdr.merging.sketch import sketch_of

# Two equal frames of half a second, with a signal of 200 and a radiance of 400.
VALUES, TIMES = [300, 300], [0.5, 0.5]
NOISE = ((2 * 200 + 3**2) / 2) ** 0.5 / 0.5
STRAIGHT = np.linspace(0, 1, 256)  # a curve under which a value is its own signal
QUIET = {"gain": 0, "read": 1e-3}


def dark_of(excess, count):
    excess = np.float32(excess).reshape(-1, 1, 1, 1)
    return Dark(excess, np.array([100.0]), scatter=5.0, count=count, white=np.array([[1100.0]]))


def flat_of(value, median, pedestal=None, scatter=1e3, count=1):
    values = np.float32([[[value]]])
    return Flat(values, np.float32([median]), pedestal, scatter, count, False, np.array([100.0]))


@pytest.mark.parametrize(
    ("cause", "own", "shared"),
    [
        ({}, NOISE, 0),
        ({"black_error": 5.0}, NOISE, 5 / 0.5),
        ({"misfit": 0.05}, NOISE, 0.05 * 400),
        ({"time_error": 0.1}, NOISE * (1 + 1.5 * 0.1), 0.1 * 400),
    ],
)
def test_each_cause_is_a_pixels_own_or_shared_and_is_calibrated(known_merge, cause, own, shared):
    merged = known_merge(VALUES, TIMES, **cause).calibrated(2).calibrated(1.5)
    total = 3 * np.hypot(own, shared)
    assert merged.radiance.item() == approx(3 * 400)
    assert merged.shared_uncertainty.item() == approx(3 * shared, 1e-4)
    assert merged.uncertainty.item() == approx(total, 1e-4)
    assert probe(merged, (0, 0)).uncertainty.item() == approx(total, 1e-4)


@pytest.mark.parametrize(
    ("cause", "own", "shared"),
    [
        ({"black_error": 5.0}, 209, 5**2),
        ({"misfit": 0.05}, 209, 5**2),
        ({"time_error": 0.1}, 209 * 1.15**2, 10**2),
        ({"frame_errors": 0.06}, 209 + 6**2, 6**2 / 2),
    ],
)
def test_a_picture_has_the_same_causes(known_merge, cause, own, shared):
    """`own` is each frame's variance, and `shared` the merge's, in counts."""
    merged = known_merge([100, 100], [1, 1], curve=STRAIGHT, **cause).calibrated(255)
    assert merged.uncertainty.item() ** 2 == approx(own / 2 + shared, 1e-4)


def test_a_frames_own_error_of_time_is_shared_by_its_pixels(known_merge):
    merged = known_merge(VALUES, TIMES, frame_errors=[0.06, 0.08])
    assert merged.shared_uncertainty.item() == approx(400 / 2 * 0.1, 1e-4)


def test_one_dark_frames_noise_does_not_average_away_as_that_of_several_does(known_merge):
    one = known_merge(VALUES, TIMES, sensor=Sensor(dark=dark_of([0], 1)))
    each = known_merge(VALUES, TIMES, sensor=Sensor(dark=dark_of([0, 0], 1)))
    assert one.uncertainty.item() ** 2 == approx(NOISE**2 + (3 / 0.5) ** 2, 1e-4)
    assert each.uncertainty.item() ** 2 == approx(NOISE**2 + (3 / 0.5) ** 2 / 2, 1e-4)


def test_dark_current_leaves_its_shot_noise_and_brings_that_of_the_dark_frames(known_merge):
    """Of an excess of 110, twice the scatter is not counted as current."""
    merged = known_merge(VALUES, TIMES, sensor=Sensor(dark=dark_of([110, 110], count=4)))
    added = 2 * 100 + (2 * 100 + 3**2) / 4
    assert merged.uncertainty.item() ** 2 == approx(NOISE**2 + added / 2 / 0.5**2, 1e-4)


def test_dark_frames_that_were_scaled_from_another_time_bring_other_shot_noise(known_merge):
    dark = replace(dark_of([110, 110], count=1), longer=4.0)
    merged = known_merge(VALUES, TIMES, sensor=Sensor(dark=dark))
    added = 2 * 100 + 2 * 100 / 4 + 3**2
    assert merged.uncertainty.item() ** 2 == approx(NOISE**2 + added / 2 / 0.5**2, 1e-4)


@pytest.mark.parametrize(
    ("flat", "frames_averaged"),
    [({}, 1), ({"count": 4}, 4), ({"scatter": ((2 * 800 + 3**2) / 9) ** 0.5}, 9)],
)
def test_the_flat_field_divides_the_error_and_adds_its_own(known_merge, flat, frames_averaged):
    merged = known_merge(VALUES, TIMES, sensor=Sensor(flat=flat_of(500, 900, **flat)))
    of_flat = 400 * ((2 * 400 + 3**2) / frames_averaged) ** 0.5 / 400
    assert merged.radiance.item() == approx(400 / 0.5)
    assert merged.uncertainty.item() == approx(np.hypot(NOISE, of_flat) / 0.5, 1e-4)


def test_a_flat_field_that_is_not_in_counts_adds_no_noise(known_merge):
    merged = known_merge(VALUES, TIMES, sensor=Sensor(flat=flat_of(0.5, 1, pedestal=np.zeros(1))))
    assert merged.uncertainty.item() == approx(NOISE / 0.5, 1e-4)


def test_an_error_of_black_also_tilts_the_flat_field(known_merge):
    merged = known_merge(VALUES, TIMES, black_error=0.5, sensor=Sensor(flat=flat_of(300, 900)))
    in_the_frames = 0.5 / 0.5 / 0.25
    in_the_flat = 400 * (800 - 0.5) / (200 - 0.5) - 400 * 800 / 200
    assert merged.shared_uncertainty.item() == approx(np.hypot(in_the_frames, in_the_flat), 5e-3)


def test_a_colour_matrix_adds_own_errors_in_squares_and_shared_ones_straight(known_merge):
    balance = np.array([2, 1, 1.5])
    matrix = np.array([[1.6, -0.4, -0.2], [-0.2, 1.5, -0.3], [0, -0.5, 1.5]])
    sensor = Sensor(balance=balance, matrix=matrix)
    merged = known_merge([[300] * 3] * 2, TIMES, misfit=0.02, sensor=sensor).calibrated(2)
    radiance = 2 * matrix @ (400 * balance)
    own = 2 * NOISE * np.linalg.norm(matrix * balance, axis=1)
    assert merged.radiance[0, 0] == approx(radiance, 1e-4)
    assert merged.uncertainty[0, 0] == approx(np.hypot(own, 0.02 * radiance), 1e-4)


def test_the_snr_is_that_of_luminance(known_merge):
    merged = known_merge([[300] * 3] * 2, TIMES)
    assert merged.snr.item() == approx(400 / NOISE / np.linalg.norm([0.2126, 0.7152, 0.0722]), 1e-4)


def second_frame_moved(known_merge, light, noise_kept=1.0, slip=0.0, stride=1, **settings):
    """The uncertainty in the middle of two frames of equal weight, which have next to no noise."""
    height, width = light.shape
    spans = np.tile([0, width], (2, height, 1))
    placement = Placement(spans, np.array([1, noise_kept]), np.array([0, slip]), stride)
    frames = np.float32([100 + light] * 2)
    merged = known_merge(frames, [1, 1], placements=np.array(placement), **QUIET, **settings)
    return merged.uncertainty[height // 2, width // 2]


X = np.tile(np.arange(-4.0, 5), (9, 1))


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize(
    ("light", "error"),
    [
        pytest.param(500 + 20 * X, 0, id="a slope"),
        pytest.param(500 + 10 * X**2, 0.1 * 20, id="a parabola"),
        pytest.param(500 + 5 * X**3, 0.03 * 30, id="a cubic"),
        pytest.param(500 + X**4 - X**2, 0.025 * 24, id="a quartic"),
    ],
)
def test_interpolation_errs_by_a_share_of_each_difference(known_merge, light, error, turned):
    sigma = second_frame_moved(known_merge, light.T if turned else light, noise_kept=0.7)
    assert sigma == approx(error / 2, abs=2e-3)


def test_a_slip_errs_by_the_slope(known_merge):
    light = 500 + 30 * X + 40 * X.T
    assert second_frame_moved(known_merge, light, slip=0.2) == approx(0.2 / 2 * 50, 1e-3)


def test_a_mosaic_is_interpolated_between_its_like_pixels(known_merge):
    mosaic = {"stride": 2, "sensor": Sensor(pattern=np.array([[0, 1], [1, 2]]))}
    curved = second_frame_moved(known_merge, 500 + 10 * X**2, noise_kept=0.7, **mosaic)
    sloping = second_frame_moved(known_merge, 500 + 30 * X, slip=0.2, **mosaic)
    assert curved == approx(0.1 * 20 * 2**2 / 2, 1e-3)
    assert sloping == approx(0.2 / 2 * 30, 1e-3)


def test_the_probe_shows_each_frames_reading(known_merge):
    frames = np.full((3, 7, 7), 150, np.float32)
    frames[:, 5, 4] = 200, 500, np.nan
    reading = probe(known_merge(frames, [1, 4, 8]).calibrated(2), (5, 4))
    assert reading.levels[:2, 0] == approx([0.1, 0.4])
    np.testing.assert_allclose(reading.radiances[:, 0], [200, 200, np.nan], 1e-5)
    assert reading.sigmas[:2, 0] == approx([2 * 209**0.5, 2 * 809**0.5 / 4], 1e-4)
    assert reading.merged.item() == approx(200)


def test_the_probe_shows_the_exposure_through_the_curve(known_merge):
    reading = probe(known_merge([51, 102], [1, 4], curve=STRAIGHT**2), (0, 0))
    assert reading.exposures.ravel() == approx([0.2**2, 0.4**2], 1e-4)


def test_the_probe_knows_that_the_pixel_above_clipped(known_merge):
    frames = np.stack([np.full((7, 7), value, np.uint16) for value in (200, 500)])
    frames[:, 3, 4] = 400, 1100
    merged = known_merge(frames, [1, 4], reject_outliers=True)
    assert probe(merged, (4, 4)).weights.ravel().tolist() == [1, 0]


def test_a_sketch_has_the_numbers_of_every_so_many_pixels_of_its_plane(known_merge):
    frames = np.full((2, 2, 2, 1000), 300, np.uint16)
    frames[:, 1] = 500
    frames[:, 1, 0, 3] = 1100
    merged = known_merge(frames, TIMES, misfit=0.05).calibrated(2)
    dim, bright = sketch_of(merged, (0,)), sketch_of(merged, (1,))
    assert dim.luminance.shape == (1, 334)
    assert (dim.luminance[0, 0], bright.luminance[0, 0]) == approx((800, 1600))
    assert dim.relative_uncertainty[0, 0] == approx(np.hypot(NOISE / 400, 0.05), 1e-4)
    assert np.flatnonzero(bright.lower_bound).tolist() == [1]


def test_all_colours_count_in_the_contribution_and_any_in_the_lower_bound(known_merge):
    merged = known_merge([[1100, 200, 200], [1100, 500, 500]], [1, 4])
    sketch = sketch_of(merged, ())
    assert merged.contribution.item() == sketch.contribution.item() == 1
    assert merged.lower_bound.item() and sketch.lower_bound.item()


def test_a_relative_uncertainty_stops_at_one(known_merge):
    assert sketch_of(known_merge([99, 100], TIMES), ()).relative_uncertainty.item() == 1

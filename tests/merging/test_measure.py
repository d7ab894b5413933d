"""Regions and calibration, on a few pixels."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

import napari_hdr as hdr
from napari_hdr.core.fisheye import Fisheye
from napari_hdr.core.sensor import Sensor

ROW = np.float32([[1, 3, 8, np.nan, 5, 7]])
LABELS = np.array([[7, 7, 2, 7, 0, 2]])
EVERYWHERE = np.ones((1, 4), int)
EXIF = Sensor(white=1100, f_number=8, iso=200)


def sky(**more):
    """An even one of 100, which gives 100π."""
    return SimpleNamespace(radiance=np.full((64, 64), 100.0), view=Fisheye(180).view, **more)


def test_each_label_has_a_row_which_leaves_missing_pixels_out():
    two, seven = hdr.measure(ROW, LABELS)
    assert two == {
        "region": 2, "pixels": 2, "mean": 7.5, "minimum": 7, "maximum": 8, "unit": "relative"
    }  # fmt: skip
    assert (seven["region"], seven["pixels"], seven["mean"], seven["missing"]) == (7, 2, 2, 1)


def test_a_named_region_is_all_its_labels_and_an_empty_one_has_no_row():
    rows = hdr.measure(ROW, {"all": LABELS, "none": 0 * LABELS, "lost": np.isnan(ROW)})
    assert [(row["region"], row["pixels"]) for row in rows] == [("all", 4), ("lost", 0)]
    assert rows[0]["mean"] == 19 / 4 and np.isnan(rows[1]["mean"])


def test_a_stack_has_a_row_for_each_plane_and_its_regions_may_differ():
    stack = np.stack([ROW, 2 * ROW])
    same = hdr.measure(stack, LABELS == 2)
    assert [(row["plane"], row["mean"]) for row in same] == [("0", 7.5), ("1", 15)]
    own = hdr.measure(stack, np.stack([LABELS == 2, LABELS == 7]))
    assert [row["mean"] for row in own] == [7.5, 4]


def test_regions_of_another_shape_are_refused():
    with pytest.raises(hdr.HdrError, match="shape"):
        hdr.measure(ROW, EVERYWHERE)


def test_a_pixels_own_error_averages_away_and_the_shared_part_does_not():
    image = np.ones((1, 4))
    (alone,) = hdr.measure(image, EVERYWHERE, uncertainty=5 * image)
    (sharing,) = hdr.measure(image, EVERYWHERE, uncertainty=5 * image, shared=3 * image)
    assert alone["uncertainty"] == approx(5 / 2)
    assert sharing["uncertainty"] == approx(np.hypot(4 / 2, 3))


def test_colours_are_measured_as_luminance():
    image, luma = np.tile([10.0, 20, 40], (1, 4, 1)), np.array([0.2126, 0.7152, 0.0722])
    (row,) = hdr.measure(image, EVERYWHERE, uncertainty=image / 2, shared=0.3 * image)
    own = np.linalg.norm(0.4 * image[0, 0] * luma) / 2
    assert row["mean"] == approx(image[0, 0] @ luma)
    assert row["uncertainty"] == approx(np.hypot(own, 0.3 * row["mean"]))


def test_a_merge_brings_its_errors_and_what_clipped(known_merge):
    merged = known_merge(np.uint16([[[1100, 1100, 600, 600]]] * 2), [1, 1], misfit=0.2)
    (row,) = hdr.measure(merged, EVERYWHERE)
    assert row["clipped"] == 2 and row["uncertainty"] == approx(0.2 * 750, 0.02)
    with pytest.raises(hdr.HdrError, match="clips in every frame"):
        hdr.calibration_factor(merged, EVERYWHERE, 100)


def test_an_illuminance_has_the_shared_error_whole_and_little_of_the_own():
    error = np.full((64, 64), 10.0)
    (own,) = hdr.measure(sky(uncertainty=error), error > 0)
    (shared,) = hdr.measure(sky(uncertainty=error, shared_uncertainty=error), error > 0)
    assert own["illuminance"] == approx(100 * np.pi, 0.01)
    assert own["pixels"] == approx(np.pi * 32**2, 0.01)
    assert shared["illuminance_uncertainty"] == approx(10 * np.pi, 0.01)
    assert 1 < own["illuminance_uncertainty"] / (10 * np.pi / own["pixels"] ** 0.5) < 1.5


def test_a_meters_lux_calibrates_unless_much_of_the_light_clipped():
    clipped = np.zeros((64, 64), bool)
    clipped[30:32, 30:32] = True
    assert hdr.calibration_factor(sky(lower_bound=clipped), lux=200 * np.pi) == approx(2, 0.01)
    clipped[28:36, 28:36] = True
    with pytest.raises(hdr.HdrError, match="At least 5% of the light"):
        hdr.calibration_factor(sky(lower_bound=clipped), lux=200 * np.pi)


def test_a_linear_sensor_is_metered_at_10_parts_in_78_of_its_range(known_merge):
    """The factor is what is still to be applied, so a calibration does not change the result."""
    merged = known_merge([100 + round(1000 * 10 / 78)] * 2, [0.01] * 2, sensor=EXIF).calibrated(7)
    luminance = merged.radiance.item() * hdr.calibration_factor(merged)
    assert luminance == approx(12.5 * 8**2 / 200 / 0.01, 0.005)


def test_estimated_times_give_no_calibration(known_merge):
    merged = known_merge([200, 500], [1, 4], sensor=EXIF)
    guessed = replace(merged.bracket, times_source="estimated")
    with pytest.raises(hdr.HdrError, match="no aperture, ISO and times"):
        hdr.calibration_factor(replace(merged, bracket=guessed))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"region": EVERYWHERE}, "known luminance"),
        ({"region": EVERYWHERE, "known": 0}, "above zero"),
        ({"region": EVERYWHERE, "known": 1}, "empty or black"),
        ({"region": EVERYWHERE, "known": 1, "lux": 1}, "not both"),
        ({"lux": 0}, "lux above zero"),
        ({"lux": 1}, "needs a fisheye"),
        ({}, "no aperture"),
    ],
)
def test_a_calibration_that_lacks_something_says_what(arguments, words):
    with pytest.raises(hdr.HdrError, match=words):
        hdr.calibration_factor(np.zeros((1, 4)), **arguments)


def test_a_stack_has_no_one_illuminance():
    stack = sky()
    stack.radiance = np.stack([stack.radiance] * 2)
    with pytest.raises(hdr.HdrError, match="each plane"):
        hdr.illuminance(stack)

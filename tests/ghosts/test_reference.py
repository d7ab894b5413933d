"""Agreement with a reference frame, on readings that are made up."""

import numpy as np
import pytest
from pytest import approx

from napari_hdr.ghosts.reference import (
    RunningMerge,
    agreement,
    choose_reference,
    feathered,
    outwards_from,
)
from napari_hdr.merging.readings import Readings

PATCH = np.s_[15:25, 15:25]


def readings_of(in_patch, around=100.0, sigmas=1.0):
    """Even frames of equal weight, each with that radiance in the patch."""
    radiance = np.full((len(in_patch), 60, 60, 1), around, np.float32)
    radiance[:, *PATCH] = np.reshape(in_patch, (-1, 1, 1, 1))
    ones = np.ones_like(radiance)
    variance = ones * np.float32(np.reshape(sigmas, (-1, 1, 1, 1))) ** 2
    return Readings(radiance, variance, ones / len(ones), ones < 0, ones > 0, ones, variance)


def trust_in_patch(readings, reference, tolerance=0.15):
    order = list(range(len(readings.radiance)))
    return agreement(readings, order, reference, tolerance)[:, 20, 20].tolist()


def test_frames_are_met_from_the_nearest_exposure_on():
    assert outwards_from(0, [3, 1, 0, 4, 2]) == [1, 3, 4, 2]


def test_the_reference_is_the_frame_with_least_noise_that_shows_the_mover():
    readings = readings_of([100, 400, 100, 100], sigmas=[8, 4, 2, 1])
    assert choose_reference(readings) == 3
    readings.clipped[3, *PATCH] = True
    assert choose_reference(readings) == 2
    readings.covered[2, *PATCH] = False
    assert choose_reference(readings) == 1


def test_clipping_away_from_a_mover_counts_only_if_nothing_moves():
    moved, still = readings_of([400, 100], sigmas=[8, 1]), readings_of([100, 100], sigmas=[8, 1])
    moved.clipped[1, 40:] = still.clipped[1, 40:] = True
    assert (choose_reference(moved), choose_reference(still)) == (1, 0)


@pytest.mark.parametrize(("reference", "trust"), [(0, [1, 0, 1]), (1, [0, 1, 0])])
def test_a_frame_is_trusted_where_it_agrees_with_the_reference(reference, trust):
    readings = readings_of([100, 300, 100])
    assert trust_in_patch(readings, reference) == trust
    assert (agreement(readings, [0, 1, 2], reference, 0.15)[:, 45:, 45:] == 1).all()


def test_a_lower_tolerance_finds_a_fainter_ghost():
    readings = readings_of([100, 115])
    assert trust_in_patch(readings, 0) == [1, 1]
    assert trust_in_patch(readings, 0, tolerance=0.02) == [1, 0]


def test_where_the_reference_clips_the_next_frame_is_the_judge():
    readings = readings_of([900, 400, 150])
    readings.clipped[2, *PATCH] = True
    assert trust_in_patch(readings, 2) == [0, 1, 1]


def test_a_clipped_reference_still_rules_out_what_is_darker():
    readings = readings_of([900, 100, 400])
    readings.clipped[2, *PATCH] = True
    assert trust_in_patch(readings, 2) == [1, 0, 1]


def test_where_the_reference_does_not_lie_the_next_frame_is_the_judge():
    readings = readings_of([900, 400, 5])
    readings.covered[2, *PATCH] = False
    assert trust_in_patch(readings, 2) == [0, 1, 1]


def test_the_merge_so_far_weighs_frames_by_trust_over_their_variance():
    readings = readings_of([100, 130, 150], sigmas=[4, 2, 3])
    so_far = RunningMerge(readings, 0)
    so_far.add(0, np.full((60, 60), 1e-8, np.float32))  # the first judge counts in full
    so_far.add(1, np.full((60, 60), 0.5, np.float32))
    mean, sigma = np.average([[100, 4], [130, 2]], axis=0, weights=[1 / 16, 0.5 / 4])
    allowed = 2.5 * np.hypot(sigma, 3) + 0.1 * mean
    assert so_far.disagreement(2, 0.1)[20, 20] == approx((150 - mean) / allowed, 1e-4)


def band(*stretches, width=60):
    """An excess that is the same in every row, from (start, stop, value)."""
    excess = np.zeros((9, width), np.float32)
    for start, stop, value in stretches:
        excess[:, start:stop] = value
    return excess


def test_a_ghost_is_widened_by_two_cells_and_feathered_over_five():
    excess = band((0, 10, 2))
    rising = np.array([0.2, 0.4, 0.6, 0.8, 1]) ** 4
    assert feathered(excess, excess > 1)[4, :15] == approx([0] * 10 + [*rising], 1e-4)


def test_a_larger_image_has_a_wider_feather():
    excess = band((0, 10, 2), width=1000)
    assert np.flatnonzero(feathered(excess, excess > 1)[4] < 0.999).max() == 17


def test_a_ghost_grows_six_cells_over_what_weakly_disagrees():
    excess = band((0, 10, 2), (10, 30, 0.6))
    assert np.flatnonzero(feathered(excess, excess > 1)[4] < 0.999).max() == 13 + 6


def test_a_gap_in_a_ghost_is_closed_but_for_a_last_resort():
    excess = band((0, 10, 2), (22, 30, 2))
    gap = feathered(excess, excess > 1)[4, 10:22]
    assert 0 < gap.min() <= gap.max() < 1e-6


def test_what_disagrees_where_nothing_moved_is_left_alone():
    moved = band((0, 5, 1)) > 0
    trust = feathered(band((0, 10, 2), (40, 50, 2)), moved)[4]
    assert trust[8] == 0 and (trust[30:] == 1).all()


def test_a_thin_line_is_an_edge_and_no_ghost():
    excess = band((20, 22, 2))
    assert (feathered(excess, excess > 1) == 1).all()

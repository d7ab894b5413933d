"""The test for movement, on readings that are made up."""

import numpy as np
import pytest
from pytest import approx

from napari_hdr.merging.movement import Claim, claim_of, coherent, disagreement, moving
from napari_hdr.merging.readings import Readings


def readings_of(radiance, sigma=0.1, weight=(0.5, 0.5), clipped=False, covered=True, lit=1.0):
    radiance = np.float32(radiance)

    def spread(values, dtype=np.float32):
        return np.broadcast_to(values, radiance.shape).astype(dtype)

    return Readings(
        radiance=radiance,
        variance=spread(sigma) ** 2,
        weight=spread(np.reshape(weight, (-1, 1, 1, 1))),
        clipped=spread(clipped, bool),
        covered=spread(covered, bool),
        lit=spread(lit),
        level_variance=spread(sigma) ** 2,
    )


def claim_at(colours, **reading):
    claim = claim_of(readings_of([[[colours]]], weight=[1], **reading), 0)
    return Claim(*(part.ravel().tolist() for part in claim))


def even_claim(colours, sigma=0.0, bounded=False):
    radiance = np.tile(np.float32(colours), (3, 3, 1))
    return Claim(radiance, np.full_like(radiance, sigma), np.full(radiance.shape, bounded))


def excess(own, other, tolerance=0.1, covered=True):
    return disagreement(own, other, np.full(own.radiance.shape, covered), tolerance)[1, 1]


def test_near_black_a_frame_may_be_off_by_a_share():
    assert claim_at([100], sigma=8).sigma == approx([8])
    assert claim_at([100], sigma=8, lit=0).sigma == approx([np.hypot(8, 15)])


def test_a_clipped_colour_is_a_lower_bound_and_puts_the_others_in_doubt():
    """Green is so near the clipped red that it may have clipped too, and rung below white."""
    claim = claim_at([100, 80, 20], sigma=1, clipped=[True, False, False])
    assert claim.bounded == [True, True, False]
    assert claim.radiance == approx([70, 56, 20])
    assert claim.sigma == approx([1, 15, 15])


def test_frames_may_differ_by_their_errors_and_the_tolerance():
    found = excess(even_claim([130], sigma=3), even_claim([100], sigma=4))
    assert found == approx(30 / (2.5 * 5 + 0.1 * 100), 1e-4)


def test_a_weak_colour_may_differ_by_a_share_of_the_strongest():
    found = excess(even_claim([200, 50, 10]), even_claim([200, 50, 24]))
    assert found == approx(14 / (0.1 * 10 + 0.03 * 200), 1e-4)


def test_a_lower_bound_is_contradicted_only_by_what_is_darker():
    bound = even_claim([100], bounded=True)
    brighter, darker = even_claim([130]), even_claim([80])
    assert excess(bound, brighter) == excess(brighter, bound) == 0
    assert (excess(bound, darker), excess(darker, bound)) == approx((2.5, 2.5), 1e-4)


def test_a_frame_does_not_disagree_where_it_does_not_lie():
    assert excess(even_claim([130]), even_claim([100]), covered=False) == 0


def test_one_wild_pixel_does_not_decide_for_its_neighbours():
    speck = even_claim([100])
    speck.radiance[1, 1] = 1e4
    assert excess(speck, even_claim([100])) == approx(4 / 9)


def test_an_edge_that_is_brighter_on_one_side_and_darker_on_the_other_cancels():
    edge = even_claim([100], sigma=4)
    edge.radiance[0], edge.radiance[2] = 120, 80
    assert excess(edge, even_claim([100]), tolerance=0) == approx(0, abs=1e-5)


def test_only_what_fills_three_pixels_by_three_is_coherent():
    found = np.zeros((12, 12))
    found[:2] = found[4, 9] = found[6:9, 2:6] = 1.1
    found[9:, 8:] = 0.9
    assert np.argwhere(coherent(found)).tolist() == [[y, x] for y in (6, 7, 8) for x in range(2, 6)]


def with_a_patch(radiance, **reading):
    """Two frames of 100, the second with a patch of that radiance."""
    frames = np.full((2, 12, 12, 1), 100.0)
    frames[1, 3:9, 3:9] = radiance
    return readings_of(frames, **reading)


def test_what_moves_is_marked_and_nothing_else():
    moved = moving(with_a_patch(160))
    assert moved[4:8, 4:8].all() and moved.sum() <= 36


def test_more_tolerance_finds_less_movement():
    assert not moving(with_a_patch(160), tolerance=0.4).any()


@pytest.mark.parametrize(
    ("radiance", "lit", "found"),
    [
        pytest.param(160, 1, False, id="a ghost too faint to see"),
        pytest.param(300, 1, True, id="a lamp that blinks on"),
        pytest.param(300, 0.4, False, id="stray light near black"),
        pytest.param(20, 0.4, True, id="a lamp that blinks off"),
    ],
)
def test_a_frame_with_little_weight_shows_movement_only_if_it_is_gross(radiance, lit, found):
    lit = np.reshape([1, lit], (2, 1, 1, 1))
    assert moving(with_a_patch(radiance, weight=(0.99, 0.01), lit=lit)).any() == found


def test_what_clips_in_the_only_frame_that_counts_may_be_any_brighter():
    clipped = np.reshape([True, False], (2, 1, 1, 1))
    assert not moving(with_a_patch(900, weight=(1, 0), clipped=clipped)).any()


def test_the_merge_is_no_surer_than_its_frames():
    """Their errors allow 2.5 × 4.5√2 + 15 = 30.9. With those of a mean of two, it would be 28.8."""
    assert not moving(with_a_patch(160, sigma=4.5)).any()

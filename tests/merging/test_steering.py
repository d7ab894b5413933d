"""What a ghost remover's trust and forced shares do to a merge."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from napari_hdr.core.placement import Placement
from napari_hdr.core.sensor import Sensor
from napari_hdr.merging.steering import Steering, in_whole_pixels
from napari_hdr.response.errors import KNOTS, FrameErrors


def steered(merged, trust=(1, 1), forced=(0, 0)):
    """`trust` and `forced` have a number, or a row of them, for each frame."""
    grid = np.ones(merged.bracket.size, np.float32)
    steering = Steering(
        np.float32([t * grid for t in trust]), np.float32([f * grid for f in forced]), 1
    )
    return replace(merged, merger=replace(merged.merger, steer=lambda _: steering))


def test_trust_multiplies_a_weight_and_a_forced_share_comes_off_all(known_merge):
    merged = known_merge([200, 400], [1, 1])
    assert steered(merged, trust=(1, 0.25)).radiance.item() == approx(0.8 * 100 + 0.2 * 300)
    assert steered(merged, forced=(0, 0.6)).weights.ravel() == approx([0.2, 0.8])


def test_no_frame_is_forced_where_it_does_not_lie(known_merge):
    placement = Placement.shifted(np.array([[[0, 1]], [[0, 0]]]))
    merged = known_merge([200, 400], [1, 1], placements=np.array(placement))
    assert steered(merged, forced=(0, 1)).radiance.item() == approx(100)


def test_a_trusted_frame_that_clips_is_taken_before_a_ghost(known_merge):
    merged = steered(known_merge([1100, 1100], [1, 4]), trust=(0, 1))
    assert merged.radiance.item() == approx(250) and merged.lower_bound.item()


def test_raw_colours_that_clip_in_the_only_trusted_frame_stay_neutral(known_merge):
    sensor = Sensor(balance=np.array([2, 1, 1.5]))
    merged = known_merge([[300] * 3, [1100] * 3], [1, 4], sensor=sensor)
    assert steered(merged, trust=(0, 1)).radiance[0, 0] == approx([500] * 3)


def test_a_highlight_keeps_its_hue_where_only_a_longer_frame_is_trusted(known_merge):
    levels = np.linspace(120, 330, 60)[None, :, None] * [1, 0.55, 0.25]
    frames = np.uint8(np.rint([levels / 4, levels.clip(0, 255)]))
    merged = known_merge(frames, [1, 4], curve=np.linspace(0, 1, 256))
    radiance = steered(merged, trust=(0, 1)).radiance
    np.testing.assert_allclose(radiance, levels / 255 / 4, 0.04)


@pytest.mark.parametrize(("trust", "alike"), [(1, 0), (0.75, 0.5), (0.5, 1), (0, 1)])
def test_near_a_ghost_each_frame_has_one_weight_for_all_its_colours(trust, alike):
    weight = np.array([[0.1, 0.5, 0.7], [0.9, 0.5, 0.3]]).reshape(2, 1, 1, 3)
    weakest = np.array([0.25, 0.75]).reshape(2, 1, 1, 1)
    found = in_whole_pixels(weight, np.reshape([1, trust], (2, 1, 1, 1)))
    np.testing.assert_allclose(found, weight + alike * (weakest - weight))


def test_colours_that_no_one_frame_has_keep_their_own_weights():
    weight = np.array([[1.0, 0, 0], [0, 1, 1]]).reshape(2, 1, 1, 3)
    np.testing.assert_array_equal(in_whole_pixels(weight, np.zeros((2, 1, 1, 1))), weight)


def test_only_the_blocks_that_are_steered_are_merged_again():
    trust, forced = np.ones((2, 100, 150)), np.zeros((2, 100, 150))
    trust[1, 40, 70] = 0.5
    forced[0, 99, 149] = 0.1
    steering = Steering(trust, forced, step=2)
    assert steering.areas((0, 0), (200, 300)) == [np.s_[64:128, 128:192], np.s_[192:200, 256:300]]
    assert steering.areas((70, 100), (64, 128)) == [np.s_[0:64, 0:64]]


def test_outliers_are_still_left_out(known_merge):
    merged = known_merge([900, 200], [1, 1], reject_outliers=True)
    assert steered(merged, trust=(1, 0.9)).radiance.item() == approx(100)


def test_a_block_that_is_merged_again_sees_the_edge_just_outside_it(known_merge):
    frames = np.uint8([[[50] * 64 + [150] * 6]] * 2)
    errors = FrameErrors(np.full((len(KNOTS), 1), 1e-4), bend=0, edge=0.1)
    merged = known_merge(frames, [1, 1], curve=np.linspace(0, 1, 256), errors=errors)
    only_the_first = steered(merged, trust=(1, np.arange(70) >= 64))
    assert only_the_first.uncertainty[0, 63] == approx(0.1 * 100 / 255, 1e-3)


def test_a_tile_finds_its_shortest_trusted_frame_at_its_own_place():
    trust = np.ones((2, 4, 4))
    trust[0, 2, 3] = 0
    steering = Steering(trust, 0 * trust, step=1)
    found = steering.shortest_time(np.array([1, 4]), np.s_[0:2, 0:2], origin=(2, 2))
    assert found[..., 0].tolist() == [[1, 4], [1, 1]]

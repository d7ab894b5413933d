"""Resampling, what a moved frame covers, and what the merge is told of that."""

from dataclasses import replace

import numpy as np
import pytest
from cameras import BAYER, scene

import napari_hdr as hdr
from napari_hdr.alignment import coverage
from napari_hdr.alignment.mosaic import evened, is_mosaic
from napari_hdr.alignment.motions import translation, unmoved
from napari_hdr.alignment.moving import moved
from napari_hdr.alignment.pose import Pose
from napari_hdr.alignment.warp import noise_kept, warp
from napari_hdr.core.sensor import Flat, Sensor
from napari_hdr.core.space import Space

TILTED = np.array([[1.02, 0.1, -2.3], [-0.1, 0.9, 4.6], [1e-3, -2e-3, 1]])
COLOURS = np.tile([[0.3, 1], [1, 0.6]], (16, 20))
RAMP = 1000 + 100.0 * np.indices((32, 40))[1]


def warped(frame, matrix, clip=np.inf, **options):
    frame = np.ascontiguousarray(np.atleast_3d(frame))
    out = np.empty_like(frame)
    warp(frame, matrix, clip, out, **options)
    return out.squeeze()


def sources(matrix, size):
    places = np.einsum("ij,jyx->iyx", matrix, [*np.indices(size), np.ones(size)])
    return places[:2] / places[2]


def pair_of(frame, dtype=np.float32, **fields):
    return hdr.Bracket(np.array([frame, frame], dtype), [1, 2], **fields)


def second_moved(bracket, shift, area=None, **fields):
    pose = Pose(np.stack([np.eye(3), translation(shift)]), np.ones(2), np.zeros(2))
    return moved(bracket, np.array(replace(pose, **fields)), area)


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("channels", [1, 3])
def test_the_warp_is_catmull_rom_and_a_picture_stays_within_its_four_nearest(channels, exact):
    frame = scene(30, 40)[..., :channels]
    places = sources(TILTED, (30, 40)).clip(0, np.array([29, 39])[:, None, None])
    rows, columns = np.floor(places).astype(int)[:, None] + np.arange(-1, 3)[:, None, None]
    taps = frame[rows.clip(0, 29)[:, None], columns.clip(0, 39)]
    d = np.abs(places[:, None] - [rows, columns])
    down, across = np.where(d < 1, 1.5 * d**3 - 2.5 * d**2 + 1, -0.5 * (d - 1) * (d - 2) ** 2)
    expected = np.einsum("ayx,byx,abyxc->yxc", down, across, taps)
    if not exact:
        expected = expected.clip(taps[1:3, 1:3].min((0, 1)), taps[1:3, 1:3].max((0, 1)))
    between = (np.abs(places - places.round()) > 1e-4).all(0)
    found = warped(frame, TILTED, exact=exact)
    np.testing.assert_allclose(found[between], expected.squeeze()[between], 2e-4)


@pytest.mark.parametrize("shift", [(2, -3), (-1, 4), (50, 0)])
def test_a_whole_shift_copies_the_pixels_and_repeats_the_edges(shift):
    frame = np.arange(48, dtype=np.uint16).reshape(6, 8)
    rows, columns = np.arange(6) + shift[0], np.arange(8) + shift[1]
    expected = frame[rows.clip(0, 5)][:, columns.clip(0, 7)]
    np.testing.assert_array_equal(warped(frame, translation(shift)), expected)


def test_counts_are_rounded_and_do_not_wrap_round():
    frame = np.tile(np.uint16([0, 0, 0, 1001, 1001, 1001, 65535, 65535, 65535]), (2, 1))
    found = warped(frame, translation((0, 0.5)), exact=True)[0]
    assert found[[1, 2, 6]].tolist() == [0, 501, 65535]


@pytest.mark.parametrize(
    ("dtype", "white", "reached"), [(np.uint8, 255, [9, 10]), (np.uint16, 1000, [8, 9, 10, 11])]
)
def test_what_draws_on_a_clipped_pixel_stays_clipped(dtype, white, reached):
    frame = np.tile(np.arange(0, 200, 10), (8, 1))
    frame[4, 10] = white - 2  # so near white is as good as clipped
    found = second_moved(pair_of(frame, dtype, sensor=Sensor(white=white)), (0, 0.5)).frames[1]
    assert np.flatnonzero(found[4] == white - 2).tolist() == reached
    assert found[1, 1:-2].tolist() == list(range(15, 185, 10))


def test_each_channel_clips_at_its_own_level():
    channels = np.stack([RAMP.clip(0, 2500), RAMP.clip(0, 4500)])
    bracket = pair_of(channels, np.uint16, space=Space("CYX", (1.0,) * 3, ("",) * 3))
    found = second_moved(bracket, (0, 0.5))
    assert found.frames[1, :, 0, [13, 25]].T.tolist() == [[2500, 2500], [2350, 3550]]
    assert found.sensor.counted


def test_what_draws_on_a_missing_pixel_stays_missing():
    frame = np.ones((8, 8), np.float32)
    frame[4, 4] = np.nan
    assert np.isnan(warped(frame, translation((0.5, 0.5)))[2:6, 2:6]).all()


def test_the_noise_that_is_kept_is_what_warping_noise_leaves():
    noise = np.random.default_rng(0).normal(size=(100, 100)).astype(np.float32)
    matrix = translation((0.5, 0.25))
    left = warped(noise, matrix, exact=True).var() / noise.var()
    assert noise_kept(matrix, noise.shape) == pytest.approx(left, rel=0.03)
    assert noise_kept(translation((1e-5, 0)), noise.shape) < 1
    assert noise_kept(translation((3, 0)), noise.shape) == 1


@pytest.mark.parametrize("margin", [0, 1])
@pytest.mark.parametrize("matrix", [TILTED, translation((3, -2)), translation((-0.5, 0.5))])
def test_a_span_holds_the_pixels_whose_source_is_in_the_frame(matrix, margin):
    rows, columns = sources(matrix, (30, 40))
    inside = (abs(rows - 14.5) < 14.51 - margin) & (abs(columns - 19.5) < 19.51 - margin)
    first, end = coverage.covered_spans(matrix, (30, 40), margin).T[..., None]
    np.testing.assert_array_equal((first <= np.arange(40)) & (np.arange(40) < end), inside)


def test_the_shared_area_is_the_largest_rectangle_in_every_frame():
    spans = np.stack([coverage.covered_spans(m, (30, 40)) for m in (TILTED, translation((3, -2)))])
    largest = max(
        (bottom - top) * (spans[:, top:bottom, 1].min() - spans[:, top:bottom, 0].max())
        for bottom in range(1, 31)
        for top in range(bottom)
    )
    rows, columns = coverage.shared_area(spans)
    assert np.ones((30, 40))[rows, columns].size == largest
    assert (spans[:, rows, 0] <= columns.start).all() and (spans[:, rows, 1] >= columns.stop).all()


def test_a_shared_area_may_lie_in_the_lower_half():
    spans = coverage.covered_spans(translation((-20, 0)), (30, 40))
    assert coverage.shared_area(spans[None]) == (slice(20, 30), slice(0, 40))


def test_the_merge_is_told_of_the_noise_and_of_the_slip_up_to_half_a_pixel():
    result = second_moved(pair_of(RAMP), (0, 0.5), errors=np.array([0.1, 3]))
    placement = result.placements.item()
    np.testing.assert_allclose(placement.noise_kept, [1, (2 * 1 + 2 * 81) / 256])
    assert (placement.slip.tolist(), placement.stride) == ([0.1, 0.5], 1)


def test_a_crop_takes_the_spans_the_origin_and_the_sensors_pattern_with_it():
    bracket = pair_of(
        RAMP, space=Space("YX", (2.0, 2.0), ("mm", "mm")), sensor=Sensor(pattern=BAYER)
    )
    result = second_moved(bracket, (0, -5), area=(slice(3, 30), slice(2, 38)))
    assert result.size == (27, 36) and result.space.origin == (6, 4)
    assert result.sensor.pattern.tolist() == [[1, 2], [0, 1]]
    assert result.placements.item().spans.tolist() == [[[0, 36]] * 27, [[3, 36]] * 27]


@pytest.mark.parametrize("colours", [1, COLOURS], ids=["grey", "mosaic"])
def test_a_coarse_flow_moves_each_pixel_by_its_own_length(colours):
    flow = np.zeros((2, 16, 20, 2), np.float32)
    flow[1, 8:, :, 1] = 3
    result = second_moved(pair_of(colours * RAMP), (0, 0), flow=flow, flow_step=2)
    gained = (result.frames[1] / colours - RAMP)[:, 4:-8]
    np.testing.assert_allclose(gained[:14], 0, atol=0.1)
    np.testing.assert_allclose(gained[18:], 300, atol=0.1)
    assert result.placements.item().noise_kept.tolist() == [1, 0.66]


def test_a_mosaic_keeps_its_colours_in_their_places_through_a_move_and_a_crop():
    result = second_moved(pair_of(COLOURS * RAMP), (0, 1), area=(slice(1, 30), slice(3, 34)))
    np.testing.assert_allclose(result.frames[1], (COLOURS * (RAMP + 100))[2:30, 4:34], rtol=1e-5)
    assert result.placements.item().stride == 2


@pytest.mark.parametrize("shift", [2, 1], ids=["copied", "resampled"])
def test_a_mosaic_that_is_resampled_ends_a_pixel_early(shift):
    placement = second_moved(pair_of(COLOURS * RAMP), (0, shift)).placements.item()
    assert placement.spans[1, 10].tolist() == [0, 38]


def test_evening_a_mosaic_leaves_the_mean_of_its_colours():
    np.testing.assert_allclose(evened(COLOURS[..., None]), (0.3 + 1 + 1 + 0.6) / 4, rtol=1e-6)


@pytest.mark.parametrize(
    ("cell", "mosaic"),
    [
        pytest.param([[0.5, 1], [1, 0.5]], True, id="red as bright as blue"),
        pytest.param([[0.5, 1], [1, 1.5]], True, id="green half-way between them"),
        pytest.param([[0.9, 1], [0.9, 1]], False, id="columns with gains of their own"),
    ],
)
def test_a_mosaic_alternates_both_down_and_across(cell, mosaic):
    noise = np.random.default_rng(0).normal(0, 5, (2, 64, 64))
    frames = np.float32(1000 * np.tile(cell, (32, 32)) + noise)
    assert is_mosaic(hdr.Bracket(frames, [1, 2])) == mosaic


@pytest.mark.parametrize("down", [0, 70])
def test_a_clean_wedge_is_no_mosaic(down):
    assert not is_mosaic(pair_of(RAMP + down * np.arange(32)[:, None]))


def test_the_flat_field_stays_with_the_sensor_while_the_scene_moves():
    sensitivity = np.random.default_rng(0).uniform(0.8, 1.2, RAMP.shape)
    frame = np.rint(300 + RAMP * sensitivity)
    frame[10, 20] = 9000
    flat = Flat(
        values=(300 + 1000 * sensitivity)[..., None],
        median=np.array([1300]),
        pedestal=None,
        scatter=0,
        count=1,
        as_stored=True,
        rough_black=np.array([300]),
    )
    bracket = pair_of(frame, np.uint16, sensor=Sensor(white=9000, flat=flat))
    found = second_moved(bracket, (0, 2)).frames[1]
    expected = 300 + (RAMP + 200) * sensitivity
    np.testing.assert_allclose(found[12:, :-2], expected[12:, :-2], atol=1)
    assert (found[10, 18], found.dtype) == (9000, np.float32)


def test_a_detectors_gap_moves_as_missing_pixels():
    frame = RAMP.copy()
    frame[10:12] = -1
    found = second_moved(pair_of(frame), (2, 0)).frames[1]
    assert np.flatnonzero(np.isnan(found).all(1)).tolist() == [8, 9]


@pytest.mark.parametrize("eight_bit", [False, True])
def test_floats_that_were_a_picture_are_kept_from_ringing(eight_bit):
    step = np.where(RAMP < 3000, 50, RAMP / 25)
    bracket = pair_of(step, sensor=Sensor(white=255, eight_bit=eight_bit))
    assert (second_moved(bracket, (0, 0.5)).frames.min() == 50) == eight_bit


@pytest.fixture(scope="module")
def bracket():
    return pair_of(scene(96, 96, rgb=False))


def test_a_shift_by_hand_keeps_the_turn_and_makes_its_frame_confident(bracket):
    matrices = unmoved(2)
    matrices[1, :2, :2] = [[1, -0.01], [0.01, 1]]
    found = replace(hdr.align(bracket), _pose=Pose(matrices, np.array([0.2, 0.2]), np.zeros(2)))
    np.testing.assert_allclose(found.shifts[1], (-0.475, 0.475))
    corrected = found.with_shifts([(0, 0), (3, 4)])
    np.testing.assert_allclose(corrected.shifts, [(0, 0), (3, 4)])
    assert corrected.matrices[1, 1, 0] == 0.01 and corrected.confident.tolist() == [False, True]
    assert "align.shifts" in corrected.apply(bracket).record.lacks


def test_a_motion_that_was_found_in_other_frames_cannot_be_repeated_from_the_record(bracket):
    bumped = hdr.Bracket([bracket.frames[0], np.roll(bracket.frames[1], 2, 0)], [1, 2])
    found = hdr.align(bumped, "mtb")
    assert not found.apply(bumped, crop=True).record.lacks
    assert found.apply(bumped, crop=True).record.steps["align"]["crop"]
    assert "align.shifts" in found.apply(bracket).record.lacks


def test_what_cannot_be_applied(bracket):
    found = hdr.align(bracket)
    with pytest.raises(hdr.HdrError, match="less than the frame's size"):
        found.with_shifts([(0, 0), (96, 0)])
    with pytest.raises(hdr.HdrError, match="This alignment is for"):
        found.apply(pair_of(RAMP))
    with pytest.raises(hdr.HdrError, match="share no area"):
        found.with_shifts([(0, -50), (0, 50)]).apply(bracket, crop=True)

"""What a merge says of its pixels, on small frames with no noise."""

from dataclasses import replace

import numpy as np
import pytest

from napari_hdr.core.notes import doubt
from napari_hdr.core.placement import Placement
from napari_hdr.core.sensor import Dark, Sensor
from napari_hdr.merging.review import clipped_share, percent

TIMES = [1, 4]


def even_frames(side=64):
    """A radiance of 50."""
    return np.stack([np.full((side, side), value, np.uint16) for value in (150, 300)])


def notes_of(merged):
    return {note.code: note for note in merged.notes}


def test_frames_that_agree_draw_no_note(known_merge):
    assert known_merge(even_frames(), TIMES).notes == ()


def test_pixels_that_no_frame_has_are_counted(known_merge):
    frames = np.float32(even_frames())
    frames[:, :8] = frames[0, 8:16] = np.nan
    assert "No frame has 12.5% of the pixels" in notes_of(known_merge(frames, TIMES))["missing"]


def test_one_pixel_that_clips_in_every_frame_is_a_doubt_for_a_linear_sensor(known_merge):
    frames = even_frames()
    frames[:, 9, 9] = 1100
    merged = known_merge(frames, TIMES)
    assert notes_of(merged)["clipped"].startswith("0.02% of the pixels clip")
    assert clipped_share(merged.bracket, merged.merger) == pytest.approx(1 / 64**2)


@pytest.mark.parametrize(("side", "noted"), [(1, False), (3, True)])
def test_a_picture_may_clip_in_a_thousandth_of_its_pixels(known_merge, side, noted):
    frames = np.uint8(even_frames() - 100)
    frames[:, 9 : 9 + side, 9 : 9 + side] = 255
    merged = known_merge(frames, TIMES, curve=np.linspace(0, 1, 256))
    assert ("clipped" in notes_of(merged)) == noted


@pytest.mark.parametrize(
    ("place", "value", "cause"),
    [
        (np.s_[9, 9], 1000, "cosmic rays"),
        (np.s_[9:14, 9], 1000, "cosmic rays"),
        (np.s_[9:14, 9], 1100, "blooming"),
        (np.s_[9, 9:14], 1100, "blooming"),
        (np.s_[9:14, 9:14], 1100, "blooming"),
        (np.s_[9:14, 9:14], 1000, "movement"),
    ],
)
def test_the_shape_of_what_is_too_bright_tells_its_cause(known_merge, place, value, cause):
    frames = even_frames()
    frames[1][place] = value
    (note,) = known_merge(frames, TIMES, gain=0.1).notes
    assert f"points to {cause}" in note and note.level == "doubt"


def test_a_ray_in_the_short_frame_is_no_witness_that_the_long_one_clipped(known_merge):
    frames = even_frames()
    frames[0, 9, 9] = 1000
    assert list(notes_of(known_merge(frames, TIMES))) == ["outliers"]


def test_a_dead_pixel_and_what_lies_outside_a_frame_are_not_compared(known_merge):
    frames, spans = even_frames(), np.tile([0, 64], (2, 64, 1))
    frames[1, 9, 20] = 0
    frames[1, :, :10], spans[1, :, 0] = 1000, 10
    assert (
        known_merge(frames, TIMES, gain=0.1, placements=np.array(Placement.shifted(spans))).notes
        == ()
    )


@pytest.mark.parametrize(("colour", "noted"), [(0, True), (2, False)])
def test_only_the_colour_that_a_mosaics_pixel_measured_is_compared(known_merge, colour, noted):
    frames = even_frames()[..., None].repeat(3, -1)
    frames[1, 10, 10, colour] = 1000
    merged = known_merge(frames, TIMES, gain=0.1, sensor=Sensor(pattern=np.array([[0, 1], [1, 2]])))
    assert ("outliers" in notes_of(merged)) == noted


@pytest.mark.parametrize(
    ("at", "value", "noted"), [(11, 1000, True), (8, 1000, False), (11, 1100, False)]
)
def test_a_resampled_frame_is_not_compared_at_a_patchs_rim_or_where_it_clips(
    known_merge, at, value, noted
):
    frames = even_frames()
    frames[1, at, at] = value
    placement = Placement(np.tile([0, 64], (2, 64, 1)), np.array([1, 0.7]), np.zeros(2))
    merged = known_merge(frames, TIMES, gain=0.1, placements=np.array(placement))
    assert ("outliers" in notes_of(merged)) == noted


def test_a_small_mover_counts_where_little_else_is_lit(known_merge):
    lit, sparse = even_frames(96), np.full((2, 96, 96), 100, np.uint16)
    lit[1, 9:12, 9:12] = sparse[1, 9:12, 9:12] = 1000
    assert list(notes_of(known_merge(lit, TIMES, gain=0.1))) == ["outliers"]
    assert list(notes_of(known_merge(sparse, TIMES, gain=0.1))) == ["movement"]


def test_the_noise_of_a_hot_pixels_dark_current_is_no_outlier(known_merge):
    frames, excess = even_frames(), np.zeros((1, 64, 64, 1), np.float32)
    frames[1, 9, 9], excess[0, 9, 9] = 1000, 30_000
    dark = Dark(excess, np.array([100.0]), scatter=0.0, count=1, white=np.array([[1100.0]]))
    assert known_merge(frames, TIMES, gain=0.1, sensor=Sensor(dark=dark)).notes == ()


def test_frames_that_disagree_a_little_everywhere_are_doubted(known_merge):
    assert known_merge(even_frames(), TIMES, misfit=0.01).notes == ()
    assert (
        "disagree by 3.0%" in notes_of(known_merge(even_frames(), TIMES, misfit=0.03))["movement"]
    )


def test_a_cause_that_the_camera_has_named_is_not_guessed_at_again(known_merge):
    merged = known_merge(even_frames(), TIMES, misfit=0.03)
    camera = replace(merged.merger.camera, notes=(doubt("white", "White is wrong."),))
    assert replace(merged, merger=replace(merged.merger, camera=camera)).notes == camera.notes


def test_a_tiny_share_keeps_one_digit():
    assert [percent(share) for share in (0.1234, 0.001, 0.000034)] == ["12.3%", "0.1%", "0.003%"]

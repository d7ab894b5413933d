"""From the links between neighbours to each frame's pose, and on to its flow."""

from dataclasses import replace

import dask.array as da
import numpy as np
import pytest
from cameras import TIMES, gamma_frames, scene
from scipy import ndimage

import napari_hdr as hdr
from napari_hdr.alignment import flow, pose
from napari_hdr.alignment.flow import Neighbours
from napari_hdr.alignment.grey import GreyRange, pyramid
from napari_hdr.alignment.motions import Link, translation, unmoved
from napari_hdr.core.gaps import Gaps
from napari_hdr.core.sensor import Flat
from napari_hdr.core.space import Space

LIGHT = scene(64, 80, rgb=False)
IN_A_ROW = [Neighbours(0, 1), Neighbours(1, 2)]
QUARTER_TURN = np.array([[0.0, -1, 0], [1, 0, 0], [0, 0, 1]])


def moved_by(shift, light=LIGHT):
    return ndimage.shift(light, shift, order=3, mode="reflect").clip(0)


def test_links_are_chained_in_order_and_their_errors_add_in_squares():
    links = [Link(translation((1, 0)), 0.6, 0.3), Link(QUARTER_TURN, 0.9, 0.4)]
    found = pose._chained(IN_A_ROW, links)
    assert (found.matrices[2] @ [0, 0, 1]).tolist() == [0, 1, 1]
    assert found.confidence.tolist() == [1, 0.6, 0.6]
    np.testing.assert_allclose(found.errors, [0, 0.3, 0.5])


def test_an_unsure_link_moves_nothing_and_the_next_still_counts():
    links = [Link(translation((9, 9)), 0.4, 5), Link(translation((1, 2)), 0.9)]
    found = pose._chained(IN_A_ROW, links)
    assert found.matrices[:, :2, 2].tolist() == [[0, 0], [0, 0], [1, 2]]
    assert not found.errors.any()


def test_a_motion_near_a_whole_shift_becomes_one_and_the_rest_joins_its_error():
    matrices = np.stack([translation((2.04, -1)), translation((2.3, -1))])
    found = pose.Pose(matrices, np.ones(2), np.full(2, 0.03)).snapped((50, 50), within=0.05)
    assert found.matrices[:, 0, 2].tolist() == [2, 2.3]
    np.testing.assert_allclose(found.errors, [0.05, 0.03])


@pytest.mark.parametrize(("dtype", "shift"), [(np.uint8, 0), (np.uint16, 0.17)])
def test_a_slight_move_is_left_in_a_picture_and_undone_in_a_measurement(dtype, shift):
    views = np.log2([moved_by((0, 0)), moved_by((0, 0.17))])
    frames = np.interp(views, [-2, 10], [0, np.iinfo(dtype).max]).astype(dtype)
    found = hdr.align(hdr.Bracket(frames, [1, 1.1]), reference=0)
    np.testing.assert_allclose(found.shifts[1], (0, shift), atol=0.03)


def test_the_lighter_of_two_neighbours_is_always_the_template(monkeypatch):
    pairs = []

    def find_motion(light, dark, motion):
        pairs.append((light[0].max(), dark[0].max()))
        return Link(np.eye(3), 1)

    monkeypatch.setattr(pose, "find_motion", find_motion)
    hdr.align(hdr.Bracket(np.uint8([np.full((8, 8), level) for level in (10, 20, 40)]), [1, 2, 4]))
    assert sorted(pairs) == [(20, 10), (40, 20)]


def test_the_reference_is_the_middle_exposure_however_the_frames_are_ordered():
    times, shifts = TIMES[[1, 2, 0]], [(0, 0), (2, 0), (0, -3)]
    bracket = hdr.Bracket(gamma_frames([moved_by(shift) for shift in shifts], times), times)
    found = hdr.align(bracket)
    assert found.reference == 0
    np.testing.assert_array_equal(found.shifts, shifts)
    np.testing.assert_array_equal(hdr.align(bracket, reference=1).shifts, found.shifts - (2, 0))
    with pytest.raises(hdr.HdrError, match="must be 0 to 2"):
        hdr.align(bracket, reference=3)


@pytest.mark.parametrize(("shift", "level"), [((0, 0), "fact"), ((2, 0), "doubt")])
def test_a_blank_frame_is_a_doubt_only_if_others_moved(shift, level):
    frames = gamma_frames([0 * LIGHT, LIGHT, moved_by(shift)], TIMES[:3])
    (note,) = hdr.align(hdr.Bracket(frames, TIMES[:3])).notes
    assert (note.code, note.level) == ("unaligned", level)


def scene_in(frame, **of_the_sensor):
    """What is left of a grey frame to align by."""
    finder = hdr.align(hdr.Bracket(np.ones((2, 4, 4)), [1, 2]))._finder
    return replace(finder, **of_the_sensor)._scene(np.float32(frame)[None, ..., None])[0][..., 0]


def test_a_gap_takes_its_nearest_pixels():
    assert scene_in([[1, -1, -1, 4]], gaps=Gaps(marks=(-1,))).tolist() == [[1, 1, 4, 4]]


def test_a_mosaic_is_aligned_by_the_mean_of_its_colours():
    assert (scene_in(np.tile([[2, 8], [8, 6]], (2, 2)), mosaic=True) == 6).all()


def test_a_clipped_pixel_does_not_take_on_the_flat_fields_pattern():
    flat = Flat(
        np.float32([[[60], [160], [160]]]), np.array([110]), None, 0, 1, True, np.array([10])
    )
    found = scene_in([[40, 40, 900]], flat=flat, limits=GreyRange(10, 900))
    np.testing.assert_allclose(found, [[70, 30, 900]])


def test_a_pictures_coloured_border_is_left_out_and_its_levels_are_kept():
    frames = np.full((2, 20, 20, 3), 90, np.uint8)
    frames[1, :5] = (0, 0, 255)
    finder = hdr.align(hdr.Bracket(frames, [1, 2]))._finder
    found = replace(finder, gaps=Gaps(padding=(0, 0, 255)))._scene(frames)[1]
    assert found.dtype == np.uint8 and (found == 90).all()


def test_a_flat_fields_pattern_does_not_hold_the_frames_still():
    sensitivity = np.random.default_rng(0).uniform(0.5, 1.5, LIGHT.shape)
    views = [moved_by(shift) ** 0.1 * sensitivity for shift in [(0, 0), (2, -3)]]
    bracket = hdr.Bracket(np.float32([1000 * views[0], 2000 * views[1]]), [1, 2])
    corrected = hdr.correct(bracket, flat=np.float32(1000 * sensitivity))
    np.testing.assert_allclose(hdr.align(corrected, reference=0).shifts[1], (2, -3), atol=0.2)


def test_a_flow_is_read_where_the_one_before_has_led():
    first = np.stack([np.zeros((1, 5)), np.full((1, 5), 2.0)])
    second = np.stack([[[0, 10, 20, 30, 40.0]], np.ones((1, 5))])
    assert flow._chained(first, second).tolist() == [[[20, 30, 40, 40, 40]], [[3] * 5]]


def test_flow_adds_up_outwards_in_full_size_pixels_beyond_the_global_motion(monkeypatch):
    monkeypatch.setattr(flow, "_LONGEST", 40)
    frames = gamma_frames([moved_by((0, x)) for x in (0, 1, 6)], TIMES[:3])
    matrices = unmoved(3)
    matrices[2] = translation((0, 4))
    found, step = flow.find_flow([pyramid(f) for f in frames], matrices, IN_A_ROW, TIMES[:3])
    assert (found.shape, step) == ((3, 32, 40, 2), 2)
    np.testing.assert_allclose(np.median(found, (1, 2)), [(0, 0), (0, 1), (0, 2)], atol=0.25)


def time_lapse(axes):
    """Two frames of two planes. In the second plane the second frame has moved."""
    planes = [gamma_frames([LIGHT, moved_by(shift)], TIMES[1:3]) for shift in [(0, 0), (3, 4)]]
    return hdr.Bracket(np.stack(planes, 1), TIMES[1:3], space=Space(axes, (1.0,) * 3, ("",) * 3))


@pytest.mark.parametrize(("axes", "apart"), [("TYX", True), ("ZYX", False), ("CYX", False)])
def test_time_points_are_aligned_apart_and_slices_and_channels_together(axes, apart):
    found = hdr.align(time_lapse(axes), reference=0)
    assert (found.at(0).shifts != found.at(1).shifts).any() == apart


@pytest.mark.parametrize(("axes", "shift"), [("TYX", [0, 0]), ("QYX", [3, 4])])
def test_a_blank_plane_follows_the_best_only_on_an_axis_with_no_name(axes, shift):
    bracket = time_lapse(axes)
    bracket.frames[:, 0] = 0
    assert hdr.align(bracket, reference=0).at(0).shifts[1].tolist() == shift


def test_each_time_point_is_aligned_by_the_slice_that_shows_most():
    frames = time_lapse("TYX").frames
    stack = np.stack([0 * frames, frames], 2)
    bracket = hdr.Bracket(stack, TIMES[1:3], space=Space("TZYX", (1.0,) * 4, ("",) * 4))
    found = hdr.align(bracket, reference=0)
    assert found.at(1, 0).shifts[1].tolist() == [3, 4]
    assert found.at(0, 0).confident.all()


def test_shifts_by_hand_hold_for_every_time_point():
    found = hdr.align(time_lapse("TYX")).with_shifts([(0, 0), (1, 2)])
    assert [found.at(time).shifts[1].tolist() for time in (0, 1)] == [[1, 2], [1, 2]]


def test_a_time_lapse_passes_on_the_doubt_of_a_time_point_that_moved():
    bracket = time_lapse("TYX")
    frames = np.concatenate([0 * bracket.frames[:1], bracket.frames])
    found = hdr.align(hdr.Bracket(frames, TIMES[:3], space=bracket.space))
    assert [note.code for note in found.notes] == ["time-points", "unaligned"]


def test_a_time_lapse_says_how_often_and_how_far_it_moved():
    found = hdr.align(time_lapse("TYX"), reference=0)
    assert found.notes == ("Frames were moved at 1 of 2 time points, by up to 5.0 px.",)
    with pytest.raises(hdr.HdrError, match="no plane"):
        found.at(2)


@pytest.fixture
def huge(monkeypatch):
    monkeypatch.setattr("napari_hdr.core.planes.HUGE", 1000)
    monkeypatch.setattr("napari_hdr.alignment.huge._SIDE", 80)
    return lambda frames: hdr.Bracket(da.from_array(frames), TIMES[1:3])


@pytest.mark.parametrize("method", ["auto", "mtb"])
def test_a_huge_frames_motion_is_that_of_its_reduced_copy_enlarged(huge, method):
    light = ndimage.zoom(LIGHT, 2, order=1)
    frames = gamma_frames([light, moved_by((3, -4.6), light)], TIMES[1:3])
    found = hdr.align(huge(frames), method, reference=0)
    np.testing.assert_allclose(found.shifts[1], (3, -4.6), atol=0.3)
    assert "2 times smaller" in found.notes[0]


@pytest.mark.parametrize(("further", "level"), [((), "fact"), ((2,), "doubt")])
def test_a_huge_frame_is_no_surer_than_its_reduced_copy(huge, monkeypatch, further, level):
    small = pose.Pose(np.stack([np.eye(3), translation((1.04, 0))]), np.ones(2), np.array([0, 0.1]))
    monkeypatch.setattr(pose.Finder, "find", lambda *_: small)
    found = hdr.align(huge(np.ones((2, *further, 100, 160), np.float32)))
    assert found.shifts[1].tolist() == [2, 0]
    assert found._pose.errors[1] == pytest.approx(np.hypot(0.2, 0.08))
    assert found.notes[0].level == level


def test_a_huge_frames_tiles_have_no_seams(huge, monkeypatch):
    monkeypatch.setattr("napari_hdr.core.tiles.TILE", 40)
    whole = hdr.Bracket(np.stack([LIGHT, 4 * LIGHT]), TIMES[1:3])
    found = hdr.align(whole).with_shifts([(0, 0), (0.5, 0.5)])
    tiled = found.apply(huge(whole.frames)).frames
    assert tiled.numblocks == (1, 2, 2)
    np.testing.assert_allclose(tiled, found.apply(whole).frames, rtol=1e-5)


def test_a_huge_mosaic_is_left_alone_with_a_doubt(huge):
    colours = np.tile([[0.3, 1], [1, 0.6]], (32, 40))
    frames = np.uint16([100 * colours * moved_by(shift) for shift in [(0, 0), (2, 2)]])
    found = hdr.align(huge(frames), reference=1)
    assert not found.shifts.any() and found.confident.tolist() == [False, True]
    assert [(note.code, note.level) for note in found.notes] == [("too-large", "doubt")]

"""A stack's axes: which is the exposure, and what travels with each plane."""

import numpy as np
import pytest

from napari_hdr import HdrError
from napari_hdr.loading.grouping import SeveralBrackets
from napari_hdr.loading.lazy import in_memory_if_small, on_disk, plane_chunks
from napari_hdr.loading.source import Source, as_positions, joined, unnamed
from napari_hdr.loading.stacks import exposures_first

NAN = np.nan


def stack(letters, shape, times=None, missing=None, **more):
    """Each plane has one pixel, which holds the plane's number."""
    data = np.arange(np.prod(shape), dtype=np.uint8).reshape(*shape, 1, 1)
    times = None if times is None else np.broadcast_to(np.array(times, float), shape)
    missing = None if missing is None else np.array(missing, bool)
    return Source(data, letters + "YX", times=times, missing=missing, **more)


def arranged(source, axis=None, interleaved=None):
    return exposures_first(source, "a.tif", axis, interleaved)


def planes(source):
    return source.data[..., 0, 0]


@pytest.mark.parametrize(
    ("letters", "times", "axes"),
    [
        ("TZ", [1, 4], "ZTYX"),
        ("TC", [1, 4], "CTYX"),
        ("CZ", [[1, 4], [2, 8]], "ZCYX"),
        ("RC", [[1, 4], [2, 8]], "CRYX"),
        ("MC", [[1, 4], [2, 8]], "CMYX"),
        ("RZ", None, "ZRYX"),
    ],
)
def test_the_exposure_is_where_the_times_vary_channels_and_places_aside(letters, times, axes):
    found = arranged(stack(letters, (2, 2), times))
    assert found.axes == axes
    assert planes(found).tolist() == [[0, 2], [1, 3]]


@pytest.mark.parametrize("axis", ["z", 1, "1"])
def test_a_named_axis_beats_the_times(axis):
    assert arranged(stack("TZ", (2, 2), [[1], [4]]), axis).axes == "ZTYX"


@pytest.mark.parametrize("axis", [None, "C", 2, "TZ", ""])
def test_an_axis_that_cannot_be_told_is_asked_for(axis):
    with pytest.raises(HdrError, match=r"T \(2\), Z \(3\)"):
        arranged(stack("TZ", (2, 3)), axis)


def test_positions_come_straight_after_the_exposure():
    assert arranged(stack("CZR", (2, 2, 2)), "C").axes == "CRZYX"


def test_interleaved_exposures_are_along_time_whose_step_grows():
    found = arranged(stack("CT", (2, 6), steps={"T": (5, "s")}), interleaved=3)
    assert (found.axes, found.steps["T"]) == ("QTCYX", (15, "s"))
    assert planes(found)[..., 0].tolist() == [[0, 3], [1, 4], [2, 5]]


@pytest.mark.parametrize(("letters", "axes"), [("IC", "QTCYX"), ("ZC", "QZCYX"), ("IT", "QITYX")])
def test_brackets_follow_in_time_unless_another_axis_is_meant(letters, axes):
    assert arranged(stack(letters, (4, 2)), axis=0, interleaved=2).axes == axes


@pytest.mark.parametrize("interleaved", [1, 4])
def test_the_frames_must_be_a_multiple_of_what_is_interleaved(interleaved):
    with pytest.raises(HdrError, match="no multiple"):
        arranged(stack("T", (6,)), interleaved=interleaved)


def test_without_a_time_axis_what_is_interleaved_lies_along_the_only_one():
    assert planes(arranged(stack("I", (4,)), interleaved=2)).tolist() == [[0, 2], [1, 3]]


def test_a_bracket_that_is_shot_twice_is_two_time_points():
    assert planes(arranged(stack("T", (4,), [1, 4, 1, 4]))).tolist() == [[0, 2], [1, 3]]


def test_times_that_repeat_are_brackets_of_which_the_last_may_be_short():
    found = arranged(stack("T", (8,), [1, 2, 4, 1, 2, 4, 1, 2]))
    np.testing.assert_array_equal(planes(found), [[0, 3, 6], [1, 4, 7], [2, 5, NAN]])
    assert found.times.tolist() == [1, 2, 4]
    assert found.notes == ("The last bracket is missing 1 of its 3 frames.",)
    assert found.sensor.counted and found.sensor.eight_bit


@pytest.mark.parametrize("times", [[2, 2, 2, 2], [1, 2, NAN, NAN], [1, 2, 1, 3]])
def test_times_that_stay_or_are_unknown_do_not_repeat(times):
    assert arranged(stack("T", (4,), times)).axes == "TYX"


def test_the_first_slices_time_serves_the_others():
    assert arranged(stack("CZ", (2, 2), [[1, NAN], [4, NAN]])).times.tolist() == [1, 4]


def test_the_first_brackets_times_serve_the_others():
    assert arranged(stack("T", (4,), [1, 4, NAN, NAN]), interleaved=2).times.tolist() == [1, 4]


def test_times_are_kept_only_along_the_axes_over_which_they_vary():
    times = [[[1, 2]], [[4, 8]]]
    assert arranged(stack("TZC", (2, 3, 2), times)).times.tolist() == times


def test_a_plane_may_lack_its_time_only_if_it_is_missing():
    times = [[1, 2, 3], [4, 8, NAN]]
    assert arranged(stack("TC", (2, 3), times)).times is None
    found = arranged(stack("TC", (2, 3), times, missing=np.isnan(times)))
    np.testing.assert_array_equal(planes(found), [[0, 1, 2], [3, 4, NAN]])
    assert found.times.tolist() == [[1, 2, 3], [4, 8, 8]]
    assert "1 of its 6 planes (T 1, C 2)" in found.notes[0]


def test_an_exposure_of_which_nothing_was_written_is_dropped():
    found = arranged(stack("T", (3,), [1, NAN, 4], missing=[0, 1, 0]))
    assert (planes(found).tolist(), found.times.tolist()) == ([0, 2], [1, 4])
    assert found.data.dtype == np.uint8


def test_samples_are_grey_or_colour_without_alpha_or_else_channels():
    data = np.arange(8).reshape(2, 4, 1, 1)
    source = Source(data, "TSYX", times=np.array([1.0, 4]))
    assert source.alpha.tolist() == [[3]]
    assert source.planes_last().data.tolist() == [[[[0, 1, 2]]], [[[4, 5, 6]]]]
    assert Source(data[:, :2], "TSYX").planes_last().data.tolist() == [[[0]], [[4]]]
    channels = source.not_colour()
    assert (channels.axes, channels.times.tolist()) == ("TCYX", [[1] * 4, [4] * 4])
    assert Source(data, "CSYX").not_colour().axes == "CQYX"


def test_a_last_axis_of_three_or_four_is_colour_unless_said_otherwise():
    assert [unnamed(np.zeros((2, 5, n))).axes for n in (3, 4, 5)] == ["YXS", "YXS", "QYX"]
    assert unnamed(np.zeros((2, 5, 3)), rgb=False).axes == "QYX"


def test_channels_names_are_kept_only_while_they_are_not_the_exposures():
    source = stack("CZ", (2, 3), channels=("GFP", "RFP"))
    assert source.space().channels == ("GFP", "RFP")
    assert source.space(1).channels == ()


def test_joined_images_keep_what_is_known_of_each(tmp_path):
    bare = stack("T", (2,), files=(tmp_path / "a",))
    known = stack("T", (2,), [1, 4], [0, 1], times_source="OME", files=(tmp_path / "b",))
    both = joined([bare, known.noting("a note")])
    np.testing.assert_array_equal(both.times, [[NAN, 1], [NAN, 4]])
    assert both.missing.tolist() == [[False, False], [False, True]]
    assert (both.axes, both.times_source, both.notes) == ("TRYX", "OME", ("a note",))
    assert both.files == (tmp_path / "a", tmp_path / "b")


def test_of_images_in_several_shapes_the_largest_is_used_unless_one_is_picked():
    images = [stack("T", (2,)), stack("T", (5,)), stack("T", (2,))]
    largest = as_positions(images, "a.tif")
    assert largest.further_shape == (5,)
    assert "Number 2 is used" in largest.notes[0]
    picked = as_positions(images, "a.tif", pick=1)
    assert (picked.further_shape, picked.notes) == ((2, 2), ())
    with pytest.raises(SeveralBrackets):
        as_positions(images, "a.tif", pick=3)


@pytest.mark.parametrize(
    ("shape", "stays_lazy"), [((2, 4, 4), False), ((2, 2, 4, 4), True), ((2, 2**14, 2**14), True)]
)
def test_only_a_small_plain_bracket_is_read_at_once(tmp_path, shape, stays_lazy):
    axes = "YX".rjust(len(shape), "Q")
    stored = np.broadcast_to(np.array(7, ">u2"), shape)
    data = on_disk(tmp_path, stored.__getitem__, shape, stored.dtype, plane_chunks(axes))
    found = in_memory_if_small(Source(data, axes)).data
    assert (hasattr(found, "dask"), found.dtype) == (stays_lazy, np.uint16)


def test_one_plane_is_no_bracket_whatever_its_colours():
    with pytest.raises(HdrError, match="has one frame"):
        arranged(Source(np.zeros((3, 1, 1)), "SYX"))


def test_colours_go_last_when_the_exposures_go_first():
    found = arranged(Source(np.zeros((3, 2, 1, 1)), "STYX"))
    assert (found.axes, found.data.shape, found.alpha) == ("TYXS", (2, 1, 1, 3), None)


def test_the_first_few_missing_planes_are_named_if_there_are_any():
    assert arranged(stack("T", (2,), missing=[0, 0])).notes == ()
    (note,) = arranged(stack("T", (7,), missing=[0, 0, 1, 1, 1, 1, 1])).notes
    assert "(T 2; T 3; T 4; T 5; …)" in note


def test_floats_with_a_missing_plane_are_not_taken_for_counts():
    floats = Source(np.zeros((2, 1, 1), np.float32), "TYX", missing=np.array([False, True]))
    assert not floats.blanked().sensor.counted


def test_squeezing_keeps_a_plane_of_one_pixel_and_what_is_known_of_it():
    source = stack("TZ", (1, 2), [1, 4]).squeezed()
    assert (source.axes, source.data.shape, source.times.tolist()) == ("ZYX", (2, 1, 1), [1, 4])

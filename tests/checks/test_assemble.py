"""Settling the times by the pixels, sorting the frames, and typing new times."""

from pathlib import Path

import dask.array as da
import numpy as np
import pytest
from PIL import Image

import napari_hdr as hdr
from napari_hdr.checks.assemble import assemble, edited_times, retimed
from napari_hdr.core.exposures import Exposures
from napari_hdr.core.notes import fact
from napari_hdr.loading.header import Shot
from napari_hdr.loading.timing import Timing
from napari_hdr.loading.unchecked import Unchecked


def even_frames(levels=(80, 160, 40), further=()):
    return np.array([np.full((*further, 8, 8), level, np.uint8) for level in levels])


def assembled(timing, frames=None, **options):
    frames = even_frames() if frames is None else frames
    untimed = hdr.Bracket(frames, [1, 1, 1], names="abc", paths=tuple(map(Path, "abc")))
    return assemble(Unchecked(untimed, timing, **options))


def times(*values, **fields):
    return Timing(np.array(values, float), "l.txt", **fields)


def read_only(frames):
    frames.flags.writeable = False
    return frames


@pytest.mark.parametrize("kind", [np.array, read_only, da.from_array])
def test_all_that_belongs_to_a_frame_is_sorted_with_it(kind):
    timing = times(2, 1, 1, exposures=Exposures(gains=np.array([1, 4, 1])))
    shots = [Shot(iso=100), Shot(iso=400), Shot(iso=100)]
    bracket = assembled(timing, kind(even_frames()), shots=shots)
    assert np.asarray(bracket.frames)[:, 0, 0].tolist() == [40, 80, 160]
    assert (bracket.names, bracket.paths) == (tuple("cab"), tuple(map(Path, "cab")))
    assert (bracket.times.tolist(), bracket.exposures.gains.tolist()) == ([1, 2, 4], [1, 1, 4])
    assert bracket.notes == ("The ISO changed in b.",)


def test_frames_are_sorted_without_a_copy_or_else_left_alone():
    frames = even_frames()
    assert assembled(times(2, 4, 1), frames, sort=False).frames[:, 0, 0].tolist() == [80, 160, 40]
    assert assembled(times(2, 4, 1), frames).frames is frames


def test_a_lists_notes_and_file_go_with_the_bracket():
    note = fact("list", "A remark.")
    bracket = assembled(times(2, 4, 1, notes=(note,), files=(Path("l.txt"),)))
    assert (bracket.times_source, bracket.notes) == ("l.txt", (note,))
    assert Path("l.txt") in bracket.inputs


def test_a_step_ranks_the_frames_by_brightness_around_one_second():
    assert assembled(Timing(step=3.0), sort=False).times.tolist() == [1, 8, 0.125]


@pytest.mark.parametrize(("listed", "read_as"), [((2, 4, 1), "seconds"), ((0.5, 0.25, 1), "1/t")])
def test_brightness_settles_whether_a_list_holds_inverses(listed, read_as):
    bracket = assembled(times(*listed, either_way=True))
    assert bracket.times.tolist() == [1, 2, 4]
    assert f"read as {read_as} by" in bracket.times_source


def test_the_unit_of_a_list_does_not_decide_whether_it_holds_inverses():
    bracket = assembled(times(0.002, 0.004, 0.001, either_way=True))
    assert bracket.times.tolist() == [0.001, 0.002, 0.004]


def test_a_filter_that_outweighs_the_times_does_not_turn_them_over():
    exposures = Exposures(light=np.array([2, 2, 0.25]))
    bracket = assembled(times(1, 2, 4, either_way=True, exposures=exposures))
    assert bracket.times.tolist() == [1, 2, 4]


def test_frames_of_one_brightness_cannot_settle_it_unless_it_does_not_matter():
    with pytest.raises(hdr.HdrError, match="t or 1/t"):
        assembled(times(1, 2, 4, either_way=True), even_frames([80] * 3))
    assert assembled(times(2, 2, 2, either_way=True), even_frames([80] * 3)).times[0] == 2


def test_times_from_the_pixels_are_marked_as_such():
    light = np.geomspace(20, 900, 32 * 32).reshape(32, 32)
    bracket = assembled(Timing(), np.uint16([2 * light, 4 * light, light]))
    np.testing.assert_allclose(bracket.times / bracket.times[0], [1, 2, 4], 0.03)
    assert bracket.estimated and bracket.exposures.from_pixels
    assert "camera as linear" in bracket.notes[0]


def test_new_times_are_typed_in_the_names_order_and_replace_what_the_old_ones_brought():
    exposures = Exposures(gains=np.array([1, 2, 1]))
    old = assembled(times(2, 64, 1, exposures=exposures))
    assert [note.code for note in old.notes] == ["gap"]
    new = retimed(old, "2 4 1")
    assert (new.names, new.times.tolist()) == (tuple("cab"), [1, 2, 4])
    assert (new.notes, new.exposures.gains) == ((), 1)
    assert new.record.steps["load"]["times"] == "2 4 1"


def test_retiming_never_moves_the_frames():
    new = retimed(assembled(times(2, 4, 1)), "2 1 4")
    assert (new.names, new.times.tolist()) == (tuple("cab"), [4, 2, 1])


@pytest.mark.parametrize(
    ("names", "files", "expected"),
    [(["500ms", "1s"], "a", [3, 6]), (["500ms", "1s"], "ab", [6, 3]), (["y", "x"], "a", [6, 3])],
)
def test_only_one_stacks_timed_labels_are_typed_in_their_own_order(names, files, expected):
    paths = tuple(map(Path, files))
    bracket = hdr.Bracket(even_frames([40, 80]), [0.5, 1], names=names, paths=paths)
    assert retimed(bracket, "3 6").times.tolist() == expected


def test_an_edited_time_scales_each_channels_own():
    bracket = hdr.Bracket(even_frames([40, 80], further=[2]), [[1, 10], [2, 30]], names="ba")
    assert edited_times(bracket, ["1", "4 s"]) == "4.0 1.0 | 60.0 10.0"


def test_loading_records_its_settings_as_a_recipe_holds_them(tmp_path):
    for n, frame in enumerate(even_frames([40, 80])):
        Image.fromarray(frame).save(tmp_path / f"{n}_{n + 1}s.png")
    bracket = hdr.load_bracket(tmp_path, times=[1, 2], pick=1, axis=0, interleaved=2, colour=False)
    assert bracket.record.steps["load"] == {
        "times": "1.0 2.0",
        "pick": "1",
        "axis": "0",
        "interleaved": 2,
        "colour": False,
    }

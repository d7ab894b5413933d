"""Which source of exposure times wins, and what is said when they disagree."""

import json

import numpy as np
import pytest

from napari_hdr import HdrError
from napari_hdr.core import limits
from napari_hdr.loading.header import Shot
from napari_hdr.loading.timing import by_hand, by_hand_for, find_timing, name_order, times_text

NAMES = ["a.png", "b.png", "c.png"]
TIMED_NAMES = ["1ms.png", "2ms.png", "4ms.png"]
UNKNOWN = [Shot()] * 3
STATED = [Shot(1), Shot(3), Shot(9)]


def beside(folder, files, shots=UNKNOWN):
    for name, text in files.items():
        (folder / name).write_text(text)
    return find_timing(folder, NAMES, shots)


def test_metadata_comes_before_names_unless_it_is_the_same_throughout():
    assert find_timing(None, TIMED_NAMES, STATED).values.tolist() == [1, 3, 9]
    assert find_timing(None, TIMED_NAMES, [Shot(1)] * 3).source == "file names"
    assert find_timing(None, NAMES, [Shot(1)] * 3).source == "EXIF"


def test_a_time_that_every_name_shares_is_not_the_exposure():
    assert find_timing(None, ["a_5s.png", "b_5s.png", "c_5s.png"], UNKNOWN).values is None


def test_aperture_and_iso_count_only_if_every_frame_states_them():
    timing = find_timing(None, TIMED_NAMES, [Shot(1, 8, 100), Shot(1, 4, 100), Shot(1, 4, 300)])
    assert timing.effective.tolist() == [1, 4, 12]
    assert timing.source == "EXIF, with aperture and ISO folded in"
    assert "folded in" in find_timing(None, NAMES, [Shot(1, 8), Shot(1, 4), Shot(1, 2)]).source
    timing = find_timing(None, NAMES, [Shot(1, 8, 100), Shot(2), Shot(3, 4, 300)])
    assert (timing.effective.tolist(), timing.source) == ([1, 2, 3], "EXIF")


def test_a_stray_file_among_timed_ones_is_named():
    with pytest.raises(HdrError, match=r"b\.png has no exposure time in its metadata"):
        find_timing(None, NAMES, [Shot(1), Shot(), Shot(2)])
    with pytest.raises(HdrError, match=r"c\.png has no exposure time in its name"):
        find_timing(None, ["1s.png", "2s.png", "c.png"], UNKNOWN)
    assert find_timing(None, NAMES, [Shot(1), Shot(), Shot()]).values is None


def test_a_list_of_inverses_is_turned_over_and_says_what_it_leaves_out(tmp_path):
    timing = beside(tmp_path, {"l.csv": "file,1/t\na,8\nb,4\nc,2\nd.png,1"}, STATED)
    assert (timing.values.tolist(), timing.either_way) == ([0.125, 0.25, 0.5], False)
    assert timing.notes == ("l.csv lists d.png, which is not loaded.",)
    assert (timing.source, timing.files) == ("l.csv, which lists 1/t", (tmp_path / "l.csv",))


def test_a_list_that_lacks_a_frame_yields_to_metadata_or_is_refused(tmp_path):
    timing = beside(tmp_path, {"l.txt": "a 1\nb 2"}, STATED)
    assert (timing.source, timing.notes) == ("EXIF", ("l.txt has no time for c.png.",))
    with pytest.raises(HdrError, match=r"no time for c\.png\. Add it"):
        beside(tmp_path, {})


def test_of_lists_that_agree_the_one_that_says_what_it_means_wins(tmp_path):
    files = {"1.txt": "a 60\nb 30\nc 15", "2.txt": "a 1/64\nb 1/32\nc 1/16"}
    assert beside(tmp_path, files).source == "2.txt"
    with pytest.raises(HdrError, match=r"2\.txt and 3\.txt give different times"):
        beside(tmp_path, {"3.txt": "a 1/50\nb 1/32\nc 1/16"})


def test_bare_numbers_are_times_only_in_a_file_that_is_called_so_or_named(tmp_path):
    assert beside(tmp_path, {"weights.txt": "1\n2\n4"}).values is None
    assert by_hand(tmp_path / "weights.txt", NAMES).values.tolist() == [1, 2, 4]
    assert beside(tmp_path, {"Exposures.txt": "1\n3\n9"}).values.tolist() == [1, 3, 9]


def test_micro_managers_sidecar_must_have_every_frame(tmp_path):
    entries = {name: {"FileName": f"Pos0/{name}", "Exposure-ms": 500} for name in NAMES}
    assert beside(tmp_path, {"metadata.txt": json.dumps(entries)}).values.tolist() == [0.5] * 3
    del entries["b.png"]
    assert beside(tmp_path, {"metadata.txt": json.dumps(entries)}).values is None


def test_a_named_list_is_an_input_and_must_have_the_times(tmp_path):
    path = tmp_path / "l.txt"
    path.write_text("a 1\nb 2\nc 4")
    assert by_hand(str(path), NAMES).files == (path,)
    with pytest.raises(HdrError, match=r"no time for d\.png"):
        by_hand(path, [*NAMES, "d.png"])


def test_times_by_hand_are_one_for_each_frame():
    with pytest.raises(HdrError, match="3 frames but 2 exposure times"):
        by_hand("1 2", NAMES)


def test_typed_times_follow_the_order_of_the_names():
    names = ["10.png", "1.png", "2.png"]
    timing = by_hand_for("1 2 10 | 3 6 30", names, name_order(names))
    assert timing.values.tolist() == [10, 1, 2]
    assert timing.sets.tolist() == [[10, 30], [1, 3], [2, 6]]


def test_a_step_has_no_direction():
    assert by_hand("-2 EV", NAMES).step == 2


def test_a_recipe_holds_times_as_text(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert times_text("l.txt", ()) == str(tmp_path.resolve() / "l.txt")
    assert times_text("1 4 ms", ()) == "1 4 ms"
    assert times_text([[1, 1], [4, 4]], (2,)) == "1.0 4.0"
    by_channel = np.reshape([[1, 2], [4, 8]], (2, 1, 2))
    assert times_text(by_channel, (2, 2)) == "1.0 4.0 | 2.0 8.0 | 1.0 4.0 | 2.0 8.0"


def test_a_broken_link_or_a_huge_text_beside_the_frames_is_passed_over(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "TEXT", 10)
    (tmp_path / "link.txt").symlink_to(tmp_path / "gone")
    assert beside(tmp_path, {"log.txt": "a 1\nb 2\nc 4\n"}, STATED).source == "EXIF"


def test_the_numbers_in_json_are_no_bare_times(tmp_path):
    assert beside(tmp_path, {"times.txt": '{"sizes": [\n1,\n2,\n4\n]}'}).values is None

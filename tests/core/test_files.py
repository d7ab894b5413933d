from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import napari_hdr as hdr
from napari_hdr.core import files, limits, tables
from napari_hdr.core.files import decode_text, replacing
from napari_hdr.core.tables import as_cell, from_cell


@pytest.mark.parametrize("problem", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_old_file_and_no_litter(tmp_path, problem):
    path = tmp_path / "a.txt"
    path.write_text("old")
    with pytest.raises((hdr.HdrError, KeyboardInterrupt)), replacing(path) as partial:
        partial.write_text("half")
        raise problem
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("a.txt", "old")]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]
)
def test_text_reads_the_same_in_any_encoding(encoding):
    assert decode_text("é.png 4 µs\r\nb".encode(encoding)) == "é.png 4 µs\nb"


@given(st.text())
def test_a_cell_is_never_a_formula_and_comes_back(text):
    assert not as_cell(text).startswith(("=", "+", "-", "@"))
    assert from_cell(as_cell(text)) == text


def test_an_input_is_known_by_any_name_and_a_store_by_its_inside_and_outside(tmp_path):
    store = tmp_path / "deep" / "a.zarr"
    store.mkdir(parents=True)
    frame = tmp_path / "a.tif"
    frame.touch()
    (tmp_path / "link.tif").hardlink_to(frame)
    for path in tmp_path / "link.tif", store / "0", store.parent:
        with pytest.raises(hdr.HdrError, match="would overwrite"):
            files.refuse_inputs(path, [frame, store])
    files.refuse_inputs(tmp_path / "b.tif", [frame, store])


def test_a_folder_is_replaced_whole(tmp_path):
    for name in "old", "new":
        with files.replacing(tmp_path / "a.zarr") as partial:
            partial.mkdir()
            (partial / name).touch()
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["a.zarr", "new"]


def test_line_ends_and_the_end_marks_of_old_programs_are_made_plain():
    assert files.decode_text(b"first\r\nsecond\rthird\n\x1a") == "first\nsecond\nthird\n"


def test_a_text_file_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "TEXT", 3)
    (tmp_path / "a.txt").write_text("1 2 4")
    with pytest.raises(hdr.HdrError, match="over the limit"):
        files.read_text(tmp_path / "a.txt")


def test_a_table_keeps_text_from_a_spreadsheet_and_has_every_rows_columns(tmp_path):
    rows = [{"name": "1/2", "value": -1}, {"name": "TRUE", "note": "é"}]
    tables.write_table(tmp_path / "a.csv", rows)
    expected = "name,value,note\r\n'1/2,-1,\r\n'TRUE,,é\r\n"
    assert (tmp_path / "a.csv").read_bytes() == expected.encode("utf-8-sig")


def test_a_folder_comes_back_if_its_successor_cannot_take_its_place(tmp_path, monkeypatch):
    store = tmp_path / "a.zarr"
    store.mkdir()
    (store / "zarr.json").write_text("old")
    rename = Path.rename

    with pytest.raises(KeyboardInterrupt), replacing(store) as new:
        new.mkdir(exist_ok=True)

        def interrupted(path, target):
            if path == new:
                raise KeyboardInterrupt
            return rename(path, target)

        monkeypatch.setattr(Path, "rename", interrupted)
    assert list(tmp_path.iterdir()) == [store]
    assert (store / "zarr.json").read_text() == "old"

import pytest
from hypothesis import given
from hypothesis import strategies as st

import napari_hdr as hdr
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

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from napari_hdr import HdrError
from napari_hdr.loading.columns import read_columns
from napari_hdr.loading.lists import bare_times, parse_list
from napari_hdr.loading.quantities import parse_time, parse_times, stops_in, time_in_name

NAMES = ["a.png", "b c.png"]
PIECES = [
    *NAMES,
    "a",
    "\n",
    "\n",
    " ",
    "\t",
    ";",
    ",",
    ".",
    '"',
    "#",
    "/",
    "(",
    "-",
    "0",
    "1",
    "250",
    "1e999",
    "ms",
    "stops",
    "ISO",
    "f/stop",
    "gain(db)",
    "Exposure",
    "1/t",
    "²",
    "٣",
]
MESS = st.lists(st.sampled_from(PIECES) | st.text(max_size=3), max_size=30).map("".join)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("1/250 1/60 0.5", [1 / 250, 1 / 60, 0.5]),
        ("1/250,1/60", [1 / 250, 1 / 60]),
        ("4 ms, 16 ms", [0.004, 0.016]),
        ("4, 16 ms", [0.004, 0.016]),
        ("0,5; 1,5", [0.5, 1.5]),
        ("0,5 1,5", [0.5, 1.5]),
        ("500µs 2min 1e-3", [0.0005, 120, 0.001]),
        ("[1 / 8, ½]", [0.125, 0.5]),
    ],
)
def test_times_as_people_type_them(text, seconds):
    np.testing.assert_allclose(parse_times(text), seconds)


@pytest.mark.parametrize("text", ["0", "-1", "1/0", "fast", "4 kg", "", "1,000", "nan"])
def test_impossible_or_ambiguous_times_are_refused(text):
    with pytest.raises(HdrError):
        parse_time(text)


@pytest.mark.parametrize(
    ("name", "seconds"),
    [
        ("well_10ms.tif", 0.01),
        ("A1_0.5s.png", 0.5),
        ("x_0p25s.png", 0.25),
        ("shot_1-250s.jpg", 0.004),
        ("well1_250ms.tif", 0.25),
        ("exp500US.tif", 0.0005),
        ("IMG_0001.jpg", None),
        ("5samples.tif", None),
        ("t_5s_10ms.tif", None),
    ],
)
def test_times_in_names(name, seconds):
    assert time_in_name(name) == pytest.approx(seconds)


@pytest.mark.parametrize(
    ("text", "inverse"),
    [
        ("a.png 0.01\nb c.png 2", None),
        ("# Filename 1/shutter\nA.PPM 0.01\nB C.PPM 2", True),
        ("Trial 3\n\nDatei;Zeit (s)\na.png;0,01\n;\nb c.png;2", False),
        ("sep=;\nno;file;ISO;Exposure [ms]\n1;a;100;10\n2;b c;100;2 000", False),
        ('file,ExposureMs\nC:\\shots\\a.png,10\nb c.png,"2,000"', False),
        ("time (s)\tfile\n0.01\ta.png\n2\tb c.png", False),
        ("File name   Exposure time (ms)\na.png 10\nb c.png 2000", False),
        ("a.png 10 ms\n# a.png 5\nb c.png 2 s # long", False),
    ],
)
def test_lists_as_programs_save_them(text, inverse):
    listed = parse_list(text, NAMES, "t.txt")
    assert [listed.values[name] for name in NAMES] == pytest.approx([0.01, 2])
    assert listed.inverse is inverse


@pytest.mark.parametrize(
    "text",
    [
        "file;time\na.png;1,250\nb c.png;5",
        "file,time\na.png,01-Apr\nb c.png,2",
        "file,time\na.png,0,01\nb c.png,0,04",
        "file,time\na.png,0\nb c.png,2",
    ],
)
def test_an_ambiguous_list_names_its_line(text):
    with pytest.raises(HdrError, match=r"t\.csv, line 2"):
        parse_list(text, NAMES, "t.csv")


@settings(max_examples=400)
@given(MESS)
def test_any_text_gives_times_or_an_error_of_ours(text):
    for parse in stops_in, time_in_name, lambda t: bare_times(t, 2):
        with suppress(HdrError):
            parse(text)
    with suppress(HdrError):
        assert (parse_times(text) > 0).all()


@settings(max_examples=400)
@given(MESS, MESS, MESS, st.sampled_from(" ,;\t"), st.sampled_from(["t.csv", "t.hdrgen"]))
def test_any_list_gives_times_or_an_error_of_ours(title, first, second, mark, name):
    with suppress(HdrError):
        listed = parse_list(f"{title}\na.png{mark}{first}\nb c.png{mark}{second}", NAMES, name)
        if listed is not None:
            other = read_columns(listed.columns, name)[0]
            numbers = [*listed.values.values(), *np.ravel(other.gains * other.light)]
            assert all(0 < number < np.inf for number in numbers)


def test_a_row_of_units_under_the_titles_hides_no_column():
    listed = parse_list("file,exposure,gain\n,ms,-\na.png,4,1\nb c.png,16,2", NAMES, "t.csv")
    assert list(listed.values.values()) == pytest.approx([0.004, 0.016])
    assert list(read_columns(listed.columns, "t.csv")[0].gains) == [1, 2]

from contextlib import suppress
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from napari_hdr import HdrError
from napari_hdr.loading.columns import read_columns
from napari_hdr.loading.lists import bare_times, parse_list
from napari_hdr.loading.quantities import (
    parse_sets,
    parse_time,
    parse_times,
    stops_in,
    time_in_name,
)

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
        ("0,5;1,5", [0.5, 1.5]),
        ([Fraction(1, 8), np.float32(0.5), "4 ms"], [0.125, 0.5, 0.004]),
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


def test_a_unit_on_the_last_time_holds_only_if_no_other_has_one():
    np.testing.assert_allclose(parse_times("1 2s 4 ms"), [1, 2, 0.004])


def test_each_channel_may_have_a_set_of_times():
    expected = [[0.001, 0.01], [0.004, 0.04]]
    np.testing.assert_allclose(parse_sets("1 4 ms | 10 40 ms"), expected)
    np.testing.assert_allclose(parse_sets([["1 ms", 0.01], ["1/250", 0.04]]), expected)
    with pytest.raises(HdrError, match="Each set"):
        parse_sets("1 4 | 10")


def test_a_step_is_in_stops_and_within_reason():
    assert [stops_in(text) for text in ("2 stops", "-1/2 EV", "2 s")] == [2, -0.5, None]
    for text in "0 stops", "21 stops":
        with pytest.raises(HdrError, match="up to 20"):
            stops_in(text)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("file;time\na.png;1.250\nb c.png;0,5", [1250, 0.5]),
        ("file;time\na.png;1,250\nb c.png;0,5", [1.25, 0.5]),
        ("file\ttime\na.png\t1,250\nb c.png\t0.5", [1250, 0.5]),
        ("file\ttime\na.png\t1.250\nb c.png\t2'000", [1.25, 2000]),
        ("file,time,exposure\na.png,7,1\nb c.png,8,2", [1, 2]),
        ("file,time stamp,exposure bias,duration\na.png,7,3,1\nb c.png,8,4,2", [1, 2]),
        ("file,x,y (ms)\na.png,7,1\nb c.png,8,2", [0.001, 0.002]),
        ("file,ISO,x\na.png,100,1\nb c.png,100,2", [1, 2]),
        ("7,1,a.png,dim\n8,2,b c.png,bright", [1, 2]),
        ("file,1/t (1/ms)\na.png,1\nb c.png,2", [1000, 2000]),
        ("file,date,x\na.png,7,1\nb c.png,8,2", [1, 2]),
        ("file,x,exposure,remark\na.png,7,1\nb c.png,8,2", [1, 2]),
        ("file,x,exposure\na.png,1\nb c.png,2", [1, 2]),
        ("exposure file,x\na.png,1\nb c.png,2", [1, 2]),
        ("exposure (ms),x\na.png,1\nb c.png,2", [1, 2]),
        ("name ISO exposure\na.png 100 1\nb c.png 200 2", [1, 2]),
        ("name x exposure (ms)\na.png 7 1\nb c.png 8 2", [0.001, 0.002]),
        ("my file exposure in ms\na.png 1 7\nb c.png 2 8", [0.001, 0.002]),
        ("file,exposure (ms)\nbatch,3\nindoors,\na.png,1\nb c.png,2", [0.001, 0.002]),
        ("by me,today\nfile,exposure,ms\nfile,ms\na.png,1\nb c.png,2", [0.001, 0.002]),
        ("a.png,1,100\nb c.png,2,200", [1, 2]),
        ("a.png,0.5,0\nb c.png,2.5,0", [0.5, 2.5]),
        ("a.png;1;0\nb c.png;2;0", [1, 2]),
        ("a.png\n\na.png 1 dim\nb c.png 2", [1, 2]),
        ("a.png;0,5\nb c.png;2.5", [0.5, 2.5]),
        ("a.png 1 # 7\nb c.png 2\n# a.png was shot again", [1, 2]),
    ],
)
def test_the_right_column_is_read_in_the_right_way(text, values):
    assert list(parse_list(text, NAMES, "t.csv").values.values()) == pytest.approx(values)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("file;time\na.png;1.250\nb c.png;5", "line 2.*thousands"),
        ("a.png,0,01\nb c.png,0,04", "line 1.*decimal mark"),
        ("file,time\na.png,1,5\nb c.png,2,5", "line 2.*decimal mark"),
        ("a.png 1\nb c.png 2\na.png 3", "line 3.*two different times"),
    ],
)
def test_a_list_that_could_be_misread_is_refused(text, words):
    with pytest.raises(HdrError, match=words):
        parse_list(text, NAMES, "t.csv")


def test_notes_that_name_the_images_are_no_list():
    assert parse_list("a.png 3 people walk by\nb c.png is sharp", NAMES, "notes.txt") is None
    assert parse_list("file,time\na.png,noon", NAMES, "notes.txt") is None


def test_images_that_are_named_by_numbers_are_not_taken_for_times():
    listed = parse_list("2 1.png\n1 2.png", ["1.png", "2.png"], "t.txt")
    assert listed.values == {"1.png": 2, "2.png": 1}
    assert parse_list("1,0.5\n2,0.25", ["1.png", "2.png"], "t.csv").values["2.png"] == 0.25


def test_a_name_without_its_suffix_must_fit_one_image_alone():
    assert parse_list("a 1\nb 2", ["a.png", "a.tif", "b.png", "b.tif"], "t.txt") is None


def test_an_hdrgen_script_holds_inverse_times_apertures_and_isos():
    listed = parse_list("/x/a.png 250 8 100 0\n/x/b c.png 60 4 300 0", NAMES, "t.hdrgen")
    exposures, _ = read_columns(listed.columns, "t.hdrgen")
    assert (listed.inverse, list(listed.values.values())) == (True, [250, 60])
    assert (exposures.light.tolist(), exposures.gains.tolist()) == ([1, 4], [1, 3])


def test_other_columns_follow_the_frames_order_and_leave_out_a_second_time():
    text = "file,exposure,1/t,gain\nb c.png,2,0.5,3\nd.png,4,0.25,9\na.png,1,1,1"
    listed = parse_list(text, NAMES, "t.csv")
    exposures, notes = read_columns(listed.columns, "t.csv")
    assert (exposures.gains.tolist(), [note.code for note in notes]) == ([1, 3], ["columns"])
    assert listed.missing == ("d.png",)


def test_bare_times_take_the_titles_unit_and_must_be_one_for_each_frame():
    np.testing.assert_allclose(parse_times(bare_times("time (ms)\n4;\n1 s", 2)), [0.004, 1])
    assert bare_times("1\n2\n3", 2) is None
    assert bare_times("1/t\n1\n2", 2) is None


def test_a_row_that_is_commented_out_is_not_read_though_its_name_has_a_space():
    listed = parse_list("a.png 1\n#\n# b c.png 5\nb c.png 2", NAMES, "t.txt")
    assert listed.values == {"a.png": 1, "b c.png": 2}


def test_one_number_is_not_a_time_for_each_frame():
    with pytest.raises(HdrError, match="one exposure time for each frame"):
        parse_sets(0.5)


def test_a_fraction_shows_that_a_list_holds_times():
    listed = parse_list("a.png 1/4\nb c.png 2", NAMES, "t.txt")
    assert (listed.inverse, listed.values) == (False, {"a.png": 0.25, "b c.png": 2})


def test_images_that_differ_in_their_suffix_or_begin_like_a_comment_are_matched():
    listed = parse_list("#1.png 1\n#1.tif 2", ["#1.png", "#1.tif"], "t.txt")
    assert listed.values == {"#1.png": 1, "#1.tif": 2}


@pytest.mark.parametrize(
    ("text", "source", "titles"),
    [
        ("file exposure gain\na.png 1 1\nb c.png 2 3", "t.txt", ["gain"]),
        ("file,exposure,gain,remark\na.png,1,1\nb c.png,2,3", "t.csv", ["gain"]),
        ("file exposure gain\na.png 1 1\nb c.png 2 3", "t.hdrgen", ["gain"]),
        ("my file ISO x y\na.png 1 1\nb c.png 2 3", "t.txt", ["column 3"]),
        ("a.png 1 # 1\nb c.png 2 # 3", "t.txt", []),
    ],
)
def test_a_further_column_has_a_title_only_if_one_stands_over_it(text, source, titles):
    _names, *further = parse_list(text, NAMES, source).columns
    assert [column.title for column in further] == titles

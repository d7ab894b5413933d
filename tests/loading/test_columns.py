"""What a list's other columns do to each frame's brightness."""

import numpy as np
import pytest

from napari_hdr import HdrError
from napari_hdr.loading.columns import Column, read_columns


def read(columns):
    """From each title's cells, which are parted by commas and begin on line 2."""
    split = {title: cells.split(",") for title, cells in columns.items()}
    lines = range(2, 10)
    return read_columns([Column(t, cells, lines, "t.csv") for t, cells in split.items()], "t.csv")


@pytest.mark.parametrize(
    ("title", "cells", "gains"),
    [
        ("ISO", "400,100,800", [1, 0.25, 2]),
        ("gain", "x4,x2,x8", [2, 1, 4]),
        ("gain (dB)", "20,0,40", [10, 1, 100]),
        ("Verstärkung", "-20 dB,0 dB", [1, 10]),
        ("gain_e-/ADU", "0.5,2,1", [4, 1, 2]),
        ("EM gain", "0,10,300", [1, 10, 300]),
        ("em_gain", "50,off", [50, 1]),
    ],
)
def test_gains_amplify(title, cells, gains):
    exposures, _ = read({title: cells})
    np.testing.assert_allclose(exposures.gains, gains)
    assert exposures.light == 1


@pytest.mark.parametrize(
    ("title", "cells", "light"),
    [
        ("f/stop", "f/8,f/4,f/16", [1, 4, 0.25]),
        ("ND (OD)", "2,1,3", [0.1, 1, 0.01]),
        ("ND (factor)", "none,2,4", [1, 0.5, 0.25]),
        ("ND", "1x,2x,4x", [1, 0.5, 0.25]),
        ("ND (stops)", "open,1,3", [1, 0.5, 0.125]),
        ("attenuation (dB)", "0,10,20", [1, 0.1, 0.01]),
        ("ND", "-,50%,1%", [1, 0.5, 0.01]),
        ("transmission", "clear,50,10", [1, 0.5, 0.1]),
        ("transmission", "clear,0.5,0.1", [1, 0.5, 0.1]),
        ("ND", "0,1,2", [1, 0.1, 0.01]),
        ("ND", "0.5,1.5", [1, 0.1]),
        ("ND", "empty,ND2,ND8", [1, 0.5, 0.125]),
        ("laser", "10,5,40", [1, 0.5, 4]),
        ("power", "500 µW,2 mW,1 W", [1, 4, 2000]),
        ("power", "1 mW,1 W", [1, 1000]),
    ],
)
def test_apertures_filters_and_lamps_change_the_light(title, cells, light):
    exposures, _ = read({title: cells})
    np.testing.assert_allclose(exposures.light, light)
    assert exposures.gains == 1


def test_columns_multiply_and_those_beyond_exif_are_named():
    exposures, notes = read(
        {"ISO": "100,200", "gain": "1,3", "ND 1 (OD)": "0,1", "ND 2 (OD)": "0,2", "LED": "1,5"}
    )
    np.testing.assert_allclose([exposures.gains, exposures.light], [[1, 6], [1, 0.005]])
    assert notes == ["The gain and ND and power in t.csv is folded into the times."]


def test_only_electron_multiplying_doubles_the_shot_variance():
    assert read({"EM gain": "0,1,30"})[0].excess_noise.tolist() == [1, 1, 2]
    assert read({"gain": "1,30"})[0].excess_noise == 1


@pytest.mark.parametrize(
    "column",
    [{"temperature": "20,25"}, {"laser (nm)": "488,561"}, {"ISO": "0,100"}, {"aperture": "8,0"}],
)
def test_numbers_that_vary_and_are_not_used_are_named(column):
    exposures, (note,) = read(column)
    assert (exposures.gains, exposures.light, note.code) == (1, 1, "unused-column")
    assert next(iter(column)) in note


@pytest.mark.parametrize("column", [{"power": "2,2"}, {"ND": "2,2.0"}, {"remark": "dim,bright"}])
def test_a_constant_or_words_draw_no_note(column):
    assert read(column)[1] == []


@pytest.mark.parametrize("cells", ["1,2,4", "0,8", "1.5,8"])
def test_a_plain_nd_that_could_be_a_density_or_a_factor_is_refused(cells):
    with pytest.raises(HdrError, match="density, a factor or stops"):
        read({"ND": cells})


@pytest.mark.parametrize(
    "column",
    [
        {"gain": "1,2,0"},
        {"power": "1,2,high"},
        {"ND (OD)": "0,none,30"},
        {"ND (factor)": "1,2,0"},
        {"EM gain": "off,2,high"},
    ],
)
def test_an_impossible_cell_is_named_by_its_line(column):
    with pytest.raises(HdrError, match=r"t\.csv, line 4"):
        read(column)

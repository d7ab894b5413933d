"""Radiance's own programs are the judge of its format."""

import subprocess
from pathlib import Path

import numpy as np
import pyradiance
import pytest

import napari_hdr as hdr
from napari_hdr.core.space import Space
from napari_hdr.formats.registry import read_stored, write_stored
from napari_hdr.formats.stored import Stored

PROGRAMS = Path(pyradiance.__file__).parent / "bin"
COLOUR = np.full((16, 16, 3), (120, 100, 60), np.float32)
ONE = bytes([128, 128, 128, 129])


def passed_on(path, *commands):
    for n, command in enumerate(commands):
        program, *words = command.format(path).split()
        done = subprocess.run([PROGRAMS / program, *words], capture_output=True, check=True)
        path = path.with_name(f"{n}.hdr")
        path.write_bytes(done.stdout)
    return path


def saved(folder, stored):
    write_stored(folder / "a.hdr", stored, "rgbe")
    return folder / "a.hdr"


def with_header(folder, header):
    (folder / "a.hdr").write_bytes(f"#?RADIANCE\n{header}\n\n-Y 2 +X 4\n".encode() + ONE * 8)
    return read_stored(folder / "a.hdr")


@pytest.mark.parametrize("command", ["pvalue -h -H -d -b {}", "pvalue -h -H -d -b -o {}"])
def test_their_tools_see_our_candelas(tmp_path, command):
    path = saved(tmp_path, Stored(np.full((8, 8), 100, np.float32), "cd/m²"))
    assert 179 * np.loadtxt(passed_on(path, command)) == pytest.approx(100, 0.005)


@pytest.mark.parametrize("unit", ["cd/m²", "counts/s"])
@pytest.mark.parametrize(
    "commands",
    [
        ["pcomb {}"],
        ["pcompos {} 0 0", "pcomb -o {}"],
        ["pfilt -1 -e 3 -x /2 -y /2 {}"],
        ["ra_xyze {}"],
        ["ra_xyze -o {}", "pcomb {}"],
        ["ra_xyze {}", "ra_xyze -r {}"],
    ],
)
def test_our_values_come_back_from_their_tools(tmp_path, unit, commands):
    stored = read_stored(passed_on(saved(tmp_path, Stored(COLOUR, unit)), *commands))
    assert stored.unit == unit
    np.testing.assert_allclose(stored.data[0, 0], COLOUR[0, 0], 0.03)


def test_the_view_is_kept_and_a_pixel_size_only_while_it_holds(tmp_path):
    space = Space("YX", (2, 2), ("mm", "mm"))
    path = saved(tmp_path, Stored(COLOUR, space=space, view="-vta -vh 180\nEXPOSURE=9"))
    assert b"\nEXPOSURE=1\n" in path.read_bytes()  # which evalglare asks for
    assert read_stored(passed_on(path, "pflip -h {}")).space == space
    smaller = read_stored(passed_on(path, "pfilt -1 -e 3 -x /2 -y /2 {}"))
    assert (smaller.space, smaller.view.split()[:3]) == (Space(), ["-vta", "-vh", "180"])
    np.testing.assert_allclose(smaller.data[0, 0], COLOUR[0, 0], 0.02)


@pytest.mark.parametrize(
    ("header", "value", "unit"),
    [
        ("# Made with an editor", 1, "relative"),
        ("/usr/bin/rpict -vf a.vf -ab 2 a.oct", 179, "cd/m²"),
        ("rpict -i a.oct", 1, "relative"),
        ("hdrgen created HDR image from 'a.jpg'\nEXPOSURE=2", 89.5, "cd/m²"),
        ("rpict a.oct\npcond -h", 1, "relative"),
        ("FORMAT=32-bit_rle_xyze", 1, "cd/m²"),
        ("PRIMARIES= 0.64 0.33 0.29 0.6 0.15 0.06 0.3333 0.3333", 1, "relative"),
    ],
)
def test_another_programs_header_says_the_unit_and_grey_stays_grey(tmp_path, header, value, unit):
    stored = with_header(tmp_path, header)
    assert stored.unit == unit
    np.testing.assert_allclose(stored.data, value, 0.005)


def test_candelas_as_the_first_release_wrote_them(tmp_path):
    record = '# {"format": "napari-hdr rgbe", "version": 1, "unit": "cd/m\\u00b2"}'
    with_header(tmp_path, f"{record}\nFORMAT=32-bit_rle_rgbe\nEXPOSURE=179")
    np.testing.assert_allclose(hdr.read(tmp_path / "a.hdr"), 1, 0.005)


def test_another_programs_primaries_are_converted(tmp_path):
    """With red and green changed over, the file's first channel is our second."""
    header = b"#?RADIANCE\nPRIMARIES= 0.3 0.6 0.64 0.33 0.15 0.06 0.3127 0.329\n\n-Y 1 +X 1\n"
    (tmp_path / "a.hdr").write_bytes(header + bytes([200, 100, 50, 136]))
    np.testing.assert_allclose(hdr.read(tmp_path / "a.hdr")[0, 0], [100.5, 200.5, 50.5], 1e-4)


def test_pictures_of_two_units_combine_into_one_of_none(tmp_path):
    record = '\t# {"format": "napari-hdr rgbe", "version": 1, "unit": "%s", "recipe": "ours"}'
    stored = with_header(tmp_path, f"{record % 'counts/s'}\nb.hdr:\n{record % 'e/s'}\npcomb")
    assert (stored.unit, stored.recipe) == ("relative", "")


def test_a_long_record_is_cut_into_lines_that_their_tools_pass_on(tmp_path):
    path = saved(tmp_path, Stored(COLOUR, recipe="x" * 5000))
    assert max(map(len, path.read_bytes().split(b"\n\n")[0].splitlines())) < 128
    assert read_stored(passed_on(path, "pcomb {}")).recipe == "x" * 5000


def test_a_fisheye_of_ours_that_is_not_in_candelas_gets_a_warning(tmp_path):
    with pytest.warns(hdr.HdrWarning, match="evalglare"):
        saved(tmp_path, Stored(COLOUR, recipe="ours", view="-vta -vh 180 -vv 180"))

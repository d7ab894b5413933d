"""Which format is written or read, and what is refused."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import tifffile
from cameras import save_dng

import napari_hdr as hdr
from napari_hdr.formats.registry import format_for, read_stored
from napari_hdr.formats.stored import Stored

PLANE = np.arange(1, 13, dtype=np.float32).reshape(2, 6)


@pytest.mark.parametrize(
    ("name", "asked", "picture", "format"),
    [
        ("a.EXR", None, False, "exr"),
        ("a.tif", None, False, "tiff"),
        ("a.tif", None, True, "picture"),
        ("a.tif", "logluv", False, "logluv"),
        ("a.ome.tif", None, False, "ome-tiff"),
        ("a.ome.tif", "tiff", False, "ome-tiff"),
        ("a.ome.zarr", None, False, "ome-zarr"),
    ],
)
def test_the_name_chooses_the_format(name, asked, picture, format):
    assert format_for(Path(name), asked, picture=picture) == format


@pytest.mark.parametrize(
    ("name", "data", "settings", "message"),
    [
        ("a.xyz", PLANE, {}, "Cannot tell a format"),
        ("a.jpg", PLANE, {}, "Tone map"),
        ("a.png", PLANE, {}, "Tone map"),
        ("a.exr", np.uint8(PLANE), {}, "is for radiance"),
        ("a.exr", PLANE, {"format": "logluv"}, "ends in .tif"),
        ("a.tif", PLANE, {"format": "logluf"}, "Did you mean 'logluv'"),
        ("a.tif", PLANE, {"format": "gamma-tiff", "gamma": 11}, "from 1 to 10"),
        ("a.exr", PLANE, {"quality": 3}, "Unknown exr setting"),
        ("a.exr", PLANE, {"uncertainty": True}, "Only a merge"),
        ("a.exr", PLANE, {"uncertainty": PLANE[1:]}, "radiance's shape"),
        ("a.hdr", PLANE, {"uncertainty": PLANE}, "cannot hold an uncertainty"),
        ("a.exr", np.stack([PLANE] * 2), {}, "holds one plane"),
        ("a.tif", np.ones((2, 2, 2, 2, 5, 6)), {}, "OME holds the axes TZCYX"),
        ("a.jpg", PLANE, {"format": "ultrahdr"}, "8 to 8192 pixels"),
    ],
)
def test_what_cannot_be_written_is_refused_and_leaves_no_file(
    tmp_path, name, data, settings, message
):
    with pytest.raises(hdr.HdrError, match=message):
        hdr.write(tmp_path / name, data, **settings)
    assert not list(tmp_path.iterdir())


def test_a_folder_is_replaced_only_if_it_is_a_zarr(tmp_path):
    (tmp_path / "other.zarr").mkdir()
    (tmp_path / "other.zarr" / "notes.txt").write_text("keep")
    with pytest.raises(hdr.HdrError, match="other things in it"):
        hdr.write(tmp_path / "other.zarr", PLANE)
    for image in PLANE, 2 * PLANE:
        hdr.write(tmp_path / "ours.zarr", image)
    np.testing.assert_array_equal(hdr.read(tmp_path / "ours.zarr"), 2 * PLANE)


def test_radiance_of_any_type_is_stored_as_float32(tmp_path):
    hdr.write(tmp_path / "a.tif", np.uint16(PLANE))
    assert tifffile.imread(tmp_path / "a.tif").dtype == np.float32


def test_a_file_is_read_by_its_content(tmp_path):
    hdr.write(tmp_path / "a.exr", PLANE)
    np.testing.assert_array_equal(hdr.read((tmp_path / "a.exr").rename(tmp_path / "a.hdr")), PLANE)
    (tmp_path / "b.pic").write_bytes(b"FORMAT=32-bit_rle_rgbe\n\n-Y 1 +X 1\n" + bytes(4))
    assert hdr.read(tmp_path / "b.pic").shape == (1, 1, 3)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.exr", b"", "is empty"),
        ("a.exr", b"some text", "not an HDR image"),
        ("a.hdr", b"ENVI\nsamples = 3\n", "Analyze or ENVI"),
        ("a.hdr", b"#?RADIANCE\n\n-Y 1 +Y 1\n" + bytes(4), "gives no size"),
        ("a.hdr", b"#?RADIANCE\n\n-Y 900 +X 900\n" + bytes(4), "ends early"),
        ("a.hdr", b"#?RADIANCE\nEXPOSURE=0\n\n-Y 1 +X 1\n" + bytes(4), "not above zero"),
        ("a.pfm", b"Pf\n2 2\n-1\n" + bytes(15), "ends early"),
    ],
)
def test_what_cannot_be_read_says_why(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(hdr.HdrError, match=message):
        hdr.read(tmp_path / name)


@pytest.mark.parametrize(
    ("description", "message"),
    [
        ("", "ordinary picture"),
        ('{"format": "napari-hdr tiff", "version": 99}', "version"),
        ('{"format": "napari-hdr scrgb", "version": 1, "bits": 16, "scale": 1}', "bit depth"),
    ],
)
def test_a_tiff_of_bytes_is_not_taken_for_radiance(tmp_path, description, message):
    tifffile.imwrite(tmp_path / "a.tif", np.uint8(PLANE), description=description, metadata=None)
    with pytest.raises(hdr.HdrError, match=message):
        hdr.read(tmp_path / "a.tif")


def test_one_raw_file_is_counts_a_second_and_says_how_much_of_it_clips(tmp_path):
    light = np.full((32, 32, 3), 2.0)
    save_dng(tmp_path / "a.dng", light, seconds=0.1)
    stored = read_stored(tmp_path / "a.dng")
    assert (stored.unit, stored.notes) == ("counts/s", ())
    np.testing.assert_allclose(stored.data, 15871 * light, 0.01)
    light[:8] = 100
    save_dng(tmp_path / "b.dng", light, seconds=0.1)
    with pytest.warns(hdr.HdrWarning, match=r"2\d\.\d% of b.dng clips"):
        hdr.read(tmp_path / "b.dng")


def test_a_results_unit_view_and_both_uncertainties_go_into_its_file(tmp_path):
    extras = {"uncertainty": PLANE / 8, "shared_uncertainty": PLANE / 16}
    result = Stored(PLANE, "cd/m²", extras=extras, view="-vta")
    hdr.write(tmp_path / "a.exr", result, uncertainty=True)
    found = read_stored(tmp_path / "a.exr")
    assert (found.unit, found.view) == ("cd/m²", "-vta")
    np.testing.assert_equal(found.extras, extras)


def test_no_frame_is_written_over_by_what_was_made_from_it(tmp_path):
    paths = (tmp_path / "short.tif", tmp_path / "long.tif")
    for path in paths:
        path.write_bytes(b"a frame")
    merged = SimpleNamespace(bracket=hdr.Bracket(np.stack([PLANE] * 2), [1, 2], paths=paths))
    with pytest.raises(hdr.HdrError, match=r"long\.tif"):
        hdr.write(paths[1], SimpleNamespace(radiance=PLANE, source=merged))
    assert paths[1].read_bytes() == b"a frame"

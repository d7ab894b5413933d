"""OpenEXR files, as its own library sees and makes them."""

import multiprocessing
import sys
import warnings
from types import SimpleNamespace

import numpy as np
import OpenEXR
import pytest
from cameras import LUMA, scene

import napari_hdr as hdr
from napari_hdr.core.space import Space
from napari_hdr.formats.exr_channels import images_in
from napari_hdr.formats.registry import read_stored, write_stored
from napari_hdr.formats.stored import Stored

LIGHT = scene(6, 4)
ONES = np.ones((6, 4), np.float32)
TO_XYZ = np.float32([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def ours(folder, stored, **settings):
    write_stored(folder / "a.exr", stored, "exr", **settings)
    return OpenEXR.File(str(folder / "a.exr"))


def theirs(folder, *content):
    OpenEXR.File(*content).write(str(folder / "a.exr"))
    return read_stored(folder / "a.exr")


@pytest.mark.parametrize(
    ("stored", "settings", "dtype"),
    [
        (Stored(LIGHT), {}, np.float16),
        (Stored(np.where(LIGHT.max() == LIGHT, np.inf, LIGHT)), {}, np.float16),
        (Stored(LIGHT), {"precision": "float"}, np.float32),
        (Stored(LIGHT * 1e6), {}, np.float32),
        (Stored(LIGHT * -1e6), {}, np.float32),
        (Stored(LIGHT * 1e-7), {}, np.float32),
        (Stored(LIGHT, extras={"uncertainty": LIGHT}), {}, np.float32),
    ],
    ids=["plain", "infinite", "asked", "bright", "negative", "faint", "uncertainty"],
)
def test_half_floats_are_used_only_where_they_hold_the_range(tmp_path, stored, settings, dtype):
    with warnings.catch_warnings(action="error"):
        assert ours(tmp_path, stored, **settings).channels()["RGB"].pixels.dtype == dtype


@pytest.mark.parametrize("unit", [1e6, 1e-9])
def test_half_floats_that_are_asked_for_are_scaled_to_fit(tmp_path, unit):
    stored = Stored(LIGHT * unit, "cd/m²", extras={"uncertainty": LIGHT * unit / 8})
    with pytest.warns(hdr.HdrWarning, match="divided by"):
        file = ours(tmp_path, stored, precision="half")
    candelas = np.float32(file.channels()["RGB"].pixels) * file.header()["whiteLuminance"]
    found = read_stored(tmp_path / "a.exr")
    np.testing.assert_allclose(
        [candelas, found.data, 8 * found.uncertainty], [stored.data] * 3, 1e-3
    )


def test_only_square_pixels_get_a_density(tmp_path):
    square, oblong = (Stored(ONES, space=Space("YX", (1, x), ("mm", "mm"))) for x in (1, 2))
    assert ours(tmp_path, square).header()["xDensity"] == pytest.approx(25.4)
    assert "xDensity" not in ours(tmp_path, oblong).header()


def test_xyz_with_alpha_depth_and_a_data_window(tmp_path):
    window = np.int32([10, 20]), np.int32([13, 25])
    header = {"chromaticities": (1.0, 0.0, 0.0, 1.0, 0.0, 0.0, 1 / 3, 1 / 3), "dataWindow": window}
    stored = theirs(tmp_path, header, {"RGB": LIGHT @ TO_XYZ.T, "A": ONES, "Z": ONES})
    np.testing.assert_allclose(stored.data, LIGHT, 2e-3)
    assert (set(stored.extras), stored.origins[""]) == ({"alpha", "Z"}, (20, 10))


def test_other_primaries_are_converted(tmp_path):
    """By ITU-R BT.2087, our red is this in Rec. 2020."""
    header = {"chromaticities": (0.708, 0.292, 0.17, 0.797, 0.131, 0.046, 0.3127, 0.329)}
    stored = theirs(tmp_path, header, {"RGB": np.float32([[[0.6274, 0.0691, 0.0164]]])})
    np.testing.assert_allclose(stored.data, [[[1, 0, 0]]], atol=1e-3)


def test_white_luminance_turns_the_light_into_candelas_and_leaves_the_depth(tmp_path):
    stored = theirs(tmp_path, {"whiteLuminance": 80.0}, {"Y": 2 * ONES, "Z": 3 * ONES})
    assert (stored.unit, stored.data[0, 0], stored.extras["Z"][0, 0]) == ("cd/m²", 160, 3)


def test_with_no_plain_colour_the_first_coloured_layer_is_the_image(tmp_path):
    parts = [
        OpenEXR.Part({}, {"Z": ONES}, "depth"),
        OpenEXR.Part({}, {"lamp.R": ONES, "lamp.G": 2 * ONES, "mask.R": ONES}, "left"),
    ]
    stored = theirs(tmp_path, parts)
    assert stored.data[0, 0].tolist() == [1, 2, 0]
    assert set(stored.extras) == {"Z", "left mask.R"}


def test_subsampled_chroma_is_interpolated_and_turned_into_rgb():
    def channel(pixels, step):
        return SimpleNamespace(pixels=np.float32(pixels), xSampling=step, ySampling=step)

    part = SimpleNamespace(
        header={"dataWindow": np.int32([[0, 0], [3, 3]])},
        channels={
            "Y": channel(np.full((4, 4), 2), 1),
            "RY": channel([[0, 1], [0, 1]], 2),
            "BY": channel([[0, 0], [-0.5, -0.5]], 2),
        },
    )
    image = images_in(part)[""]
    assert image[0, :, 0].tolist() == [2, 3, 4, 4]
    assert image[:, 0, 2].tolist() == [2, 1.5, 1, 1]
    np.testing.assert_allclose(image @ LUMA, 2, 1e-3)


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux forks safely.")
def test_a_forked_process_writes_after_its_parent_has(tmp_path):
    hdr.write(tmp_path / "parent.exr", LIGHT)
    fork = multiprocessing.get_context("fork")
    child = fork.Process(target=hdr.write, args=(tmp_path / "child.exr", 2 * LIGHT))
    child.start()
    child.join(30)
    child.kill()
    assert np.allclose(hdr.read(tmp_path / "child.exr"), 2 * LIGHT, rtol=0.001)

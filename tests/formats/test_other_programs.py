"""Files as other programs write them."""

import struct
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from cameras import LUMA, save_dng, scene

import napari_hdr as hdr
from napari_hdr.formats.registry import read_stored

LIGHT = scene(6, 4)
SAMPLES = Path(__file__).parents[3] / "shared" / "data" / "formats"


def flat_rgbe(image):
    exponent = np.frexp(image.max(-1, keepdims=True))[1]
    return np.uint8(np.concatenate([image * 256 / 2.0**exponent, exponent + 128], -1)).tobytes()


@pytest.mark.parametrize(
    ("header", "size", "stored"),
    [
        ("FORMAT=32-bit_rle_rgbe", "-Y 6 +X 4", LIGHT),
        ("FORMAT=32-bit_rle_rgbe", "+Y 6 -X 4", LIGHT[::-1, ::-1]),
        ("FORMAT=32-bit_rle_rgbe", "+X 4 +Y 6", LIGHT[::-1].swapaxes(0, 1)),
        ("FORMAT=32-bit_rle_rgbe", "-X 4 -Y 6", LIGHT[:, ::-1].swapaxes(0, 1)),
        ("EXPOSURE=2\nEXPOSURE= 3e0\nFORMAT=32-bit_rle_rgbe", "-Y 6 +X 4", 6 * LIGHT),
        ("COLORCORR=1 2 1.5\n\tEXPOSURE=9", "-Y 6 +X 4", LIGHT * (1, 2, 1.5)),
    ],
)
@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_radiance_pictures(tmp_path, header, size, stored, end):
    text = f"#?RADIANCE\n{header}\n\n{size}\n".replace("\n", end)
    (tmp_path / "a.hdr").write_bytes(text.encode() + flat_rgbe(stored))
    np.testing.assert_allclose(hdr.read(tmp_path / "a.hdr"), LIGHT, atol=0.02 * LIGHT.max())


@pytest.mark.parametrize(("order", "scale"), [("<", "-1.0"), (">", "1")])
def test_pfm_in_either_byte_order(tmp_path, order, scale):
    (tmp_path / "a.pfm").write_bytes(
        f"PF\n4 6\n{scale}\n".encode() + LIGHT[::-1].astype(order + "f4").tobytes()
    )
    np.testing.assert_array_equal(hdr.read(tmp_path / "a.pfm"), LIGHT)


@pytest.mark.parametrize(
    "content", [b"PF\n90000 90000\n-1\n", b"#?RADIANCE\n\n-Y 90000 +X 90000\n"]
)
def test_a_size_past_the_limit_is_refused(tmp_path, content):
    (tmp_path / "a.hdr").write_bytes(content)
    with pytest.raises(hdr.HdrError, match="limit"):
        hdr.read(tmp_path / "a.hdr")


def test_nan_and_infinity_are_kept_and_reported(tmp_path):
    image = np.float32([[1, np.nan], [np.inf, -2]])
    tifffile.imwrite(tmp_path / "a.tif", image)
    with pytest.warns(hdr.HdrWarning, match="2 values"):
        np.testing.assert_array_equal(hdr.read(tmp_path / "a.tif"), image)


@pytest.mark.skipif(not SAMPLES.exists(), reason="OpenEXR's sample images are not here")
def test_openexrs_luminance_chroma_tiled_and_multi_part_samples():
    truth, found = hdr.read(SAMPLES / "Rec709.exr"), hdr.read(SAMPLES / "Rec709_YC.exr")
    assert np.median(np.abs(found @ LUMA / (truth @ LUMA) - 1)) < 0.01
    assert hdr.read(SAMPLES / "Garden.exr").shape == (493, 874)
    assert "depth_left Z" in read_stored(SAMPLES / "multipart.0001.exr").extras


def test_a_float_tiff_is_brought_from_its_profiles_primaries(tmp_path):
    """By ITU-R BT.2087, our red is this in Rec. 2020."""
    primaries = (0.708, 0.292, 1, 0.17, 0.797, 1, 0.131, 0.046, 1)
    profile = imagecodecs.cms_profile(
        "rgb", whitepoint=(0.3127, 0.329, 1), primaries=primaries, gamma=1
    )
    red = np.full((4, 4, 3), (0.6274, 0.0691, 0.0164), np.float32)
    tifffile.imwrite(tmp_path / "a.tif", red, photometric="rgb", iccprofile=profile)
    np.testing.assert_allclose(hdr.read(tmp_path / "a.tif")[0, 0], [1, 0, 0], atol=2e-3)


def test_a_raw_files_lens_shading_is_taken_out(tmp_path):
    """By DNG's opcode 3, with a gain of 1 + r² about the centre."""
    opcodes = struct.pack(">5I7d", 1, 3, 0x01030000, 0, 56, 1, 0, 0, 0, 0, 0.5, 0.5)
    squared = ((np.indices((48, 48)) - 23.5) ** 2).sum(0) / (2 * 23.5**2)
    shaded = np.ones(3) / (1 + squared[..., None])
    save_dng(tmp_path / "a.dng", shaded, seconds=0.5, tags=[(51022, 7, len(opcodes), opcodes)])
    np.testing.assert_allclose(hdr.read(tmp_path / "a.dng")[4:-4, 4:-4], 15871, 0.02)

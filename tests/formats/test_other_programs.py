"""Files as other programs write them."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from cameras import LUMA, scene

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

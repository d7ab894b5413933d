"""Each format refuses what is past the limit. The limit is lowered, so that files stay small."""

import pytest
from cameras import scene

import napari_hdr as hdr
from napari_hdr.core import limits

LIGHT = scene(32, 48)
DECODED_WHOLE = {
    "exr": "a.exr",
    "rgbe": "a.hdr",
    "pfm": "a.pfm",
    "logluv": "a.tif",
    "gamma-tiff": "a.tif",
    "scrgb": "a.tif",
    "two-layer-jpeg": "a.jpg",
    "ultrahdr": "a.jpg",
}


@pytest.mark.parametrize(("format", "name"), DECODED_WHOLE.items())
def test_a_plane_past_the_limit_is_neither_read_nor_written(tmp_path, monkeypatch, format, name):
    hdr.write(tmp_path / name, LIGHT / LIGHT.max(), format=format)
    monkeypatch.setattr(limits, "PIXELS", 32 * 48 - 1)
    with pytest.raises(hdr.HdrError, match=f"{name} claims 48 × 32 pixels"):
        hdr.read(tmp_path / name)
    with pytest.raises(hdr.HdrError, match="over the limit"):
        hdr.write(tmp_path / f"b{name}", LIGHT, format=format)


def test_a_chunk_past_the_limit_is_not_read(tmp_path, monkeypatch):
    hdr.write(tmp_path / "a.ome.zarr", LIGHT)
    monkeypatch.setattr(limits, "MEMORY", 100)
    with pytest.raises(hdr.HdrError, match=r"A chunk of a\.ome\.zarr"):
        hdr.read(tmp_path / "a.ome.zarr")

"""The guards against input that would take long merely to look through."""

from pathlib import Path

import pytest
from cameras import jpeg_folder

import napari_hdr as hdr
from napari_hdr.core import limits
from napari_hdr.loading import folder


def test_too_many_files_are_refused_before_any_is_opened():
    paths = [Path("nowhere/a.tif")] * 100_001
    with pytest.raises(hdr.HdrError, match="100,001 frames, over the limit"):
        folder.headers_of(paths)


def test_a_frame_past_the_limit_is_refused_by_its_header(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "PIXELS", 160 * 120 - 1)
    with pytest.raises(hdr.HdrError, match=r"img0\.jpg claims 160 × 120 pixels"):
        hdr.load_bracket(jpeg_folder(tmp_path))

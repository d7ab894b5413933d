"""The guards against input that would take long merely to look through."""

from pathlib import Path

import pytest

import napari_hdr as hdr
from napari_hdr.loading import folder


def test_too_many_files_are_refused_before_any_is_opened():
    paths = [Path("nowhere/a.tif")] * 100_001
    with pytest.raises(hdr.HdrError, match="100,001 frames, over the limit"):
        folder.headers_of(paths)

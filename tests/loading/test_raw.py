import sys

import numpy as np
import pytest
from cameras import TIMES, exif, gamma_frames, save_dng, save_jpegs

import napari_hdr as hdr

COLOURS = np.array([[8, 8, 8], [60, 20, 10], [100, 200, 400], [1e5, 1e5, 1e5]], float)
LIGHT = COLOURS.repeat(32, 0)[None].repeat(64, 0)


def shoot(folder, **settings):
    for n, time in enumerate(TIMES):
        save_dng(folder / f"img{n}.dng", LIGHT, time, **settings)
    return folder


@pytest.mark.parametrize("clip", [16383, 13000])
def test_raw_merges_to_the_scenes_colours_with_white_highlights(tmp_path, clip):
    bracket = hdr.load_bracket(shoot(tmp_path, clip=clip))
    np.testing.assert_allclose(bracket.times, TIMES, rtol=1e-3)
    patches = hdr.merge(bracket).radiance[32, 16::32] / 15871
    np.testing.assert_allclose(patches[:3], COLOURS[:3], rtol=0.02)
    assert np.ptp(patches[3]) < 0.01 * patches[3].min()
    assert patches[3].min() > 700


def test_raw_and_jpeg_twins_are_one_bracket(tmp_path):
    save_jpegs(shoot(tmp_path), gamma_frames(LIGHT), map(exif, TIMES))
    assert hdr.load_bracket(tmp_path).names == tuple(f"img{n}.dng" for n in range(4))


def test_without_rawpy_the_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "rawpy", None)
    with pytest.raises(hdr.HdrError, match="extra 'raw'"):
        hdr.load_bracket(shoot(tmp_path))

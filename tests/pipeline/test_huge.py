"""A lazy plane that is too large to hold, here made so by lowering the limit."""

import dask.array as da
import numpy as np
import pytest
from cameras import GAMMA, TIMES, gamma_frames, scene, stops_off
from scipy import ndimage

import napari_hdr as hdr

LIGHT = scene(400, 600)
SHIFTS = np.array([(3.4, -7.2), (-1.5, 2.0), (0, 0), (6.0, 4.3)])


@pytest.fixture
def huge(monkeypatch):
    monkeypatch.setattr("napari_hdr.core.planes.HUGE", 1000)
    monkeypatch.setattr("napari_hdr.core.planes.TILE", 128)
    monkeypatch.setattr("napari_hdr.core.tiles.TILE", 100)
    monkeypatch.setattr("napari_hdr.alignment.huge._SIDE", 300)
    return lambda frames: hdr.Bracket(da.from_array(frames, (1, 150, 150, -1)), TIMES)


def test_it_is_aligned_by_a_reduced_copy_and_moved_by_tiles(huge):
    frames = gamma_frames([ndimage.shift(LIGHT, (*s, 0), order=1, mode="nearest") for s in SHIFTS])
    bracket = huge(frames)
    alignment = hdr.align(bracket, reference=2)
    np.testing.assert_allclose(alignment.shifts, SHIFTS, atol=0.15)
    tiled, whole = (
        alignment.apply(bracket).frames,
        alignment.apply(hdr.Bracket(frames, TIMES)).frames,
    )
    assert tiled.numblocks[1:3] == (4, 6)
    assert np.abs(np.asarray(tiled, int) - whole).max() <= 1


@pytest.mark.parametrize("method", ["reference", "segments"])
def test_its_ghosts_are_removed_across_the_tiles(huge, method):
    views = [LIGHT.copy() for _ in TIMES]
    for n, view in enumerate(views):
        view[100:160, 100 + 70 * n : 160 + 70 * n] *= 0.1
    frames = gamma_frames(views)
    tiled, whole = (
        hdr.deghost(bracket, GAMMA, method, reference=2)
        for bracket in (huge(frames), hdr.Bracket(frames, TIMES))
    )
    assert min(tiled.radiance.numblocks[:2]) > 2
    plain = hdr.merge(hdr.Bracket(frames, TIMES), GAMMA).radiance
    assert stops_off(np.asarray(tiled.radiance), whole.radiance) < 0.1 * stops_off(
        plain, whole.radiance
    )
    assert np.mean((np.asarray(tiled.segments) > 0) == (whole.segments > 0)) > 0.99

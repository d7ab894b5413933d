"""Errors of known size are reported at that size."""

from types import SimpleNamespace

import numpy as np
import pytest

import napari_hdr as hdr
from napari_hdr.simulation import judge

EVEN = np.ones((10, 10))


def test_the_error_of_alignment_is_the_worst_frames_whichever_is_the_reference():
    shot = hdr.simulate(EVEN, exposures=3, drift=2)
    matrices = shot.matrices @ np.linalg.inv(shot.matrices[0])
    matrices[2, :2, 2] += 0.3, 0.4
    found = SimpleNamespace(reference=0, matrices=matrices)
    assert judge.alignment_error(shot, found) == pytest.approx(0.5)


def test_the_error_of_a_response_is_in_stops_over_the_middle_levels():
    shot = hdr.simulate(EVEN, curve="srgb")
    levels = np.arange(256) / 255
    srgb = np.where(levels < 0.04045, levels / 12.92, ((levels + 0.055) / 1.055) ** 2.4)
    expected = np.std(np.log2(levels[13:243] ** 2 / srgb[13:243]))
    assert judge.response_error(shot, hdr.Response(levels**2)) == pytest.approx(expected, 0.01)


def test_the_error_of_radiance_forgives_the_unit_and_counts_a_black_pixel_as_8_stops():
    found = 70 * EVEN
    found[0, :2] = 140, 0
    rms, stops = judge.radiance_error(hdr.simulate(EVEN), found)
    assert stops[0, :3].tolist() == pytest.approx([1, -8, 0])
    assert rms == pytest.approx(np.sqrt((1 + 64) / 100))

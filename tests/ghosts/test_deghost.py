import numpy as np
import pytest
from cameras import GAMMA, TIMES, gamma_frames, scene, stops_off

import napari_hdr as hdr
from napari_hdr.ghosts.segments import find_segments

LIGHT = scene(200, 300).clip(2, 50)
SWEPT = np.s_[80:120, 60:160]


def instant(n, background=LIGHT):
    view = background.copy()
    view[80:120, 60 + 20 * n : 100 + 20 * n] = (55, 5, 4)
    return view


BRACKET = hdr.Bracket(gamma_frames([instant(n) for n in range(4)]), TIMES)
PLAIN = hdr.merge(BRACKET, GAMMA)


def error(result, n):
    return stops_off(result.radiance[SWEPT], instant(n)[SWEPT])


@pytest.mark.parametrize("reference", [1, 2])
def test_the_mover_is_shown_where_the_reference_saw_it(reference):
    result = hdr.deghost(BRACKET, GAMMA, reference=reference)
    assert error(result, reference) < 0.12 * error(PLAIN, reference)
    np.testing.assert_allclose(result.radiance[:, 220:], PLAIN.radiance[:, 220:], 1e-3)


def test_where_the_reference_clips_the_shorter_frames_fill_in():
    light = LIGHT.copy()
    light[70:130, 150:200] = 400
    frames = gamma_frames([instant(n, light) for n in range(4)])
    result = hdr.deghost(hdr.Bracket(frames, TIMES), GAMMA, reference=2)
    np.testing.assert_allclose(result.radiance[70:130, 150:200], 400, rtol=0.1)


def test_the_chapters_method_takes_the_longest_exposure_that_holds_the_segment():
    result = hdr.deghost(BRACKET, GAMMA, "segments")
    assert result.segments.max() == 1 and result.segments[SWEPT].all()
    assert error(result, 2) < 0.2 * error(PLAIN, 2)


def test_segments_are_smeared_and_small_ones_absorbed():
    variance = np.zeros((2000, 2000), np.float32)
    variance[100:110, 100:110] = variance[500:700, 500:700] = 1
    labels = find_segments(variance, 0.18)
    assert (labels[105, 105], labels[475, 600], labels[465, 600]) == (0, 1, 0)


def test_paint_chooses_an_exposure_or_erases():
    paint = np.zeros(BRACKET.size, int)
    paint[SWEPT] = 2
    assert error(hdr.deghost(BRACKET, GAMMA, reference=2, paint=paint), 1) < 0.09
    erased = hdr.deghost(BRACKET, GAMMA, reference=2, paint=paint * 9)
    np.testing.assert_allclose(erased.radiance[SWEPT], PLAIN.radiance[SWEPT], 1e-3)


def test_the_plain_merge_points_to_movement():
    assert "movement" in PLAIN.notes[-1]
    assert hdr.merge(hdr.Bracket(gamma_frames(LIGHT), TIMES), GAMMA).notes == ()

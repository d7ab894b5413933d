import dask.array as da
import numpy as np
import pytest
from cameras import GAMMA, TIMES, gamma_frames, scene, stops_off

import napari_hdr as hdr
from napari_hdr.ghosts.paint import apply_paint
from napari_hdr.merging.steering import Steering

LIGHT = scene(200, 300).clip(2, 50)
SWEPT = np.s_[80:120, 60:160]


def instant(n, background=LIGHT):
    view = background.copy()
    view[80:120, 60 + 20 * n : 100 + 20 * n] = (55, 5, 4)
    return view


BRACKET = hdr.Bracket(gamma_frames([instant(n) for n in range(4)]), TIMES)
PLAIN = hdr.merge(BRACKET, GAMMA)
LEARNT = PLAIN.merger.camera.response  # with its errors, which are slow to learn again


def error(result, n):
    return stops_off(result.radiance[SWEPT], instant(n)[SWEPT])


@pytest.mark.parametrize("reference", [1, 2])
def test_the_mover_is_shown_where_the_reference_saw_it(reference):
    result = hdr.deghost(BRACKET, LEARNT, reference=reference)
    assert error(result, reference) < 0.12 * error(PLAIN, reference)
    np.testing.assert_allclose(result.radiance[:, 220:], PLAIN.radiance[:, 220:], 1e-3)


def test_where_the_reference_clips_the_shorter_frames_fill_in():
    light = LIGHT.copy()
    light[70:130, 150:200] = 400
    frames = gamma_frames([instant(n, light) for n in range(4)])
    result = hdr.deghost(hdr.Bracket(frames, TIMES), LEARNT, reference=2)
    np.testing.assert_allclose(result.radiance[70:130, 150:200], 400, rtol=0.1)


def test_the_chapters_method_takes_the_longest_exposure_that_holds_the_segment():
    result = hdr.deghost(BRACKET, LEARNT, "segments")
    assert result.segments.max() == 1 and result.segments[SWEPT].all()
    assert error(result, 2) < 0.2 * error(PLAIN, 2)


def test_paint_chooses_an_exposure_or_erases():
    paint = np.zeros(BRACKET.size, int)
    paint[SWEPT] = 2
    assert error(hdr.deghost(BRACKET, LEARNT, reference=2, paint=paint), 1) < 0.09
    erased = hdr.deghost(BRACKET, LEARNT, reference=2, paint=paint * 9)
    np.testing.assert_allclose(erased.radiance[SWEPT], PLAIN.radiance[SWEPT], 1e-3)


def test_the_plain_merge_points_to_movement():
    assert "movement" in PLAIN.notes[-1]
    assert hdr.merge(hdr.Bracket(gamma_frames(LIGHT), TIMES), GAMMA).notes == ()


def test_by_default_the_mover_is_shown_by_the_longest_frame_that_does_not_clip():
    result = hdr.deghost(BRACKET, LEARNT)
    assert result.reference == 2
    assert "movement" not in [note.code for note in result.notes]


def test_a_high_tolerance_or_threshold_leaves_a_faint_mover_in():
    views = [np.full((100, 120), 10.0) for _ in TIMES]
    views[1][20:40, 20:40] *= 0.5
    bracket = hdr.Bracket(gamma_frames(views), TIMES)

    def weight_of_mover(method, **settings):
        result = hdr.deghost(bracket, GAMMA, method, reference=2, gain=0.03, **settings)
        return result.weights[1, 25:35, 25:35].mean(), result.segments.any()

    assert weight_of_mover("reference")[0] < 1e-3 < weight_of_mover("reference", tolerance=2)[0]
    strict, lax = (weight_of_mover("segments", threshold=t) for t in (0.01, 2))
    assert strict[0] < 1e-3 < lax[0] and strict[1] and not lax[1]


@pytest.mark.parametrize("lazy", [False, True])
def test_each_plane_of_a_stack_loses_its_own_ghosts(lazy):
    frames = BRACKET.frames[:, 60:140, 40:180]
    stack = np.stack([frames, frames[:, :, ::-1]], 1)
    bracket = hdr.Bracket(da.from_array(stack) if lazy else stack, TIMES)
    first, mirrored = np.asarray(hdr.deghost(bracket, LEARNT, reference=1).radiance)
    truth = instant(1)[60:140, 40:180]
    assert max(stops_off(first, truth), stops_off(mirrored[:, ::-1], truth)) < 0.15


def with_a_square(radiances, order=(0, 1, 2, 3)):
    """A grey wall, before which each frame has a square of that radiance."""
    views = [np.full((80, 80), 10.0) for _ in TIMES]
    for view, radiance in zip(views, radiances):
        view[10:30, 10:30] = radiance
    return hdr.Bracket(gamma_frames(views)[list(order)], TIMES[list(order)])


def test_frames_are_judged_in_the_order_of_their_times_and_not_as_given():
    """The reference clips, so the next shorter frame decides, and not the shortest."""
    bracket = with_a_square([600, 150, 150, 150], order=(1, 0, 2, 3))
    result = hdr.deghost(bracket, GAMMA, reference=2, gain=0.03)
    assert np.median(result.radiance[10:30, 10:30]) == pytest.approx(150, 0.05)


@pytest.mark.parametrize(("radiance", "chosen"), [(52, 2), (58, 1)])
def test_an_exposure_holds_a_segment_up_to_nine_tenths_of_its_white(radiance, chosen):
    """The third frame's white is 62.5. The still patch lies within the mover's segment."""
    views = [np.full((80, 80), 10.0) for _ in TIMES]
    views[3][10:30, 10:30] = 1
    for view in views:
        view[35:50, 10:30] = radiance
    result = hdr.deghost(hdr.Bracket(gamma_frames(views), TIMES), GAMMA, "segments", gain=0.03)
    assert result.weights[chosen, 15:25, 15:25].min() > 0.99


def test_the_merges_own_settings_are_passed_on():
    assert hdr.deghost(with_a_square([10] * 4), GAMMA, gain=0.5).gain == 0.5


def test_the_chapters_method_has_no_reference():
    assert hdr.deghost(BRACKET, LEARNT, "segments", reference=1).reference is None


@pytest.mark.parametrize(
    ("settings", "words"),
    [({"reference": 4}, "no frame 4"), ({"paint": np.zeros((2, 2), int)}, "paint has the shape")],
)
def test_a_reference_or_paint_that_does_not_fit_is_refused(settings, words):
    with pytest.raises(hdr.HdrError, match=words):
        hdr.deghost(BRACKET, LEARNT, **settings)


def test_paint_fades_out_beyond_its_edge_but_not_into_other_paint():
    paint = np.repeat([[0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 3, 3]], 2, axis=1)  # on cells of 2 pixels
    steering = Steering(np.zeros((2, 1, 12), np.float32), np.zeros((2, 1, 12), np.float32), 2)
    steering.forced[1] = 1
    apply_paint(paint, steering)
    first = np.array([0, 0, 0.2, 0.4, 1, 1, 1, 1, 0, 0, 0, 0])
    np.testing.assert_allclose(steering.forced[0, 0], first, atol=1e-6)
    np.testing.assert_allclose(steering.forced[1, 0], [*(1 - first[:10]), 0, 0], atol=1e-6)
    assert steering.trust[0, 0].tolist() == [0] * 10 + [1] * 2

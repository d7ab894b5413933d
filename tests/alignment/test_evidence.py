import dask.array as da
import numpy as np
import pytest
from lab import SECONDS, Lab, assert_honest, doubts, held, run

import napari_hdr as hdr
from napari_hdr.alignment.mosaic import is_mosaic
from napari_hdr.core.space import Space


def seen_from(shift, angle=0.0, size=(160, 200)):
    """A lab whose scenes have moved by `shift`, and turned about the centre."""
    lab = Lab(size=size)
    y, x = lab.y - (size[0] - 1) / 2 - shift[0], lab.x - (size[1] - 1) / 2 - shift[1]
    lab.y = np.cos(angle) * y + np.sin(angle) * x + (size[0] - 1) / 2
    lab.x = np.cos(angle) * x - np.sin(angle) * y + (size[1] - 1) / 2
    return lab


SCENES = {
    "a small spot": lambda lab: lab.spot(4e5, 3),
    "a spot": lambda lab: lab.spot(4e5, 9),
    "a wide beam": lambda lab: lab.spot(4e5, 50),
    "a faint spot": lambda lab: lab.spot(2e3, 6),
    "beads": lambda lab: lab.beads(4e5),
    "stripes": lambda lab: 2e4 * (1.1 + np.sin(lab.x / 6)),
    "waves": lambda lab: lab.waves(4e5),
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", SCENES)
def test_a_still_scene_is_not_moved_and_draws_no_doubt(name, seed):
    lab = Lab(seed, top=4095 if seed else 65535)
    bracket = lab.bracket(SCENES[name](lab))
    found = hdr.align(bracket)
    assert found.apply(bracket) is bracket and not doubts(found)


@pytest.mark.parametrize("shift", [(4, -3), (0.5, 1.3)])
@pytest.mark.parametrize("name", ["a spot", "a wide beam", "beads", "waves"])
def test_a_bumped_frame_is_shifted_and_not_turned(name, shift):
    lab = Lab()
    light = SCENES[name](lab)
    done = run(lab.frames([light, light, light, SCENES[name](seen_from(shift))]))
    expected = np.tile(np.eye(3), (4, 1, 1))
    expected[3, :2, 2] = shift
    np.testing.assert_allclose(done.alignment.matrices, expected, atol=0.06)
    assert (done.alignment.matrices[:, :2, :2] == np.eye(2)).all()
    assert held(done.merged, light, light > 3000) > 0.88 and not doubts(done)


def test_beads_that_really_turn_are_turned_back():
    lab = Lab()
    views = [lab.beads()] * 3 + [seen_from((1, 0), 0.01).beads()]
    assert hdr.align(lab.bracket(views)).matrices[3, 1, 0] == pytest.approx(0.01, rel=0.1)


def test_a_slow_drift_is_corrected_and_leaves_the_noise_figures_right():
    lab = Lab()
    light = lab.waves()
    done = run(lab.frames([seen_from((0.15 * n, -0.2 * n)).waves() for n in (-2, -1, 0, 1)]))
    np.testing.assert_allclose(done.alignment.shifts[:, 1], [0.4, 0.2, 0, -0.2], atol=0.03)
    assert done.merged.gain == pytest.approx(0.5, rel=0.1)
    assert_honest(done.merged, light, low=0.9, high=0.995)


def time_lapse(lab):
    """(exposure, time, slice, row, column). At time 3 the last frame is bumped. Slice 0 is dim."""
    light = np.stack([lab.waves(30), lab.waves()])
    bumped = np.stack([seen_from((2, -5), size=lab.y.shape).waves(peak) for peak in (30, 3e6)])
    instants = [lab.frames([light, light, light, bumped if t == 3 else light]) for t in range(6)]
    return np.stack(instants, 1), light


@pytest.mark.parametrize("lazy", [False, True])
def test_each_time_point_has_its_own_alignment_which_its_slices_share(lazy):
    lab = Lab(size=(96, 120))
    frames, light = time_lapse(lab)
    space = Space("TZYX", (1.0,) * 4, ("",) * 4)
    done = hdr.run(hdr.Bracket(da.from_array(frames) if lazy else frames, SECONDS, space=space))
    assert done.alignment.at(3, 0).shifts[3].tolist() == [2, -5]
    aligned = np.asarray(done.aligned.frames)
    np.testing.assert_array_equal(np.delete(aligned, 3, 1), np.delete(frames, 3, 1))
    np.testing.assert_array_equal(aligned[3, 3, :, :-2, 5:], frames[3, 3, :, 2:, :-5])
    assert_honest(done.merged, light, (3, 1))
    assert not np.any(done.merged.weights[3, 3, 1, :, :5]) and not doubts(done)
    assert done.alignment.apply(done.bracket, crop=True).size == (94, 115)


def test_slices_on_an_axis_with_no_name_follow_the_best_where_they_show_nothing():
    lab = Lab(size=(96, 120))
    stack = np.stack([lab.waves(peak) for peak in (1, 1, 3e6, 1, 1)])
    found = hdr.align(lab.bracket([stack] * 3 + [np.roll(stack, 3, 2)]))
    assert found.at(0).shifts[3].tolist() == [0, 3]


def bayer(lab, light):
    return light * np.tile([[0.35, 1], [1, 0.6]], (lab.y.shape[0] // 2, lab.y.shape[1] // 2))


@pytest.mark.parametrize("shift", [(1, 0), (2, -4), (0.6, 3.3)])
def test_a_mosaics_colours_are_never_mixed(shift):
    lab = Lab()
    light = bayer(lab, lab.waves(1e6))
    done = run(lab.frames([light] * 3 + [bayer(lab, seen_from(shift).waves(1e6))]))
    np.testing.assert_allclose(done.alignment.shifts[3], shift, atol=0.06)
    assert held(done.merged, light) > 0.9
    assert np.percentile(np.abs(done.radiance / light - 1)[light > 3e4], 99) < 0.03


@pytest.mark.parametrize("name", SCENES)
def test_a_mosaic_is_told_from_grey(name):
    lab = Lab()
    assert not is_mosaic(lab.bracket(SCENES[name](lab)))
    assert is_mosaic(lab.bracket(bayer(lab, SCENES[name](lab) + 300)))


def test_a_gap_stays_missing_and_does_not_hold_the_frames_still():
    lab = Lab()
    light = lab.waves()
    frames = lab.frames([light] * 3 + [seen_from((2.5, 1.5)).waves()]).astype(np.int32)
    frames[:, 60:66] = -1
    done = run(frames)
    np.testing.assert_allclose(done.alignment.shifts[3], (2.5, 1.5), atol=0.06)
    assert np.isnan(done.aligned.frames[3, 58:63]).all()
    assert held(done.merged, light, np.isfinite(done.radiance)) > 0.9


def test_fringes_are_not_aligned_a_period_off():
    lab = Lab(size=(256, 256))
    beam = lab.spot(2e6, 100, (128, 128))
    views = [beam * (1.04 + np.cos(lab.x / 1.48 + phase)) for phase in (0.3, -0.2, 0, 0.4)]
    assert np.abs(hdr.align(lab.bracket(views)).shifts).max() < 1

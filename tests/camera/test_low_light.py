"""Where photons are few, noise is skewed and zeros are true readings."""

import numpy as np
import pytest
from lab import SECONDS, Lab, doubts, held, run

import napari_hdr as hdr


def assert_mean_is_right(merged, truth):
    (row,) = hdr.measure(merged, np.ones(truth.shape, int))
    assert abs(row["mean"] - truth.mean()) < 3 * row["uncertainty"] < 0.3 * truth.mean()


@pytest.mark.parametrize("seed", range(3))
def test_counted_photons_give_the_true_mean(seed):
    lab = Lab(seed, gain=1, read=0, black=0)
    light = lab.beads(400) - 29.4
    done = run(lab.frames(light))
    assert not doubts(done) and abs(done.response.black) < 0.01
    assert_mean_is_right(done.merged, light)


@pytest.mark.parametrize("background", [0.4, 40])
def test_a_dim_emccd_is_linear_with_twice_its_gain(background):
    lab = Lab(gain=1, read=8)
    photons = lab.beads(8000) - 30 + background
    done = run(lab.frames(photons, spoil=lambda counts, n: lab.rng.gamma(counts + 1e-12, 60)))
    assert done.merged.unit == "counts/s" and not doubts(done)
    assert done.merged.gain == pytest.approx(120, rel=0.12)
    assert_mean_is_right(done.merged, 60 * photons)


def test_an_even_field_at_many_close_times_gives_its_black():
    lab, seconds = Lab(), 0.002 * 2.0 ** np.arange(10)
    done = run(hdr.Bracket(lab.frames(np.full(lab.y.shape, 2e4), seconds), seconds))
    assert done.response.black == pytest.approx(200, abs=0.5) and not doubts(done)


def test_noise_below_zero_in_signed_frames_is_not_cut_off():
    lab = Lab()
    light = lab.beads()
    done = run(lab.frames(light).astype(np.int32) - lab.black)
    assert not doubts(done) and held(done.merged, light, light < 5e4) > 0.93


def test_bleaching_over_a_steady_background_is_no_curve():
    lab = Lab()
    done = run(lab.frames([4000 + left * lab.beads(4e5) for left in (1, 0.99, 0.96, 0.85)]))
    assert done.response.method == "linear" and "times" in doubts(done)


@pytest.mark.parametrize("spoil", ["blank", "copied"])
def test_a_spoilt_frame_is_named_and_refining_leaves_it(spoil):
    lab = Lab()
    frames = lab.frames(lab.waves())
    frames[1] = lab.frames(0 * lab.waves())[1] if spoil == "blank" else frames[0]
    done = run(frames, response={"refine_times": True})
    assert "frame 1" in " ".join(doubts(done).values())
    assert done.aligned.times.tolist() == SECONDS.tolist()

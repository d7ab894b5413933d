import numpy as np
import pytest
import tifffile
from cameras import gamma_frames, scene, stops_off
from lab import SECONDS, Lab, assert_honest, doubts, held, run

import napari_hdr as hdr

DOSE = np.cumsum(SECONDS) - SECONDS / 2
REFINE = {"response": {"refine_times": True}}
# What each frame really got, and the word for it.
FAULTS = {
    "bleaching": (SECONDS * np.exp(-0.8 * (DOSE - DOSE[0])), "bleach"),
    "a little bleaching": (SECONDS * np.exp(-0.08 * (DOSE - DOSE[0])), "bleach"),
    "bleaching, longest first": (SECONDS * np.exp(-0.8 * (DOSE[-1] - DOSE)), "bleach"),
    "a slow shutter": (SECONDS + 0.001, "adds 1 ms"),
    "a very slow shutter": (SECONDS + 0.015, "adds 15 ms"),
    "a quick shutter": (SECONDS - 0.0015, "loses 1.5 ms"),
    "one wrong time": (SECONDS * [1, 1, 1.25, 1], "frame 2"),
    "one time off by 1.5%": (SECONDS * [1, 0.985, 1, 1], "frame 1"),
    "a doubled time": (SECONDS * [1, 2, 1, 1], "frame 1"),
    "flicker": (SECONDS * [1.03, 0.96, 1.04, 0.972], "flicker"),
}


@pytest.mark.parametrize("name", FAULTS)
def test_wrong_times_are_named_covered_and_corrected(name):
    lab, (seconds, word) = Lab(), FAULTS[name]
    light = lab.waves(2e6)
    frames = lab.frames(light, seconds)
    plain, refined = run(frames), run(frames, **REFINE)
    assert list(doubts(plain)) == ["times"] and plain.response.method == "linear"
    assert word in doubts(plain)["times"] and "refine_times" in doubts(plain)["times"]
    assert held(plain.merged, light) > 0.9
    assert not doubts(refined)
    np.testing.assert_allclose(refined.aligned.times, seconds, rtol=0.003)
    assert_honest(refined.merged, light, low=0.88)


@pytest.mark.parametrize("name", ["bleaching", "a slow shutter", "flicker"])
def test_a_few_beads_are_enough_to_check_the_times(name):
    lab, (seconds, word) = Lab(), FAULTS[name]
    assert word in doubts(run(lab.frames(lab.beads(), seconds)))["times"]


def test_right_times_are_left_exactly_as_they_are():
    lab = Lab()
    done = run(lab.frames(lab.waves()), **REFINE)
    assert done.aligned.times.tolist() == SECONDS.tolist()
    assert done.merged.figures["time_error"]["value"] == 0


def test_a_lamp_that_flickers_through_a_time_lapse_is_corrected_at_each_time_point():
    lab = Lab(size=(96, 96))
    light, lamp = lab.waves(), lab.rng.normal(0, 0.03, (4, 6))
    seconds = SECONDS[:, None] * np.exp(lamp - lamp.mean(0))
    frames = np.stack([lab.frames(light, own) for own in seconds.T], 1)
    plain, refined = run(frames), run(frames, **REFINE)
    assert "flicker" in doubts(plain)["times"] and held(plain.merged, light) > 0.9
    assert plain.merged.gain == pytest.approx(0.5, rel=0.05)
    ratios = refined.aligned.plane_times / seconds
    np.testing.assert_allclose(ratios / ratios.mean(), 1, atol=0.004)
    assert not doubts(refined)


def test_one_channel_bleaches_and_the_other_does_not():
    lab = Lab()
    light = lab.waves()
    frames = np.stack([lab.frames(light), lab.frames(light, FAULTS["bleaching"][0])], 1)
    errors = run(frames).merged.figures["time_error"]["value"]
    assert errors[0] == 0 and errors[1] > 0.05
    assert_honest(run(frames, **REFINE).merged, light, low=0.9)


def test_under_a_curve_a_wrong_time_is_corrected_and_right_ones_are_kept():
    light, times = scene(200, 260), 2.0 ** np.arange(7) / 1000
    for wrong in 1, 1.3:
        frames = gamma_frames(light, times * [1, 1, 1, wrong, 1, 1, 1])
        plain, refined = (run(hdr.Bracket(frames, times), **how) for how in ({}, REFINE))
        assert ("times" in doubts(plain)) == (wrong != 1) and "times" not in doubts(refined)
        assert stops_off(refined.radiance, light) <= stops_off(plain.radiance, light)
        assert refined.aligned.times[3] / refined.aligned.times[2] == pytest.approx(2 * wrong, 0.02)


def test_with_no_times_a_sparse_scene_gives_its_ratios():
    lab = Lab()
    found = hdr.estimate_times(lab.frames(lab.beads()))
    np.testing.assert_allclose(found[1:] / found[:-1], 4, rtol=0.01)


def save_stack(path, frames, axes, seconds):
    planes = {"ExposureTime": np.broadcast_to(seconds, frames.shape[:-2]).ravel().tolist()}
    tifffile.imwrite(
        path, frames, photometric="minisblack", metadata={"axes": axes, "Plane": planes}
    )
    return path


@pytest.mark.parametrize("source", ["the file", "text", "an array", "a bracket"])
def test_each_channel_has_its_own_times(source, tmp_path):
    lab = Lab(size=(80, 96))
    seconds = np.stack([SECONDS, 3 * SECONDS[::-1]], 1)
    light = np.stack([lab.waves(), lab.waves(1e5)])[:, None].repeat(3, 1)
    frames = np.stack([lab.frames(light[c], seconds[:, c]) for c in (0, 1)], 1)
    stated = seconds[..., None] if source == "the file" else 1.0
    path = save_stack(tmp_path / "a.ome.tif", frames, "TCZYX", stated)
    if source == "a bracket":
        bracket = hdr.Bracket(frames, seconds)
    else:
        typed = {"text": "5 20 80 320 ms | 960 240 60 15 ms", "an array": seconds}.get(source)
        bracket = hdr.load_bracket(path, times=typed, axis=None if typed is None else "T")
    np.testing.assert_allclose(bracket.plane_times[:, :, 2], seconds)
    done = hdr.run(bracket)
    assert not doubts(done)
    assert_honest(done.merged, light, 0)
    assert_honest(done.merged, light, 1)
    done.write(tmp_path / "out.ome.tif")
    if source != "a bracket":
        np.testing.assert_array_equal(
            hdr.run(path, tmp_path / "out.ome.tif").radiance, done.radiance
        )


def test_sets_of_times_that_fit_no_axis_are_refused():
    with pytest.raises(hdr.HdrError, match="3 sets"):
        hdr.Bracket(np.zeros((2, 2, 8, 8), np.uint16), [[1, 2, 3], [4, 5, 6]])


def save_list(folder, frames, title, cells, seconds=0.005):
    for n, frame in enumerate(frames):
        tifffile.imwrite(folder / f"f{n}.tif", frame)
    rows = "".join(f"f{n}.tif;{seconds};{cell}\n" for n, cell in enumerate(cells))
    (folder / "times.csv").write_text(f"file;exposure (s);{title}\n{rows}", encoding="utf-8")
    return folder


@pytest.mark.parametrize(
    ("title", "cells", "factors"),
    [
        ("gain", ["16", "4", "1"], [16, 4, 1]),
        ("Gain", ["0 dB", "12,04 dB", "24,08 dB"], [1, 4, 16]),
        ("gain (e-/ADU)", ["2", "0.5", "0.125"], [1, 4, 16]),
        ("EM_gain", ["0", "10", "x100"], [1, 10, 100]),
        ("ND", ["2.0", "0.6", "0"], [0.01, 10**-0.6, 1]),
        ("ND filter", ["ND64", "ND8", "none"], [1 / 64, 1 / 8, 1]),
        ("ND (stops)", ["4", "2", "1"], [1 / 8, 1 / 2, 1]),
        ("transmission", ["5%", "25%", "100%"], [0.05, 0.25, 1]),
        ("Laser power", ["500 µW", "2 mW", "8 mW"], [1, 4, 16]),
        ("LED (%)", ["5", "20", "80"], [1, 4, 16]),
    ],
)
def test_columns_are_folded_into_the_times(title, cells, factors, tmp_path):
    lab = Lab(size=(40, 40))
    frames = lab.frames(lab.waves(1e5), 0.005 * np.array(factors))
    bracket = hdr.load_bracket(save_list(tmp_path, frames, title, cells))
    np.testing.assert_allclose(bracket.times, 0.005 * np.sort(factors), rtol=1e-3)


@pytest.mark.parametrize(
    ("title", "cells", "words"),
    [
        ("ND", "124", "optical density, a factor or stops"),
        ("gain", "048", "line 2"),
        ("power", "1?4", "line 3"),
    ],
)
def test_a_column_that_could_mean_two_things_is_refused(title, cells, words, tmp_path):
    with pytest.raises(hdr.HdrError, match=words):
        hdr.load_bracket(save_list(tmp_path, np.zeros((3, 8, 8), np.uint16), title, cells))


def test_any_other_column_that_varies_is_named(tmp_path):
    frames = np.zeros((3, 8, 8), np.uint16)
    for cells, named in ("124", True), ("222", False):
        notes = hdr.load_bracket(save_list(tmp_path, frames, "binning", cells)).notes
        assert any("'binning'" in note for note in notes) == named


@pytest.mark.parametrize("title", ["gain", "EM gain"])
def test_each_frames_gain_is_in_the_noise_model(title, tmp_path):
    lab, gains = Lab(), [1, 5, 25, 125]
    light = lab.waves(4e6, 2.5)

    def amplify(counts, n):
        if title == "gain":  # with read noise from before the amplifier
            return gains[n] * (counts + lab.rng.normal(0, 1.5, counts.shape))
        return lab.gain * lab.rng.gamma(counts / lab.gain, gains[n]) if n else counts

    frames = lab.frames(light, [0.005] * 4, amplify)
    done = hdr.run(save_list(tmp_path, frames, title, gains))
    assert done.merged.gain == pytest.approx(0.5, rel=0.05) and not doubts(done)
    assert_honest(done.merged, light, light > 2e5)
    assert_honest(done.merged, light, light < 2e5)


@pytest.mark.parametrize("power", [1, 1 / 2.2])
def test_with_no_times_the_noise_tells_a_linear_8_bit_sensor_from_a_picture(power):
    lab = Lab(black=0, gain=10)
    frames = np.uint8(np.rint(255 * (lab.frames(lab.waves(1e7, 2.5)) / 65535) ** power))
    found = hdr.estimate_times(frames)
    np.testing.assert_allclose(found[1:] / found[:-1], 4, rtol=0.02 if power == 1 else 0.12)


def test_a_black_level_that_rises_with_the_gain_is_doubted(tmp_path):
    lab, gains = Lab(), [1, 4, 16, 64]
    frames = lab.frames(lab.beads(), [0.005] * 4, lambda counts, n: gains[n] * counts + 12 * n**2)
    assert (
        "dark frame for each"
        in doubts(hdr.run(save_list(tmp_path, frames, "gain", gains)))["black"]
    )

import dask.array as da
import numpy as np
import pytest
from lab import SECONDS, Lab, assert_honest, doubts, held, run, sigmas

import napari_hdr as hdr
from napari_hdr.core import bracket as bracket_module
from napari_hdr.core import survey
from napari_hdr.core.bracket import Space

CHANNELS = Space("CYX", (1.0,) * 3, ("",) * 3)


def knee(start, room):
    return lambda counts, n: np.where(
        counts > start, start + room * np.tanh((counts - start) / room), counts
    )


def wells(lab, mean, spread):
    levels = lab.rng.normal(mean, spread, lab.y.shape)
    return lambda counts, n: np.minimum(counts, levels)


def two_amplifiers(lab):
    return lambda counts, n: np.minimum(counts, np.where(lab.x < 60, 41_000, 56_000))


def one_low_quadrant(lab):
    return lambda counts, n: np.minimum(counts, np.where((lab.x < 90) & (lab.y < 80), 47_000, 1e9))


CEILINGS = {
    "a hard clip": lambda lab: lambda counts, n: np.minimum(counts, 30_000),
    "a plateau far below the top": lambda lab: wells(lab, 9_000, 60),
    "wells that differ by 5%": lambda lab: wells(lab, 50_000, 2_500),
    "wells around the converter's top": lambda lab: wells(lab, 63_000, 2_000),
    "two amplifiers": two_amplifiers,
    "one low quadrant": one_low_quadrant,
    "a knee": lambda lab: knee(42_000, 14_000),
    "an early knee": lambda lab: knee(24_000, 30_000),
    "a knee that the converter cuts": lambda lab: knee(48_000, 25_000),
}


@pytest.mark.parametrize("hot", [False, True])
@pytest.mark.parametrize("name", CEILINGS)
def test_white_is_where_the_sensor_stops_being_linear(name, hot):
    lab = Lab()
    light = lab.waves(1.2e6)
    frames = lab.frames(light, spoil=CEILINGS[name](lab))
    frames[:, 5, 5] = 65535 if hot else frames[:, 5, 5]
    done = run(frames)
    assert done.response.method == "linear"
    assert_honest(done.merged, light, light > 2e4)
    assert np.percentile(np.abs(sigmas(done.merged, light)), 99.9) < 4.5
    assert done.merged.lower_bound.sum() == hot
    # One well in thousands fills far lower than the rest, and then is an outlier.
    assert (
        hot
        or not doubts(done)
        or (name.startswith("wells") and "0.003%" in doubts(done)["outliers"])
    )


@pytest.mark.parametrize("name", ["a knee", "a plateau far below the top"])
def test_white_is_found_on_a_few_beads(name):
    lab = Lab()
    light = lab.beads(1.4e6)
    merged = run(lab.frames(light, spoil=CEILINGS[name](lab))).merged
    assert held(merged, light, light > 2e4) > 0.88


@pytest.mark.parametrize("peak", [3e3, 1.25e4, 1.9e5])
@pytest.mark.parametrize("dtype", [np.uint16, np.float32])
def test_what_never_clips_has_no_lower_bounds(peak, dtype):
    lab = Lab()
    light = lab.waves(peak, 1)
    merged = run(lab.frames(light).astype(dtype)).merged
    assert not merged.lower_bound.any() and merged.weights[-1].min() > 0.7
    assert merged.figures["white"]["source"] == "assumed"
    assert_honest(merged, light)


def test_each_colour_has_its_own_levels():
    light = Lab().waves()
    labs = Lab(0, 0.3, 2, 100, 30_000), Lab(1, 0.6, 3, 400, 65535), Lab(2, 1.5, 4, 900, 50_000)
    merged = run(np.stack([lab.frames(light) for lab in labs], -1)).merged
    figures = {name: figure["value"] for name, figure in merged.figures.items()}
    np.testing.assert_allclose(figures["black"], [100, 400, 900], atol=0.3)
    np.testing.assert_allclose(figures["gain"], [0.3, 0.6, 1.5], rtol=0.04)
    assert figures["white"] == [30_000, 65535, 50_000]
    for colour in range(3):
        assert_honest(merged, light[..., None], (..., colour))


@pytest.mark.parametrize("space", [CHANNELS, Space()])
def test_each_channel_has_its_own_levels_and_a_saved_response_keeps_them(space, tmp_path):
    light = np.stack([Lab().waves(), Lab().beads(5e5)])
    frames = np.stack([Lab(0).frames(light[0]), Lab(1, 2, 5, 500, 4095).frames(light[1])], 1)
    bracket = hdr.Bracket(frames, SECONDS, space=space)
    hdr.recover_response(bracket).save(tmp_path / "camera.toml")
    for response in None, hdr.Response.load(tmp_path / "camera.toml"):
        merged = hdr.merge(bracket, response)
        np.testing.assert_allclose(merged.figures["black"]["value"], [200, 500], atol=0.3)
        assert merged.figures["white"]["value"] == [65535, 4095]
        assert_honest(merged, light, 0)
        assert_honest(merged, light, 1)


def test_a_white_that_was_only_assumed_is_not_imposed_on_a_brighter_bracket(tmp_path):
    lab = Lab()
    hdr.recover_response(lab.bracket(lab.waves(5e3, 1))).save(tmp_path / "camera.toml")
    merged = hdr.merge(lab.bracket(lab.waves()), hdr.Response.load(tmp_path / "camera.toml"))
    assert_honest(merged, lab.waves())


@pytest.mark.parametrize("top", [16383, 65535])
def test_a_plane_that_the_survey_missed_is_not_held_to_its_guess(monkeypatch, top):
    for module in survey, bracket_module:
        monkeypatch.setattr(module, "WHOLE_BYTES", 1)
    lab = Lab(top=top, size=(64, 80))
    light = np.stack([lab.waves(3e3, 1)] * 40)
    light[2] = lab.waves(1e6)
    merged = hdr.merge(hdr.Bracket(da.from_array(lab.frames(light)), SECONDS))
    assert merged.figures["white"]["source"] == "assumed"
    assert "16 planes" in " ".join(merged.notes)
    assert held(merged, light, 2) > 0.9 and not merged.lower_bound[2].any()


def test_a_given_black_is_used_and_doubted_if_it_is_wrong():
    lab = Lab()
    light = lab.beads()
    bracket = lab.bracket(light)
    right, wrong = (hdr.merge(bracket, hdr.Response.linear(black=black)) for black in (200, 190))
    assert not doubts(right) and right.figures["black"] == {
        "value": 200,
        "error": 0,
        "source": "given",
    }
    assert "the pixels show 200" in doubts(wrong)["black"].replace("199.9", "200")
    assert np.median(wrong.radiance - right.radiance) > 20
    assert held(wrong, light) > 0.9


def test_a_given_white_is_used_and_doubted_if_the_sensor_bends_below_it():
    lab = Lab()
    frames = lab.frames(lab.waves(), spoil=knee(40_000, 15_000))
    assert "white" in doubts(run(frames, response={"white": 65535}))
    low = run(frames, response={"white": 30_000})
    assert "white" not in doubts(low) and not low.merged.weights[frames > 30_000].any()


@pytest.mark.parametrize("top", [255, 4095, 65535])
@pytest.mark.parametrize("scene", ["waves", "beads", "spot", "even", "dark"])
def test_a_linear_sensor_of_any_depth_gets_no_curve(scene, top):
    lab = Lab(gain=top / 20_000, read=max(top / 8000, 0.8), black=top // 25, top=top)
    peak = top * 100
    light = {
        "waves": lab.waves(peak),
        "beads": lab.beads(peak) - 30,
        "spot": lab.spot(peak, 5),
        "even": np.full(lab.y.shape, peak / 60),
        "dark": np.zeros(lab.y.shape),
    }[scene]
    done = run(lab.frames(light))
    assert done.response.method == "linear" and (done.alignment.matrices == np.eye(3)).all()
    assert done.response.black == pytest.approx(lab.black, abs=0.1 + top / 8000)
    assert_honest(done.merged, light)
    assert top == 255 or not doubts(done)


@pytest.mark.parametrize("seed", range(4))
def test_the_noisiest_pixels_of_an_even_scene_are_no_knee_and_no_movement(seed):
    lab = Lab(seed, gain=255 / 20_000, read=0.8, black=10, top=255)
    done = run(lab.frames(np.full(lab.y.shape, 425.0)))
    assert not {"white", "movement"} & {note.code for note in done.notes}
    assert np.std(done.merged.radiance) < 5  # without the longest frame it is 13


@pytest.mark.parametrize("top", [255, 65535])
@pytest.mark.parametrize("power", [0.45, 0.7])
@pytest.mark.parametrize("scene", ["waves", "beads"])
def test_a_real_curve_is_fitted_and_named(scene, power, top):
    lab = Lab(black=0, gain=3)
    light = getattr(lab, scene)(8e6)
    frames = np.rint(top * (lab.frames(light) / 65535) ** power).astype(np.min_scalar_type(top))
    merged = hdr.merge(hdr.Bracket(frames, SECONDS))
    assert "curve" in [note.code for note in merged.notes] and merged.unit == "relative"
    assert np.std(np.log2(merged.radiance / light)[light > 3e4]) < 0.05


@pytest.mark.parametrize("seed", range(3))
def test_black_gain_and_read_noise_come_from_a_few_beads_within_their_errors(seed):
    lab = Lab(seed, gain=1.7, read=3.1, black=412.3)
    figures = hdr.merge(lab.bracket(lab.beads())).figures
    for name, true, precision in (
        ("black", 412.3, 0.05),
        ("gain", 1.7, 0.1),
        ("read_noise", 3.1, 0.05),
    ):
        assert abs(figures[name]["value"] - true) < 3.5 * figures[name]["error"] < 3.5 * precision


def test_a_small_spot_is_found_in_a_large_frame():
    lab = Lab(size=(1200, 1500), top=4095)
    light = lab.spot(4e5, 4, (900.5, 33.3))
    done = run(lab.frames(light))
    assert done.response.white == 4095 and not doubts(done)
    assert done.merged.gain == pytest.approx(0.5, rel=0.3)
    assert held(done.merged, light, light > 500) > 0.85


def test_a_photon_counter_has_no_black_and_no_read_noise():
    lab = Lab(gain=1, read=0, black=0)
    light = lab.waves(2e5, 4)
    done = run(lab.frames(light))
    assert abs(done.response.black) < 0.01 and not doubts(done)
    assert done.merged.gain == pytest.approx(1, rel=0.05)
    assert_honest(done.merged, light, low=0.9)


def test_noise_that_is_cut_off_at_zero_is_named():
    lab = Lab(black=0, read=4)
    assert "offset" in doubts(run(lab.frames(lab.waves(orders=4.5))))["cut-off"]


def test_equal_times_cannot_show_black_and_say_so():
    lab = Lab()
    light = lab.waves(1e5, 2)
    merged = hdr.merge(hdr.Bracket(lab.frames(light, [0.1] * 3), [0.1] * 3))
    assert "Give black" in doubts(merged)["black"] and held(merged, light) > 0.9


@pytest.mark.parametrize("stage", [hdr.merge, hdr.deghost])
def test_a_name_in_place_of_a_response_is_refused(stage):
    lab = Lab(size=(32, 32))
    with pytest.raises(hdr.HdrError, match="Expected a Response"):
        stage(lab.bracket(lab.waves()), "linear")


def test_a_black_above_white_is_refused():
    lab = Lab(size=(32, 32), top=4095)
    bracket = lab.bracket(lab.waves())
    with pytest.raises(hdr.HdrError, match=r"above (their )?black"):
        hdr.recover_response(bracket, "linear", black=5000)
    with pytest.raises(hdr.HdrError, match=r"above (their )?black"):
        hdr.merge(bracket, hdr.Response.linear(black=5000))

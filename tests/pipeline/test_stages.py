"""What passes from one stage of a run to the next."""

import numpy as np
import pytest
from cameras import TIMES, gamma_frames, linear_frames, scene
from PIL import Image

import napari_hdr as hdr
from napari_hdr.core.sensor import Sensor
from napari_hdr.formats.registry import read_stored
from napari_hdr.pipeline import steps as module
from napari_hdr.pipeline.cache import Cache
from napari_hdr.pipeline.describe import describe
from napari_hdr.pipeline.lens import correct_lens_in
from napari_hdr.pipeline.steps import ByHand, Steps
from napari_hdr.pipeline.summary import summary

STILL = hdr.Recipe(align={"enabled": False})
GREY = hdr.Bracket(linear_frames(scene(48, 64, rgb=False)), TIMES)


def test_what_was_drawn_on_whole_frames_moves_with_the_crop(monkeypatch):
    given = {}
    monkeypatch.setattr(module, "find_response", lambda bracket, **s: (bracket, given.update(s)))
    monkeypatch.setattr(module, "deghost", lambda bracket, response, **s: given.update(s))
    shifts = np.array([[0, 0], [0, 0], [3, 5], [-3, -5]])
    paint = np.zeros(GREY.size, np.uint8)
    paint[20, 30] = 2
    recipe = hdr.Recipe(align={"crop": True}, ghosts={"enabled": True}, merge={"weighting": "hat"})
    _ = Steps(GREY, recipe, ByHand(shifts, np.array([[20, 30]]), paint)).uncalibrated
    assert given["points"].tolist() == np.argwhere(given["paint"]).tolist() == [[17, 25]]
    assert given["weighting"] == "hat"


def test_a_white_that_is_given_for_the_response_holds_from_the_first_stage():
    assert Steps(GREY, STILL.updated(response={"white": 3000})).corrected.white == 3000


def test_the_luminance_chrominance_merge_gets_pirinens_response():
    bracket = hdr.Bracket(gamma_frames(scene(48, 64)), TIMES)
    _, response = Steps(bracket, STILL.updated(merge={"method": "luma-chroma"})).fitted
    assert response.record.steps["response"]["method"] == "pirinen"


@pytest.mark.parametrize(
    ("stages", "words"),
    [
        ({"merge": {"method": "luma-chroma"}, "ghosts": {"enabled": True}}, "cannot remove"),
        ({"merge": {"method": "fusion"}, "flare": {"enabled": True}}, "cannot remove"),
        ({"merge": {"method": "fusion"}, "lens": {"projection": "equisolid"}}, "no radiance"),
        ({"calibrate": {"lux": 100}}, "needs a fisheye"),
    ],
)
def test_stages_that_do_not_fit_are_refused_before_any_work(stages, words):
    with pytest.raises(hdr.HdrError, match=words):
        hdr.run("no such folder", hdr.Recipe(**stages))
    with pytest.raises(hdr.HdrError, match=words):
        Steps(GREY, hdr.Recipe(**stages))


def test_a_calibration_and_the_finish_reach_the_outputs(tmp_path):
    plain = hdr.run(GREY, STILL)
    result = hdr.run(GREY, STILL.updated(calibrate={"factor": 3}, output={"uncertainty": True}))
    result.write(tmp_path / "a.exr")
    result.write(tmp_path / "a.pfm")  # which holds no uncertainty, and needs none
    stored = read_stored(tmp_path / "a.exr")
    np.testing.assert_allclose(stored.data, 3 * plain.radiance, 2e-3)
    assert stored.unit == "cd/m²" and "uncertainty" in stored.extras
    finished = hdr.run(GREY, STILL.updated(finish={"gamma": 2})).picture
    np.testing.assert_allclose(finished.image, plain.picture.image**2, atol=1e-3)


def test_the_cache_sees_a_change_within_an_array_and_a_new_input():
    cache = Cache()
    paint = np.zeros(3)
    source = [1]

    def result():
        return cache.get("stage", [source], {"paint": paint}, object)

    first = result()
    assert result() is first
    paint[1] = 1
    second = result()
    assert second is not first
    source = [1]
    assert result() is not second


def test_another_operator_drops_the_old_ones_settings_and_keeps_the_stages_own():
    recipe = hdr.Recipe(tonemap={"operator": "drago", "bias": 0.7, "saturation": 0.5})
    assert recipe.updated(tonemap={"operator": "drago"})["tonemap"]["bias"] == 0.7
    other = recipe.updated(tonemap={"operator": "linear"})["tonemap"]
    assert "bias" not in other and other["saturation"] == 0.5


def test_a_bracket_is_described_by_its_own_figures():
    facts = describe(GREY)
    assert (facts["range_stops"], facts["white"]) == (pytest.approx(6), 4095)
    assert [frame["time"] for frame in facts["frames"]] == TIMES.tolist()


def test_a_lux_meter_sees_the_result_of_the_later_stages_as_they_now_are():
    light = np.full((64, 64), 2, np.float32)
    light[30:34, 30:34] = 20_000
    bracket = hdr.simulate(light, exposures=9, curve="linear", bits=16, flare=1).bracket
    lens = {"projection": "equidistant", "circle": "31.5 31.5 32"}
    first = STILL.updated(calibrate={"lux": 450}, lens=lens)
    deflared = first.updated(flare={"enabled": True})
    cache = Cache()
    for recipe in first, deflared, deflared.updated(lens={"polynomial": "1 0 -0.5"}):
        final = Steps(bracket, recipe, cache=cache).final
        assert hdr.illuminance(final) == pytest.approx(450, rel=1e-4)


def test_a_flat_of_whole_frames_is_cropped_with_them(tmp_path):
    flat = np.float32(np.linspace(0.5, 1, 12) * np.ones((10, 1)))
    hdr.write(tmp_path / "flat.pfm", flat)
    settings = hdr.Recipe(lens={"vignetting": tmp_path / "flat.pfm"})["lens"]
    area = np.s_[1:9, 4:12]
    corrected = correct_lens_in(area, flat.shape, flat[area], settings).radiance
    np.testing.assert_allclose(corrected, corrected.mean(), 0.03)


def test_times_from_the_pixels_are_found_again_under_a_response_from_a_file(tmp_path):
    exposures = scene(48, 64) * TIMES[:, None, None, None]
    frames = np.uint8(np.rint(255 * exposures.clip(0, 1) ** (1 / 3)))
    hdr.Response(np.linspace(0, 1, 256) ** 3).save(tmp_path / "a.toml")
    guessed = hdr.Bracket(frames, [1, 3, 9, 27], times_source="estimated from the pixels")
    times = Steps(
        guessed, STILL.updated(response={"file": tmp_path / "a.toml"})
    ).fitted.bracket.times
    np.testing.assert_allclose(times / times[0], [1, 4, 16, 64], 0.05)


def test_calibrating_from_exif_follows_the_light_meter_equation():
    frames = gamma_frames(scene(48, 64))
    recipe = STILL.updated(calibrate={"from_exif": True}, response={"method": "srgb"})
    at_f4, at_f8 = (
        hdr.run(hdr.Bracket(frames, TIMES, sensor=Sensor(f_number=f_number, iso=100)), recipe)
        for f_number in (4, 8)
    )
    np.testing.assert_allclose(at_f8.radiance, 4 * at_f4.radiance, 1e-5)


def test_a_summary_gives_the_illuminance_and_the_uncertainty_when_there_are_such():
    even = hdr.Bracket(linear_frames(np.full((64, 64), 10.0)), TIMES)
    lens = {"projection": "equidistant", "circle": "31.5 31.5 30"}
    recipe = STILL.updated(lens=lens, calibrate={"lux": 450}, output={"uncertainty": True})
    result = hdr.run(even, recipe)
    *_, lux, uncertain = summary(result)
    assert lux == "Illuminance at the lens: 450 lx."
    electrons = 10_000 * 10 * TIMES.sum()
    assert float(uncertain.split()[-1][:-2]) == pytest.approx(100 / np.sqrt(electrons), rel=0.2)


def test_times_from_the_pixels_are_found_anew_once_the_sensor_is_said_to_be_linear(tmp_path):
    frames = np.uint8(np.rint(255 * (scene(rgb=False) * TIMES[:, None, None]).clip(0, 1)))
    for letter, frame in zip("abcd", frames):
        Image.fromarray(frame).save(tmp_path / f"{letter}.png")
    times = hdr.run(tmp_path, STILL.updated(response={"method": "linear"})).merged.bracket.times
    np.testing.assert_allclose(times[1:] / times[:-1], 4, rtol=0.03)

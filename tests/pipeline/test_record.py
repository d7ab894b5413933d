import numpy as np
import pytest
import tifffile
from cameras import TIMES, gamma_frames, jpeg_folder, scene
from lab import SECONDS, Lab

import napari_hdr as hdr

LAB = Lab(size=(64, 80))
BRACKET = LAB.bracket(LAB.waves())
ONES = np.ones(BRACKET.size)
LIGHT = scene()
SHAKEN = hdr.Bracket(gamma_frames([np.roll(LIGHT, 2 * n, 1) for n in range(4)]), TIMES)


def aligned(bracket, **options):
    return hdr.align(bracket, "mtb", 1).apply(bracket, **options)


REPEATABLE = {
    "a plain merge": (BRACKET, lambda b: hdr.merge(b)),
    "given figures": (BRACKET, lambda b: hdr.merge(b, hdr.Response.linear(black=199), gain=0.4)),
    "hot pixels": (
        BRACKET,
        lambda b: hdr.merge(hdr.correct(b, hot_pixels=True), reject_outliers=True),
    ),
    "calibrated twice": (BRACKET, lambda b: hdr.merge(b).calibrated(2).calibrated(0.25)),
    "never aligned": (SHAKEN, lambda b: hdr.merge(b, hdr.Response.srgb(), weighting="hat")),
    "aligned and cropped": (SHAKEN, lambda b: hdr.merge(aligned(b, crop=True))),
    "a fitted curve": (
        SHAKEN,
        lambda b: hdr.merge(b, hdr.recover_response(b, "debevec", smoothness=5)),
    ),
    "deghosted": (
        SHAKEN,
        lambda b: hdr.deghost(b, None, "segments", threshold=0.1, weighting="hat"),
    ),
    "without flare": (SHAKEN, lambda b: hdr.remove_flare(hdr.merge(b), threshold=5, strength=0.5)),
    "luma and chroma": (SHAKEN, lambda b: hdr.merge_luma_chroma(b, space="yuv")),
}


@pytest.mark.parametrize("name", REPEATABLE)
def test_a_stored_recipe_repeats_what_python_made(name, tmp_path):
    bracket, make = REPEATABLE[name]
    result = make(bracket)
    hdr.write(tmp_path / "a.tif", result)
    np.testing.assert_array_equal(hdr.run(bracket, tmp_path / "a.tif").radiance, result.radiance)


LACKING = {
    "dark": lambda: hdr.merge(hdr.correct(BRACKET, dark=200 * ONES)),
    "flat": lambda: hdr.merge(hdr.correct(BRACKET, flat=ONES)),
    "mask": lambda: hdr.merge(hdr.correct(BRACKET, mask=LAB.x < 3)),
    "paint": lambda: hdr.deghost(BRACKET, paint=(LAB.x < 3).astype(int)),
    "shifts": lambda: hdr.merge(hdr.align(BRACKET).with_shifts(np.eye(4, 2)).apply(BRACKET)),
    "response": lambda: hdr.merge(BRACKET, hdr.recover_response(LAB.bracket(LAB.waves()))),
    "points": lambda: hdr.merge(BRACKET, hdr.recover_response(BRACKET, points=np.eye(4, 2) * 9)),
    "order": lambda: hdr.merge(hdr.correct(hdr.correct(BRACKET, hot_pixels=True), hot_pixels=True)),
}


@pytest.mark.parametrize("word", LACKING)
def test_a_recipe_says_which_input_it_lacks(word, tmp_path):
    hdr.write(tmp_path / "a.exr", LACKING[word]())
    with pytest.raises(hdr.HdrError, match=f"cannot repeat.*{word}"):
        hdr.run(BRACKET, tmp_path / "a.exr")


def test_giving_the_input_again_lets_the_recipe_run(tmp_path):
    flat = np.float32(1 + LAB.x / 200)
    corrected = hdr.correct(BRACKET, flat=flat)
    first = hdr.run(corrected)
    first.write(tmp_path / "a.tif")
    tifffile.imwrite(tmp_path / "flat.tif", flat)
    recipe = hdr.Recipe.load(tmp_path / "a.tif")
    assert recipe.lacks == ("correct.flat",)
    with_file = recipe.updated(correct={"flat": tmp_path / "flat.tif"})
    for again in hdr.run(corrected, recipe), hdr.run(BRACKET, with_file):
        np.testing.assert_array_equal(again.radiance, first.radiance)


def test_files_and_typed_times_are_found_again_from_another_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = jpeg_folder(tmp_path / "in")
    hdr.Response.srgb().save("camera.toml")
    bracket = hdr.load_bracket(folder, times=TIMES / 3)
    merged = hdr.merge(bracket, hdr.Response.load("camera.toml"))
    (tmp_path / "out").mkdir()
    hdr.write("out/a.tif", merged)
    monkeypatch.chdir(folder)
    np.testing.assert_array_equal(hdr.run(folder, "../out/a.tif").radiance, merged.radiance)


def test_the_origin_is_stored_beside_the_recipe(tmp_path):
    for frame, time in zip(BRACKET.frames, SECONDS):
        tifffile.imwrite(tmp_path / f"a_{1000 * time:g}ms.tif", frame)
    hdr.run(tmp_path, hdr.Recipe(merge={"gain": 0.5})).write(tmp_path / "a.exr")
    origin = hdr.Recipe.load(tmp_path / "a.exr").origin
    assert origin["software"] == f"napari-hdr {hdr.__version__}"
    assert origin["inputs"] == ["a_5ms.tif", "a_20ms.tif", "a_80ms.tif", "a_320ms.tif"]
    assert (origin["times"], origin["times_source"]) == (SECONDS.tolist(), "file names")
    assert origin["camera"]["gain"] == {"value": 0.5, "error": 0, "source": "given"}
    assert origin["camera"]["black"]["source"] == "the pixels"
    assert origin["camera"]["black"]["value"] == pytest.approx(200, abs=0.3)


def test_times_that_python_gave_are_missed_when_the_folder_is_run_again(tmp_path):
    folder = jpeg_folder(tmp_path / "in")
    hdr.write(
        tmp_path / "a.exr", hdr.merge(hdr.Bracket(hdr.load_bracket(folder).frames, 2 * TIMES))
    )
    assert "repeat" in [note.code for note in hdr.run(folder, tmp_path / "a.exr").notes]


def test_numpys_numbers_and_relative_paths_are_recorded(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    darks, flats, _ = hdr.simulate_series()
    hdr.characterise(darks=darks, flats=flats).save("camera.toml")
    merged = hdr.merge(hdr.correct(flats, camera="camera.toml"), gain=np.float32(0.5))
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    hdr.write("a.exr", merged)
    recipe = hdr.Recipe.load("a.exr")
    assert (recipe.lacks, recipe["merge"]["gain"]) == ((), 0.5)
    assert recipe["correct"]["camera"] == str(tmp_path / "camera.toml")


def test_a_stage_that_was_done_before_the_run_is_on_in_its_recipe(tmp_path):
    hdr.run(aligned(SHAKEN), hdr.Recipe(align={"enabled": False})).write(tmp_path / "a.exr")
    stored = hdr.Recipe.load(tmp_path / "a.exr")["align"]
    assert (stored["enabled"], stored["method"]) == (True, "mtb")

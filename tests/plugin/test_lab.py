import numpy as np
import pytest
import tifffile
from cameras import save_dng
from lab import SECONDS, Lab

import napari_hdr as hdr


def add_stack(window, frames, times="5 20 80 320 ms"):
    window.viewer.add_image(frames, name="stack")
    pipeline = window.dock("Pipeline")
    pipeline.forms["load"].values = {"times": times}
    return pipeline


def test_a_doubts_button_cures_it(window):
    lab = Lab()
    pipeline = window.run(add_stack(window, lab.frames(lab.waves(), SECONDS + 0.002)))
    assert "shutter" in pipeline.status.text().split("⚠")[1]
    assert "⚠" not in window.press(pipeline, "Refine the times").status.text()
    assert np.median(window["radiance"].data / lab.waves()) == pytest.approx(1, abs=0.002)


def test_missing_pixels_are_marked_over_the_picture(model):
    lab = Lab(size=(64, 80))
    frames = np.float32(lab.frames(lab.waves()))
    frames[:, 20:30] = np.nan
    model.run([model.viewer.add_image(frames)], "tonemap", shown=["tonemapped"])
    assert model.kinds[-2:] == ["tonemapped", "missing"] and model["missing"].visible
    np.testing.assert_array_equal(model["missing"].data, np.isnan(frames[0]))


def test_a_reopened_file_measures_with_its_shared_error(window, tmp_path):
    lab = Lab()
    merged = hdr.merge(lab.bracket(lab.waves(), SECONDS * [1, 1, 1.1, 1]))
    hdr.write(tmp_path / "a.exr", merged, uncertainty=True)
    window.viewer.open(tmp_path / "a.exr", plugin="napari-hdr")
    (row,) = window.run("Measure").measured
    (expected,) = hdr.measure(merged, np.ones(lab.y.shape, int))
    assert row["uncertainty"] == pytest.approx(expected["uncertainty"], rel=1e-4)


def test_a_recipe_that_lacks_its_flat_waits_for_it(window, tmp_path):
    lab = Lab(size=(64, 80))
    bracket, flat = lab.bracket(lab.waves()), np.ones(lab.y.shape, np.float32)
    hdr.write(tmp_path / "a.exr", hdr.merge(hdr.correct(bracket, flat=flat)))
    tifffile.imwrite(tmp_path / "flat.tif", flat)
    pipeline = add_stack(window, bracket.frames)
    pipeline.recipe = hdr.Recipe.load(tmp_path / "a.exr").updated(load={"times": "5 20 80 320 ms"})
    assert "flat field" in window.run(pipeline).status.text() and "radiance" not in window.kinds
    pipeline.forms["correct"].values = {"flat": str(tmp_path / "flat.tif")}
    window.run(pipeline)
    assert "radiance" in window.kinds


def test_one_raw_file_opens_as_radiance(model, tmp_path):
    save_dng(tmp_path / "a.dng", np.full((32, 48, 3), 20.0), 0.01)
    model.viewer.open(tmp_path / "a.dng", plugin="napari-hdr")
    np.testing.assert_allclose(model["radiance"].data, 20 * 15871, rtol=0.01)

"""No work is lost between the widgets."""

import numpy as np
import pytest
from cameras import TIMES, gamma_frames, scene
from PIL import Image

import napari_hdr as hdr
from napari_hdr.formats.pictures import quantised

CARD = [[10, 10], [30, 30]]


def calibrate(window, known=250):
    measure = window.dock("Measure")
    window.viewer.add_shapes([CARD], shape_type="rectangle")
    measure.known.value = known
    return window.press(measure, "Calibrate on regions")


def test_times_typed_in_bracket_reach_a_run_from_the_users_layer(window):
    own = window.viewer.add_image(gamma_frames(scene()))
    bracket = window.wait(window.dock("Bracket"))
    for row, time in enumerate(["1 ms", "4 ms", "16 ms", "64 ms"]):
        bracket.table.native.item(row, 1).setText(time)
    window.run(bracket)
    pipeline = window.dock("Pipeline")
    pipeline.source.layer = own
    window.run(pipeline)
    assert window.result("radiance").bracket.times.tolist() == [0.001, 0.004, 0.016, 0.064]
    assert "1/1000 s" in pipeline.times.text() and "estimated" not in pipeline.times.text()
    bracket.settings.set("times", None)
    window.run(pipeline)
    assert window.result("radiance").bracket.estimated


def test_a_calibration_and_a_look_reach_run_save_and_the_recipe(opened, tmp_path):
    pipeline = opened.run("Pipeline")
    measure = calibrate(opened)
    tone_map = opened.dock("Tone map")
    tone_map.settings.controls["brightness"].value = 0.5
    opened.wait(tone_map)
    tuned = opened["tonemapped"].data
    assert "brightness = 0.5" in opened["tonemapped"].metadata["hdr"]["recipe"]
    opened.run(pipeline)
    np.testing.assert_array_equal(opened["tonemapped"].data, tuned)
    assert pipeline.forms["tonemap"].controls["brightness"].value == 0.5
    assert opened.wait(measure).measured[0]["mean"] == pytest.approx(250)

    pipeline.all_settings.expand(animate=False)
    opened.press(pipeline, "Save recipe…", tmp_path / "recipe.toml")
    again = hdr.run(tmp_path / "in", tmp_path / "recipe.toml")
    assert again.merged.unit == "cd/m²"
    np.testing.assert_array_equal(again.radiance, opened["radiance"].data)
    np.testing.assert_array_equal(quantised(again.picture.image), tuned)


def test_other_times_put_a_calibration_in_doubt_and_renew_the_figures(opened):
    pipeline = opened.run("Pipeline")
    measure = calibrate(opened)
    pipeline.forms["load"].set("times", " ".join(str(2 * time) for time in TIMES))
    assert "Press Run" in pipeline.status.text()
    assert "Calibrate again" in opened.run(pipeline).status.text()
    assert opened.wait(measure).measured[0]["mean"] == pytest.approx(125, rel=0.01)
    opened.press(measure, "Calibrate on regions")
    assert "Calibrate again" not in opened.run(pipeline).status.text()
    assert opened.wait(measure).measured[0]["mean"] == pytest.approx(250)


def test_typed_shifts_and_paint_survive_a_run_with_a_crop(opened):
    align = opened.run("Align")
    align.table.native.item(1, 2).setText("-6")
    found = align.job.steps.alignment.shifts
    opened.press(align, "Use typed shifts")
    np.testing.assert_array_equal(align.job.by_hand.shifts[2:], found[2:])
    ghosts = opened.run("Ghosts")
    opened.viewer.dims.set_current_step(0, 2)
    opened.press(ghosts, "Paint to fix")
    opened.press(ghosts, "Erase a false ghost")
    assert opened["paint"].selected_label == 5  # after those of the four frames
    opened.press(ghosts, "Paint to fix")
    opened["paint"].data[50:60, 6:16] = opened["paint"].selected_label
    opened.run("Pipeline")
    assert (opened["radiance"].data.shape[1], opened["radiance"].translate[1]) == (154, 6)
    assert (opened.result("radiance").weights[2, 50:60, :10] == 1).all()


def test_a_look_that_is_still_a_preview_is_saved_at_full_size(window, tmp_path):
    light = np.tile(scene(), (1, 8, 1))
    window.viewer.add_image(light, rgb=True)
    tone_map = window.run("Tone map")
    export = window.dock("Export")
    export.source.layer = window["tonemapped"]
    tone_map.settings.controls["brightness"].value = 1.0
    window.qtbot.waitUntil(lambda: "preview" in window.kinds, timeout=60_000)
    window.press(export, "Save…", tmp_path / "a.png")
    expected = hdr.tonemap(light, brightness=1.0).image
    np.testing.assert_array_equal(Image.open(tmp_path / "a.png"), quantised(expected))


def test_a_look_is_finished_though_its_widget_is_closed(window):
    window.viewer.add_image(scene(), rgb=True)
    window.dock("Tone map").settings.set("operator", "log")
    window.viewer.window.remove_dock_widget(window.docked)
    window.qtbot.waitUntil(lambda: window.kinds == [None, "tonemapped"], timeout=60_000)


def test_a_renamed_layer_is_the_users(opened):
    pipeline = opened.run("Pipeline")
    kept = [opened["radiance"], opened["tonemapped"]]
    data = [layer.data for layer in kept]
    for layer in kept:
        layer.name = f"my {layer.name}"
    pipeline.forms["merge"].set("weighting", "hat")
    opened.run(pipeline)
    tone_map = opened.dock("Tone map")
    tone_map.source.layer = kept[0]
    opened.run(tone_map)
    assert all(layer.data is old for layer, old in zip(kept, data))
    assert (opened.kinds.count("radiance"), opened.kinds.count("tonemapped")) == (2, 3)


def test_each_bracket_has_its_own_job_and_suggestion(opened):
    pipeline = opened.wait(opened.dock("Pipeline"))
    pipeline.forms["tonemap"].set("operator", "log")
    first = opened["exposures"]
    opened.viewer.open_sample("napari-hdr", "cells")
    assert (pipeline.preset.value, pipeline.recipe["tonemap"]["operator"]) == (
        "measurement",
        "auto",
    )
    opened.viewer.layers.selection.active = first
    assert (pipeline.preset.value, pipeline.recipe["tonemap"]["operator"]) == ("photograph", "log")
    opened.choose(pipeline.preset, "measurement")
    assert pipeline.recipe == hdr.Recipe.preset("measurement").updated(tonemap={"operator": "log"})

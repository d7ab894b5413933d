import csv

import numpy as np
import pytest
import tifffile
from cameras import LUMA, TIMES, exif, gamma_frames, jpeg_folder, linear_frames, save_jpegs, scene
from qtpy.QtCore import Qt

import napari_hdr as hdr
from napari_hdr.plugin.lessons import LESSONS
from napari_hdr.plugin.sources import input_files

LIGHT = scene()


def test_bracket_lets_the_user_pick_and_correct_a_time(window, tmp_path):
    for prefix in "ab":
        save_jpegs(tmp_path, gamma_frames(LIGHT), map(exif, TIMES), prefix)
    widget = window.dock("Bracket")
    assert "first of 2" in window.press(widget, "Open folder…", tmp_path).status.text()
    window.choose(widget.frames.pick, "2")
    assert window.wait(widget).table.texts("frame")[0] == "b0.jpg"
    widget.table.native.item(3, 1).setText("70 ms")
    window.run(widget)
    assert window.kinds == ["exposures", "coverage"]
    np.testing.assert_allclose(
        window["exposures"].metadata["hdr"]["bracket"].times, [*TIMES[:3], 0.07]
    )


def test_align_takes_corrections_and_steps_down_the_pyramid(opened, painted):
    widget = opened.run("Align")
    widget.table.native.item(1, 2).setText("6")
    widget.settings.set("crop", True)
    widget.use_table()
    opened.wait(widget)
    np.testing.assert_array_equal(opened["aligned"].data[1], opened["exposures"].data[1, :, 6:])
    widget.level.value = 2
    opened.wait(widget)
    assert (opened["mtb"].data.shape, opened["mtb"].scale.tolist()) == ((4, 30, 40), [1, 4, 4])
    widget.preview("difference-after")
    opened.wait(widget)
    assert opened["difference-after"].data[1].any()
    widget.settings.set("method", "flow")
    opened.run(widget)
    assert type(opened["flow"]).__name__ == "Vectors"


def test_merge_uses_the_response_widgets_curve_from_the_users_points(opened):
    points = opened.viewer.add_points(np.random.default_rng(0).integers(5, 110, (150, 2)))
    widget = opened.dock("Response")
    widget.points.layer = points
    widget.settings.set("method", "debevec")
    assert "residual" in opened.run(widget).status.text()
    np.testing.assert_array_equal(opened["response-samples"].data, points.data)
    merging = opened.run("Merge")
    assert "debevec" in merging.status.text()
    assert {"snr", "contribution", "lower-bound"} < set(opened.kinds)
    for method, kind in ("luma-chroma", "chrominance"), ("fusion", "exposedness"):
        merging.settings.set("method", method)
        opened.run(merging)
        assert kind in opened.kinds and "snr" not in opened.kinds


def test_painting_chooses_the_exposure_and_the_result_follows(opened, painted):
    widget = opened.run("Ghosts")
    assert type(opened["segments"]).__name__ == "Labels"
    opened.viewer.dims.set_current_step(0, 1)
    widget.paint(erase=False)
    before, brush = opened["radiance"].data, opened["paint"]
    brush.paint((60, 80), brush.selected_label)
    opened.qtbot.waitUntil(
        lambda: opened["radiance"].data is not before and not widget.busy, timeout=60_000
    )
    assert np.asarray(opened["weights"].data)[1, 60, 80] == 1
    assert opened.viewer.layers.selection.active is brush


def test_flare_works_on_any_radiance_layer(window):
    light = LIGHT.copy()
    light[50:54, 50:54] = 1e6
    window.viewer.add_image(light, rgb=True)
    widget = window.dock("Flare")
    widget.settings.set("strength", 0.5)
    expected = hdr.remove_flare(light, strength=0.5)
    assert window.run(widget).spread == expected.point_spread
    np.testing.assert_array_equal(window["deflared"].data, expected.radiance)
    assert window.kinds == [None, "flare", "deflared", "hot-pixels"]


def test_a_slider_gives_a_preview_and_then_the_full_size(window):
    light = np.tile(LIGHT, (1, 8, 1))
    window.viewer.add_image(light, rgb=True)
    widget = window.dock("Tone map")
    widget.settings.controls["operator"].value = "durand"
    assert "contrast" in widget.settings.controls and "brightness" not in widget.settings.controls
    window.wait(widget)
    widget.settings.controls["contrast"].value = 10
    window.qtbot.waitUntil(lambda: "preview" in window.in_view, timeout=60_000)
    assert (window["preview"].data.shape[1], window["preview"].scale.tolist()) == (640, [2, 2])
    window.wait(widget)
    assert window.in_view == [None, "tonemapped"] and "preview" not in window.kinds
    np.testing.assert_array_equal(
        window.result("tonemapped").image, hdr.tonemap(light, "durand", contrast=10).image
    )
    assert {"base", "detail"} < set(window.kinds)

    widget.show_gallery()
    assert window.wait(widget).gallery.count() == 21
    widget.gallery.itemClicked.emit(widget.gallery.item(1))
    assert (
        window.wait(widget).settings.values["operator"] == "linear" and "base" not in window.kinds
    )
    finishing = window.dock("Finish")
    finishing.settings.controls["gamma"].value = 0.5
    window.wait(finishing)
    expected = hdr.finish(hdr.tonemap(light, "linear"), gamma=0.5)
    np.testing.assert_array_equal(window.result("tonemapped").image, expected.image)


def test_finish_leaves_a_users_picture_and_never_finishes_twice(window):
    own = window.viewer.add_image(np.full((20, 30), 64, np.uint8))
    widget = window.dock("Finish")
    for gamma in 2.0, 0.5:
        widget.settings.controls["gamma"].value = gamma
        window.wait(widget)
    assert (own.data == 64).all() and (window["finished"].data == 128).all()


def test_export_offers_the_uncertainty_without_computing_it(opened):
    pipeline = opened.dock("Pipeline")
    opened.choose(pipeline.preset, "measurement")
    opened.run(pipeline)
    export = opened.wait(opened.dock("Export"))
    export.source.layer = opened["radiance"]
    assert export.uncertainty.value
    assert "uncertainty" not in vars(opened.result("radiance"))


def test_measure_calibrates_and_exports(opened, tmp_path):
    opened.run("Pipeline")
    widget = opened.dock("Measure")
    widget.regions.layer = opened.viewer.add_shapes(
        [[[5, 5], [15, 15]]], shape_type="rectangle", scale=(2, 2)
    )
    widget.known.value = 250
    opened.run(opened.press(widget, "Calibrate on regions"))
    opened.press(widget, "Export CSV…", tmp_path / "a.csv")
    (row,) = csv.DictReader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines())
    assert (float(row["mean"]), row["unit"]) == (pytest.approx(250), "cd/m²")
    assert 400 <= int(row["pixels"]) <= 441 and 0 < float(row["uncertainty"]) < 1
    assert "cd/m²" in widget.legend.figure.axes[0].get_xlabel()

    export = opened.dock("Export")
    export.uncertainty.value = True
    assert opened.press(export, "Save…", tmp_path / "a.exr").status.text() == "Saved a.exr."
    opened.viewer.layers.clear()
    opened.viewer.open(tmp_path / "a.exr", plugin="napari-hdr")
    assert (opened.kinds, opened["radiance"].metadata["hdr"]["unit"]) == (
        ["uncertainty", "radiance"],
        "cd/m²",
    )


def test_export_previews_open_reads_and_compare_judges(window, tmp_path):
    original = window.viewer.add_image(LIGHT, rgb=True)
    export = window.dock("Export")
    export.settings.set("format", "two-layer-jpeg")
    assert "bits a pixel" in window.press(export, "Preview the format").status.text()
    assert window.kinds == [None, "picture", "prediction", "residual", "format-error"]
    window.press(export, "Save…", tmp_path / "a.jpg")
    export.settings.set("quality", 20)
    window.press(export, "Save…", tmp_path / "small.jpg")
    assert (tmp_path / "small.jpg").stat().st_size < (tmp_path / "a.jpg").stat().st_size
    opener = window.dock("Open")
    window.press(opener, "File…", tmp_path / "a.jpg")
    compare = window.dock("Compare")
    compare.first.layer = original
    window.press(window.run(compare), "Export CSV…", tmp_path / "a.csv")
    rows = csv.DictReader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines())
    (row,) = [row for row in rows if row["metric"] == "error, stops"]
    stops, both = float(row["value"]), window["side-by-side"].data
    assert "ratio" in row["meaning"]
    assert np.abs(np.float32(both[:, :160]) - both[:, -160:]).mean() < 3 < both.std()
    assert stops == pytest.approx(
        hdr.metrics.stops_error(LIGHT, hdr.read(tmp_path / "a.jpg")), 1e-3
    )
    assert {"stops", "daly", "delta-e", "s-cielab"} < set(window.kinds)
    original.data = 2 * LIGHT
    assert not compare.rows and "changed" in compare.status.text()


def test_batch_takes_the_windows_job_names_what_it_skips_and_opens_a_result(opened, tmp_path):
    opened.dock("Pipeline").forms["tonemap"].set("operator", "log")
    root = tmp_path / "all"
    jpeg_folder(root / "a b")
    (root / "other").mkdir()
    (root / "other" / "x.xyz").write_bytes(b"")
    widget = opened.dock("Batch")
    widget.root.value, widget.out.value = root, tmp_path / "out"
    widget.uncertainty.value = True
    assert opened.run(widget).table.texts("status") == ["done"]
    assert "all/other (.xyz)" in widget.status.text()
    assert hdr.Recipe.load(tmp_path / "out" / "a b.exr")["tonemap"]["operator"] == "log"
    assert "done before: a b." in opened.run(widget).status.text()
    opened.press(widget, "Open the selected result")
    assert opened.kinds == ["exposures", "uncertainty", "radiance", "tonemapped"]


def test_open_takes_a_folder_and_a_stack_with_its_times(window, tmp_path):
    widget = window.press(window.dock("Open"), "Folder…", jpeg_folder(tmp_path / "in"))
    tifffile.imwrite(tmp_path / "a.tif", linear_frames(scene(rgb=False)), photometric="minisblack")
    widget.settings.set("times", "1 4 16 64")
    window.press(widget, "File…", tmp_path / "a.tif")
    times = [layer.metadata["hdr"]["bracket"].times for layer in window.viewer.layers]
    np.testing.assert_allclose(times, [TIMES, [1, 4, 16, 64]])


def test_an_opened_file_stays_an_input_when_its_mark_of_missing_pixels_is_deleted(window, tmp_path):
    hdr.write(tmp_path / "a.exr", np.where(np.eye(16), np.nan, 1).astype(np.float32))
    window.press(window.dock("Open"), "File…", tmp_path / "a.exr")
    window.viewer.layers.remove(window["missing"])
    assert tmp_path / "a.exr" in input_files(window.viewer)


def test_paired_comparison_rating_and_staircase_by_key_presses(window, tmp_path):
    layer = window.viewer.add_image(LIGHT, rgb=True)
    widget = window.dock("Experiment")

    def sit(kind, key_for):
        window.viewer.layers.selection = {layer}
        widget.kind.value, widget.file.value = kind, tmp_path / f"{kind}.csv"
        booth = window.run(widget).booth
        while booth.isVisible():
            booth.repaint()
            window.qtbot.keyClick(booth, key_for(booth.run.trial))
        return {row["stimulus"]: row["score"] for row in widget.results}

    scores = sit(
        "paired comparison", lambda t: Qt.Key.Key_Left if t.left < t.right else Qt.Key.Key_Right
    )
    assert list(scores) == ["auto", "durand", "reinhard"]
    assert sit("category rating", lambda t: Qt.Key.Key_5 if t.left == "auto" else Qt.Key.Key_2) == {
        "auto": 5,
        "durand": 2,
        "reinhard": 2,
    }
    (gamma,) = sit(
        "double staircase", lambda t: Qt.Key.Key_Down if t.value > 0.85 else Qt.Key.Key_Up
    ).values()
    assert gamma == pytest.approx(0.85, abs=0.05)


def test_the_probe_shows_the_merges_numbers_and_the_simulator_its_error(window, painted):
    window.viewer.add_image(LIGHT, rgb=True)
    simulator = window.dock("Simulator")
    simulator.source.layer = window.viewer.layers[0]
    window.run(simulator)
    assert "radiance is off by 0.0" in window.run("Pipeline").status.text()
    assert "error" in window.kinds
    widget = window.dock("Probe")
    widget.point_at((0, 40, 50))
    window.qtbot.waitUntil(lambda: widget.reading is not None, timeout=60_000)
    np.testing.assert_allclose(widget.reading.merged, window["radiance"].data[40, 50], 1e-4)
    _, weights, _, tones = widget.plot.figure.axes
    assert sum(bar.get_height() for bar in weights.patches) == pytest.approx(3)  # 1 a channel
    level = window.result("tonemapped").image[40, 50] @ LUMA
    assert tones.lines[-1].get_ydata() == pytest.approx([level], abs=1e-3)
    assert window["probe"].data.tolist() == [[40, 50]] and window.in_view[-1] == "probe"
    window.viewer.window.remove_dock_widget(window.docked)
    assert "probe" not in window.kinds


def test_the_whole_tour_with_each_failure(window):
    own = window.viewer.add_image(LIGHT[..., 0])
    expected = [
        {"truth", "exposures"},
        {"mtb", "exclusion", "tonemapped"},
        {"error", "response-samples", "tonemapped"},
        {"weights", "contribution", "uncertainty", "radiance", "tonemapped"},
        {"ghost-variance", "segments", "weights", "tonemapped"},
        {"hot-pixels", "flare", "deflared", "error", "tonemapped"},
        {"radiance", "base", "detail", "tonemapped"},
        {"radiance", "format-error"},
    ]
    widget = window.run("Tour")
    texts = widget.text, widget.task_text, widget.failure
    for step, (lesson, kinds) in enumerate(zip(LESSONS, expected, strict=True)):
        assert set(window.kinds) == {None, *kinds} and lesson.title in widget.title.text()
        assert [layer for layer in window.viewer.layers if layer.visible][-1] is not own
        window.qtbot.waitUntil(
            lambda: all(x.height() >= x.heightForWidth(x.width()) for x in texts)
        )
        for kind, title in lesson.layers.items():
            window.press(widget, f"Show {title}")
            under = ["tonemapped"] if kind == "hot-pixels" else []
            assert window.in_view[-1] == kind and set(window.in_view[1:-1]) <= set(under)
        assert widget.plot.native.isVisible() == (step == 2)
        if 0 < step < 6:  # what is said to fail must be further from the truth
            sound = float(widget.status.text().split("off by ")[-1].split()[0])
            widget.broken.native.click()
            assert float(window.wait(widget).status.text().split("off by ")[-1].split()[0]) > sound
        widget.next.click()
        window.wait(widget)
    widget.back.click()
    assert window.wait(widget).step == 6
    assert own.visible and window.viewer.layers[0] is own

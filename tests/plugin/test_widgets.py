import csv

import numpy as np
import pytest
from cameras import TIMES, exif, gamma_frames, jpeg_folder, save_jpegs, scene
from qtpy.QtCore import Qt

import napari_hdr as hdr
from napari_hdr.plugin.lessons import LESSONS

LIGHT = scene()


def test_bracket_lets_the_user_pick_and_correct_a_time(window, tmp_path):
    for prefix in "ab":
        save_jpegs(tmp_path, gamma_frames(LIGHT), map(exif, TIMES), prefix)
    widget = window.dock("Bracket")
    widget.open([tmp_path])
    assert "Pick one" in window.wait(widget).status.text()
    widget.open([tmp_path], "2")
    assert window.wait(widget).table.texts("frame")[0] == "b0.jpg"
    widget.table.native.item(3, 1).setText("70 ms")
    window.run(widget)
    assert window.kinds == ["exposures", "coverage"]
    np.testing.assert_allclose(
        window["exposures"].metadata["hdr"]["bracket"].times, [*TIMES[:3], 0.07]
    )


def test_align_takes_corrections_and_steps_down_the_pyramid(opened):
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


def test_painting_chooses_the_exposure_and_the_result_follows(opened):
    widget = opened.run("Ghosts")
    assert type(opened["segments"]).__name__ == "Labels"
    opened.viewer.dims.set_current_step(0, 1)
    widget.paint(erase=False)
    before, brush = opened["radiance"].data, opened["paint"]
    brush.paint((60, 80), brush.selected_label)
    opened.qtbot.waitUntil(
        lambda: opened["radiance"].data is not before and not widget.busy, timeout=60_000
    )
    assert (np.asarray(opened["weights"].data)[1, 60, 80] == 1).all()
    assert opened.viewer.layers.selection.active is brush


def test_flare_works_on_any_radiance_layer(window):
    light = LIGHT.copy()
    light[50:54, 50:54] = 1e6
    window.viewer.add_image(light, rgb=True)
    assert window.run("Flare").spread == hdr.remove_flare(light).point_spread
    assert window.kinds == [None, "hot-pixels", "flare", "deflared"]


def test_a_slider_gives_a_preview_and_then_the_full_size(window):
    light = np.tile(LIGHT, (1, 8, 1))
    window.viewer.add_image(light, rgb=True)
    widget = window.dock("Tone map")
    widget.settings.controls["operator"].value = "durand"
    assert "contrast" in widget.settings.controls and "brightness" not in widget.settings.controls
    window.wait(widget)
    widget.settings.controls["contrast"].value = 10
    window.qtbot.waitUntil(lambda: window["tonemapped"].data.shape[1] == 640, timeout=60_000)
    assert window["tonemapped"].scale.tolist() == [2, 2]
    window.wait(widget)
    np.testing.assert_array_equal(
        window["tonemapped"].data, hdr.tonemap(light, "durand", contrast=10).image
    )
    assert {"base", "detail"} < set(window.kinds)

    widget.show_gallery()
    assert window.wait(widget).gallery.count() == 16
    widget.gallery.itemClicked.emit(widget.gallery.item(1))
    assert (
        window.wait(widget).settings.values["operator"] == "linear" and "base" not in window.kinds
    )
    finishing = window.dock("Finish")
    finishing.settings.set("gamma", 0.5)
    window.run(finishing)
    assert window["finished"].data.mean() > window["tonemapped"].data.mean()


def test_measure_calibrates_and_exports(opened, tmp_path):
    opened.run("Pipeline")
    widget = opened.dock("Measure")
    widget.regions.layer = opened.viewer.add_shapes(
        [[[5, 5], [15, 15]]], shape_type="rectangle", scale=(2, 2)
    )
    widget.known.value = 250
    widget.calibrate(True)
    opened.run(opened.wait(widget))
    widget.ask_to_save = lambda *_: tmp_path / "a.csv"
    widget.export()
    (row,) = csv.DictReader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines())
    assert (float(row["mean"]), row["unit"]) == (pytest.approx(250), "cd/m²")
    assert 400 <= int(row["pixels"]) <= 441 and 0 < float(row["uncertainty"]) < 1
    assert opened["false-colour"].colorbar.visible

    export = opened.dock("Export")
    export.uncertainty.value = True
    export.save(tmp_path / "a.exr")
    opened.wait(export)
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
    assert "bits a pixel" in window.run(export).status.text()
    assert window.kinds == [None, "picture", "prediction", "residual", "format-error"]
    export.save(tmp_path / "a.jpg")
    window.wait(export)
    opener = window.dock("Open")
    opener.file.value = tmp_path / "a.jpg"
    window.run(opener)
    compare = window.dock("Compare")
    compare.first.layer = original
    table = window.run(compare).table
    stops = float(dict(zip(table.texts("metric"), table.texts("value")))["error, stops"])
    assert stops == pytest.approx(
        hdr.metrics.stops_error(LIGHT, hdr.read(tmp_path / "a.jpg")), 1e-3
    )
    assert {"stops", "daly", "delta-e", "s-cielab"} < set(window.kinds)


def test_batch(window, tmp_path):
    widget = window.dock("Batch")
    widget.root.value, widget.out.value = jpeg_folder(tmp_path / "in"), tmp_path / "out"
    assert window.run(widget).table.texts("status") == ["done"]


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


def test_the_probe_shows_the_merges_numbers_and_the_simulator_its_error(window):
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
    assert len(widget.plot.figure.axes) == 4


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
    for step, (lesson, kinds) in enumerate(zip(LESSONS, expected, strict=True)):
        assert set(window.kinds) == {None, *kinds} and lesson.title in widget.title.text()
        assert [layer for layer in window.viewer.layers if layer.visible][-1] is not own
        if 0 < step < 6:  # what is said to fail must be further from the truth
            sound = float(widget.status.text().split("off by ")[-1].split()[0])
            widget.broken.native.click()
            assert float(window.wait(widget).status.text().split("off by ")[-1].split()[0]) > sound
        widget.next.native.click()
        window.wait(widget)
    widget.back.native.click()
    assert window.wait(widget).step == 6
    assert own.visible and window.viewer.layers[0] is own

import numpy as np
import pytest

import napari_hdr as hdr
from napari_hdr.formats.registry import read_stored


def shoot(window, scene, **settings):
    simulator = window.dock("Simulator")
    simulator.scene.value = scene
    simulator.settings.values = settings
    window.run(simulator)


def test_a_simulated_camera_is_measured_mapped_and_saved(window, tmp_path):
    widget = window.dock("Characterise")
    assert "Choose darks" in window.run(widget).status.text()
    widget.simulator.expand(animate=False)
    window.press(widget, "Shoot and measure")
    assert sorted(window.kinds) == ["bad-pixels", "dark-current", "offset", "sensitivity"]
    assert window["sensitivity"].data[window["bad-pixels"].data == 0].std() == pytest.approx(
        0.01, 0.1
    )
    assert widget.table.texts("true")[0] == "0.3327"
    assert widget.table.texts("measured")[0].startswith("0.33")
    assert [axes.get_title() for axes in widget.plot.figure.axes] == [
        "photon transfer",
        "linearity",
    ]
    window.press(widget, "Save camera…", tmp_path / "camera.toml")
    assert hdr.MeasuredCamera.load(tmp_path / "camera.toml").gain == widget.camera.gain


def test_a_plan_is_plotted_saved_and_forgotten_when_its_aim_changes(window, tmp_path):
    shoot(window, "cells", curve="linear", bits=12, exposures=4, stops=3.0)
    window.run("Merge")
    widget = window.run("Plan")
    assert widget.plan.times == hdr.plan_exposures(window.result("radiance")).times
    labels = [line.get_label() for line in widget.plot.figure.axes[0].lines]
    assert labels == ["taken", "planned", "aim"]
    window.press(widget, "Save times…", tmp_path / "times.txt")
    assert (tmp_path / "times.txt").read_text().split("\n")[2] == repr(widget.plan[0])
    widget.settings.set("snr", 50)
    assert widget.plan is None
    window.press(widget, "Draw a region")
    widget.region.layer.add_rectangles([[[0, 0], [15, 15]]])
    merged, corner = (
        window.result("radiance"),
        widget.region.layer.to_masks(window["radiance"].data.shape[-2:])[0],
    )
    expected = hdr.plan_exposures(merged, 50, region=corner).times
    assert window.run(widget).plan.times == expected != hdr.plan_exposures(merged, 50).times


def test_a_fisheye_from_a_drawn_circle_to_lux(window, tmp_path):
    shoot(window, "room", fisheye="equisolid", exposures=9)
    pipeline = window.run("Pipeline")
    lens = window.dock("Lens")
    lens.settings.set("projection", "equisolid")
    window.run(lens)
    np.testing.assert_allclose(window.result("lens").circle, [239.5, 359.5, 228], atol=0.6)
    assert window["lens"].translate.tolist() == window["tonemapped"].translate.tolist()
    np.testing.assert_allclose(window["lens"].translate, [12, 132], atol=1)

    window.press(lens, "Draw the circle")
    lens.drawn.add_ellipses(np.array([[240, 360], [220, 220]]))
    assert lens.job.settings("lens")["circle"] == "240.0 360.0 220.0"
    window.run(lens)
    window.viewer.layers.remove(lens.drawn)

    measure = window.dock("Measure")
    measure.source.layer = window["lens"]
    window.run(measure)
    measure.lux.value = 800
    window.press(measure, "Calibrate on lux")
    window.qtbot.waitUntil(lambda: bool(measure.measured) and measure.settled, timeout=60_000)
    assert measure.table.texts("illuminance, lx")[0].startswith("800 ±")
    assert measure.legend.figure.axes[0].get_xlabel() == "luminance, cd/m²"

    window.press(pipeline, "Save radiance…", tmp_path / "a.hdr")
    assert "800 lx" in pipeline.status.text()
    assert hdr.illuminance(read_stored(tmp_path / "a.hdr")) == pytest.approx(800, rel=0.005)


def test_a_fisheye_in_a_file_is_corrected_and_measured(window, tmp_path):
    hdr.write(tmp_path / "sky.exr", 10.0 * (np.hypot(*np.ogrid[-100:100, -150:150]) < 80))
    window.viewer.open(tmp_path / "sky.exr", plugin="napari-hdr")
    lens = window.dock("Lens")
    lens.settings.set("projection", "equidistant")
    window.run(lens)
    measure = window.run("Measure")
    assert measure.measured[0]["illuminance"] == pytest.approx(10 * np.pi, rel=0.003)
    measure.lux.value = 314.16
    window.press(measure, "Calibrate on lux")
    window.qtbot.waitUntil(lambda: bool(measure.measured) and measure.settled, timeout=60_000)
    assert measure.measured[0]["mean"] == pytest.approx(100, rel=0.01)
    assert measure.measured[0]["illuminance"] == pytest.approx(314.16, rel=1e-4)

"""Any stage is one click away."""

import threading

import numpy as np
import pytest
from cameras import gamma_frames, scene

from napari_hdr.plugin import deferred

AS_THE_PIPELINE = {"wanted": ["mtb", "weights"], "shown": ["tonemapped"]}
STRIP = {
    "exposures": "exposures",
    "bitmaps": "mtb",
    "aligned": "aligned",
    "weights": "weights",
    "ghost variance": "ghost-variance",
    "uncertainty": "relative-uncertainty",
    "radiance": "radiance",
    "picture": "tonemapped",
}


def test_the_strip_shows_each_stage_alone_with_a_caption_only_over_exposures(opened, painted):
    pipeline = opened.run("Pipeline")
    for title, kind in STRIP.items():
        opened.press(pipeline, title)
        assert opened.in_view == [kind] and pipeline.strip.reading.text()
        assert opened.caption.startswith("exposure") == (opened[kind].ndim == 3)
    opened.press(pipeline, "weights")
    heaviest = opened.result("radiance").weights.mean((1, 2, 3)).argmax()
    assert opened.viewer.dims.current_step[0] == heaviest != 1  # where napari starts the slider
    opened.press(pipeline, "uncertainty")
    pipeline.strip.relative.click()
    assert opened.in_view == ["uncertainty"]


def test_an_eye_brings_its_layer_into_view_and_then_the_picture_back(model):
    model.run([model.viewer.add_image(gamma_frames(scene(48, 64)))], "tonemap", **AS_THE_PIPELINE)
    model.viewer.layers.pop(0)
    assert np.ptp(model["weights"].thumbnail[8:24, :, :3], (0, 1)).max() > 50
    model["weights"].visible = True
    assert model.in_view == ["weights"]
    model["weights"].visible = False
    assert model.in_view == ["tonemapped"]
    own = model.viewer.add_image(np.ones((48, 64)))
    model["mtb"].visible = True
    assert own.visible and model.in_view == [None, "mtb"]


def test_a_slow_layer_is_seen_coarse_before_it_is_computed(opened, monkeypatch):
    monkeypatch.setattr(deferred, "_QUICK", 0)
    opened.run("Pipeline")
    layer, go_on = opened["weights"], threading.Event()
    whole = opened.result("radiance").weights.mean(-1)
    monkeypatch.setattr(layer.data, "_compute", lambda: go_on.wait(60) and whole)
    layer.visible = True
    coarse = layer.data[2]
    go_on.set()
    np.testing.assert_allclose(coarse, whole[2], atol=1e-5)
    opened.qtbot.waitUntil(lambda: layer.data is whole, timeout=60_000)


def test_pointing_at_the_picture_reads_the_radiance(opened):
    opened.run("Pipeline")
    opened.point_at(0, 40, 50)
    opened.qtbot.waitUntil(lambda: "…" not in opened.caption, timeout=60_000)
    value, _, sigma, unit = opened.caption.split()
    merged, weights = opened.result("radiance"), np.array([0.2126, 0.7152, 0.0722])
    assert float(value) == pytest.approx(merged.radiance[40, 50] @ weights, rel=1e-3)
    assert float(sigma) == pytest.approx(np.linalg.norm(merged.uncertainty[40, 50] * weights), 0.05)
    assert unit == "relative"
    opened.point_at(0, -40, 50)
    assert not opened.caption


def test_further_docks_open_as_tabs(window):
    docks = [(window.dock(name), window.docked)[1] for name in ("Pipeline", "Measure", "Export")]
    tabs_of = docks[0].parent().tabifiedDockWidgets
    window.qtbot.waitUntil(lambda: set(tabs_of(docks[0])) == set(docks[1:]))

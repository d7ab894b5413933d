"""Any stage is one click away."""

import threading

import numpy as np
import pytest

from napari_hdr.plugin import deferred
from napari_hdr.plugin.deferred import Coarse, Deferred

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


def test_the_strip_shows_each_stage_alone_with_a_caption_only_over_exposures(opened):
    pipeline = opened.run("Pipeline")
    for title, kind in STRIP.items():
        opened.press(pipeline, title)
        assert opened.in_view == [kind] and pipeline.strip.reading.text()
        assert opened.caption.startswith("exposure") == (opened[kind].ndim == 3)
    opened.press(pipeline, "uncertainty")
    pipeline.strip.relative.click()
    assert opened.in_view == ["uncertainty"]
    luminance = opened["radiance"].data @ [0.2126, 0.7152, 0.0722]
    ratio = 100 * opened["uncertainty"].data / luminance / opened["relative-uncertainty"].data
    assert np.median(ratio) == pytest.approx(1, abs=1e-3)


def test_an_eye_brings_its_layer_into_view_and_then_the_picture_back(opened):
    opened.run("Pipeline")
    assert np.ptp(opened["weights"].thumbnail[8:24, :, :3], (0, 1)).max() > 50
    opened["weights"].visible = True
    assert opened.in_view == ["weights"]
    opened["weights"].visible = False
    assert opened.in_view == ["tonemapped"]
    own = opened.viewer.add_image(np.ones((120, 160)))
    opened["mtb"].visible = True
    assert own.visible and opened.in_view == [None, "mtb"]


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


def test_a_coarse_plane_is_enlarged_for_any_slice():
    def plane(index):
        return 100 * index[0] + np.arange(12).reshape(2, 2, 3)

    data = Deferred(None, (2, 5, 4, 6), cost=10**9, coarse=Coarse(plane, 1))
    data.in_background = lambda: True
    assert data[1, 3, 2].tolist() == [309, 309, 310, 310, 311, 311]
    assert data[0:1, 4:5, :, 5].tolist() == [[[402, 402, 405, 405]]]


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

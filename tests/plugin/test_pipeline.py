import dask.array as da
import numpy as np
import pytest
from cameras import TIMES, gamma_frames, jpeg_folder, linear_frames, scene
from npe2 import PluginManifest
from PIL import Image

import napari_hdr as hdr
from napari_hdr.formats.pictures import quantised
from napari_hdr.plugin import deferred, files

PHOTOGRAPH = hdr.Recipe.preset("photograph")
STAGES = {
    "exposures",
    "mtb",
    "exclusion",
    "weights",
    "ghost-variance",
    "radiance",
    "tonemapped",
}


def test_every_widget_fits_a_small_screen_and_gives_a_hint_in_an_empty_viewer(window, painted):
    for entry in PluginManifest.from_distribution("napari-hdr").contributions.widgets:
        widget = window.dock(entry.display_name)
        assert widget.status.text(), entry.display_name
        if entry.display_name not in ("Simulator", "Tour", "Probe"):
            assert window.run(widget).status.text() == widget.hint, entry.display_name
        assert widget.native.minimumSizeHint().height() < 400
        assert widget.page.widget().minimumSizeHint().width() <= 320, entry.display_name
        window.viewer.window.remove_dock_widget(window.docked)


def test_run_gives_every_stage_and_pythons_numbers(opened, tmp_path):
    widget = opened.dock("Pipeline")
    widget.run_button.native.click()
    assert not widget.run_button.enabled
    opened.wait(widget)
    assert set(opened.kinds) == STAGES and opened.kinds[-1] == "tonemapped"
    assert opened.viewer.dims.axis_labels[0] == "exposure"

    expected, weights = hdr.run(tmp_path / "in", PHOTOGRAPH), opened["weights"]
    np.testing.assert_array_equal(opened["tonemapped"].data, quantised(expected.picture.image))
    assert not weights.visible and not weights.data.ready
    weights.visible = True
    np.testing.assert_array_equal(weights.data, expected.merged.weights.mean(-1))

    layers, recipe = (
        list(opened.viewer.layers),
        hdr.Recipe(tonemap={"operator": "reinhard", "key": 0.12345}),
    )
    widget.recipe = recipe
    opened.run(widget)
    assert set(opened.viewer.layers) == set(layers)
    np.testing.assert_array_equal(
        opened.result("tonemapped").image, hdr.run(tmp_path / "in", recipe).picture.image
    )
    assert opened["tonemapped"].metadata["hdr"]["settings"]["tonemap"]["key"] == 0.12345


def test_a_users_layers_work_keep_their_scale_and_are_never_changed(window, tmp_path):
    viewer = window.viewer
    layers = viewer.open(
        sorted(jpeg_folder(tmp_path).iterdir())[::-1],
        plugin="napari",
        scale=(2, 2),
        translate=(5, 7),
        units="um",
    )
    before = [layer.data.copy() for layer in layers]
    viewer.layers.selection = layers
    widget = window.run("Pipeline")
    radiance = window["radiance"]
    np.testing.assert_array_equal(radiance.data, hdr.run(tmp_path, PHOTOGRAPH).radiance)
    assert (radiance.scale.tolist(), radiance.translate.tolist(), radiance.units) == (
        [2, 2],
        [5, 7],
        layers[0].units,
    )
    copy = viewer.add_image(radiance.data, metadata=radiance.as_layer_data_tuple()[1]["metadata"])
    kept = copy.data
    widget.forms["merge"].set("weighting", "hat")
    window.run(widget)
    assert copy.data is kept and radiance.data is not kept
    assert all(
        x.visible and not x.metadata and (x.data == old).all() for x, old in zip(layers, before)
    )


def test_a_lazy_stack_with_its_exposures_on_any_axis(window):
    stack = da.from_array(np.stack([linear_frames(scene(rgb=False))] * 5), (1, 1, -1, -1))
    window.viewer.add_image(stack, scale=(3, 1, 0.5, 0.5))
    widget = window.run("Bracket")
    assert "which is the exposure" in widget.status.text()
    widget.settings.values = {"axis": "1", "times": "1 4 16 64 ms"}
    window.run(widget)
    window.run("Pipeline")
    assert isinstance(window["radiance"].data, da.Array)
    assert window["radiance"].scale.tolist() == [3, 0.5, 0.5]


def test_a_multiscale_layer_is_taken_at_its_finest(model):
    frames = gamma_frames(scene(48, 64))
    layer = model.viewer.add_image([frames, frames[:, ::2, ::2]], multiscale=True)
    model.run([layer], "merge", shown=["radiance"])
    assert model["radiance"].data.shape == frames.shape[1:]


def test_a_large_intermediate_is_computed_behind_the_window(opened, monkeypatch):
    monkeypatch.setattr(deferred, "_QUICK", 0)
    opened.press(opened.run("Pipeline"), "uncertainty")
    layer = opened["relative-uncertainty"]
    opened.qtbot.waitUntil(lambda: isinstance(layer.data, np.ndarray), timeout=60_000)
    assert layer.data.min() > 0 and layer.colorbar.visible
    assert layer.contrast_limits[1] > np.median(layer.data)


def test_cancelling_deleting_renaming_and_closing_do_no_harm(opened, painted):
    widget = opened.dock("Pipeline")
    widget.run()
    widget.runner.cancel_button.native.click()
    assert (opened.wait(widget).status.text(), opened.kinds) == ("Cancelled.", ["exposures"])
    opened.run(widget)
    opened["tonemapped"].name = "<b>mine</b>"
    widget.run()
    opened.viewer.layers.remove(opened["radiance"])
    opened.wait(widget)
    assert sorted(opened.kinds) == sorted([*STAGES, "tonemapped"])
    assert opened["tonemapped"].name == "<b>mine</b>"
    widget.run()
    opened.viewer.window.remove_dock_widget(opened.docked)
    opened.viewer.layers.clear()
    opened.qtbot.waitUntil(lambda: widget.runner.task is None, timeout=60_000)
    opened.qtbot.wait(300)
    assert not opened.kinds


def test_two_widgets_at_once(opened, tmp_path):
    widgets = [opened.dock(name) for name in ("Merge", "Align")]
    for widget in widgets:
        widget.run()
    for widget in widgets:
        opened.wait(widget)
    np.testing.assert_array_equal(
        opened["radiance"].data, hdr.run(tmp_path / "in", PHOTOGRAPH).radiance
    )


def test_the_file_menu(opened, tmp_path):
    opened.run("Pipeline")
    opened["radiance"].save(str(tmp_path / "a.hdr"))
    opened["tonemapped"].save(str(tmp_path / "a.jpg"), plugin="napari-hdr")
    assert (
        np.abs(np.float32(Image.open(tmp_path / "a.jpg")) - opened["tonemapped"].data).mean() < 2.5
    )
    opened["tonemapped"].save(str(tmp_path / "a.png"), plugin="napari")
    np.testing.assert_array_equal(Image.open(tmp_path / "a.png"), opened["tonemapped"].data)
    (back,) = opened.viewer.open(tmp_path / "a.hdr", plugin="napari-hdr")
    np.testing.assert_allclose(back.data, opened["radiance"].data, 0.05)
    counts = linear_frames(scene(rgb=False), TIMES[:1])[0]
    opened.viewer.add_image(counts).save(str(tmp_path / "own.tif"))
    np.testing.assert_array_equal(Image.open(tmp_path / "own.tif"), counts)


@pytest.mark.parametrize(
    ("name", "content"),
    [("a.hdr", b"ENVI\nsamples = 3"), ("b.hdr", b"\x5c\x01\0\0"), ("a.jpg", b""), ("a.tif", b"")],
)
def test_the_reader_leaves_other_files_alone(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    assert files.get_reader(str(tmp_path / name)) is None


def test_each_sample_opens(model):
    for key in "room", "hand-held", "night", "cells":
        (layer,) = model.viewer.open_sample("napari-hdr", key)
        assert layer.data is layer.metadata["hdr"]["bracket"].frames

"""White balance by a click, and a reference in the middle of a pair."""

from types import SimpleNamespace

import numpy as np
from cameras import LUMA, scene


def test_a_click_makes_what_lies_under_it_grey(window):
    light = (scene() @ LUMA)[..., None] * np.float32([1.4, 1, 0.6])
    window.viewer.add_image(light, rgb=True, scale=(2, 2))
    widget = window.run("Tone map")
    assert np.ptp(window.result("tonemapped").image, axis=-1).mean() > 0.08
    window.press(widget, "Pick grey")
    for callback in list(window.viewer.mouse_drag_callbacks):
        callback(window.viewer, SimpleNamespace(position=(200, 300)))
    window.wait(widget)
    assert widget.settings.values["grey"] == "100 150"
    assert np.ptp(window.result("tonemapped").image, axis=-1).max() < 0.005


def test_each_scene_has_its_own_reference(window, tmp_path):
    layers = [window.viewer.add_image(scene(seed=n), rgb=True) for n in range(2)]
    window.viewer.layers.selection = set(layers)
    widget = window.dock("Experiment")
    widget.file.value, widget.model.value = tmp_path / "answers.csv", "linear"
    widget.repeats.value = 2
    booth = window.run(widget).booth
    assert len(booth.run.trials) == 2 * 2 * 3  # repeats, scenes, and pairs of three operators
    middles = {t.scene: booth.pictures(t)[1].tobytes() for t in booth.run.trials}
    assert "like the middle" in booth.question and len(set(middles.values())) == 2
    booth.close()

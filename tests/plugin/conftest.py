import os
import sys

import pytest
from cameras import jpeg_folder


class Window:
    """A real viewer, driven as a person would."""

    def __init__(self, viewer, qtbot):
        self.viewer, self.qtbot = viewer, qtbot

    def dock(self, name):
        self.docked, widget = self.viewer.window.add_plugin_dock_widget("napari-hdr", name)
        return widget

    def wait(self, widget):
        self.qtbot.waitUntil(lambda: getattr(widget, "settled", not widget.busy), timeout=120_000)
        assert "our fault" not in widget.status.text()
        return widget

    def run(self, widget):
        widget = self.dock(widget) if isinstance(widget, str) else widget
        widget.run_button.native.click()
        return self.wait(widget)

    @property
    def kinds(self):
        return [layer.metadata.get("hdr", {}).get("kind") for layer in self.viewer.layers]

    def __getitem__(self, kind):
        return self.viewer.layers[self.kinds.index(kind)]


@pytest.fixture
def window(request):
    if sys.platform == "linux" and not {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys():
        pytest.skip("There is no display. `make test` provides one.")
    import napari

    qtbot = request.getfixturevalue("qtbot")
    viewer = napari.Viewer()
    yield Window(viewer, qtbot)
    viewer.close()


@pytest.fixture
def opened(window, tmp_path):
    """With a bracket of JPEG files dropped on it."""
    window.viewer.open(jpeg_folder(tmp_path / "in"), plugin="napari-hdr")
    return window

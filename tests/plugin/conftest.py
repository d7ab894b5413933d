import os
import sys
from types import SimpleNamespace

import pytest
from cameras import jpeg_folder


class Window:
    """A real viewer, driven as a person would."""

    def __init__(self, viewer, qtbot, monkeypatch):
        from qtpy.QtWidgets import QFileDialog

        self.viewer, self.qtbot = viewer, qtbot
        self.answer = ""  # to the next file dialog
        self.offered = ""  # the name that the last one started with

        def save(parent, title, name, patterns):
            self.offered = name
            return str(self.answer), patterns.split(";;")[0]

        monkeypatch.setattr(QFileDialog, "getSaveFileName", save)
        monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: ([str(self.answer)], ""))
        monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(self.answer))

    def buttons(self, widget):
        from qtpy.QtWidgets import QPushButton

        found = widget.native.findChildren(QPushButton)
        return {b.text(): b for b in found if b.isVisibleTo(widget.native) and b.isEnabled()}

    def press(self, widget, text, answer=""):
        self.answer = answer
        self.buttons(self.wait(widget))[text].click()
        return self.wait(widget)

    def choose(self, control, value):
        control.value = value
        control.native.activated.emit(control.native.currentIndex())

    def point_at(self, *position):
        for callback in self.viewer.mouse_move_callbacks:
            callback(self.viewer, SimpleNamespace(position=position))

    @property
    def caption(self):
        return self.viewer.canvas.overlays.text.text

    @property
    def in_view(self):
        return [kind for kind, layer in zip(self.kinds, self.viewer.layers) if layer.visible]

    def result(self, kind):
        return self[kind].metadata["hdr"]["result"]

    def dock(self, name):
        self.docked, widget = self.viewer.window.add_plugin_dock_widget("napari-hdr", name)
        return widget

    def wait(self, widget):
        self.qtbot.waitUntil(lambda: getattr(widget, "settled", not widget.busy), timeout=90_000)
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
def window(request, monkeypatch):
    if sys.platform == "linux" and not {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys():
        pytest.skip("There is no display. `make test` provides one.")
    import napari

    qtbot = request.getfixturevalue("qtbot")
    viewer = napari.Viewer()
    yield Window(viewer, qtbot, monkeypatch)
    viewer.close()


@pytest.fixture
def opened(window, tmp_path):
    """With a bracket of JPEG files dropped on it."""
    window.viewer.open(jpeg_folder(tmp_path / "in"), plugin="napari-hdr")
    return window

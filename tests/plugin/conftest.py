import gc
import os
import sys
from types import SimpleNamespace

import pytest
from cameras import jpeg_folder


class Layers:
    """A viewer's layers, by their kinds."""

    def __init__(self, viewer):
        self.viewer = viewer

    @property
    def kinds(self):
        return [layer.metadata.get("hdr", {}).get("kind") for layer in self.viewer.layers]

    def __getitem__(self, kind):
        return self.viewer.layers[self.kinds.index(kind)]

    @property
    def in_view(self):
        return [kind for kind, layer in zip(self.kinds, self.viewer.layers) if layer.visible]

    def result(self, kind):
        return self[kind].metadata["hdr"]["result"]

    @property
    def caption(self):
        return self.viewer.canvas.overlays.text.text


class Model(Layers):
    """A viewer with no window, for what needs no widget. It takes a small part of the time."""

    def run(self, layers, stage, **choice):
        from napari_hdr.plugin.layers import publish
        from napari_hdr.plugin.running import job_work

        outcome = job_work(self.viewer, layers, stage, describe=lambda _: [], **choice)()
        publish(self.viewer, outcome.specs, outcome.outdated)
        outcome.delivered()


class Window(Layers):
    """A real viewer, driven as a person would."""

    def __init__(self, viewer, qtbot, monkeypatch):
        from qtpy.QtWidgets import QFileDialog

        super().__init__(viewer)
        self.qtbot = qtbot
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


@pytest.fixture
def model():
    from napari.components import ViewerModel
    from npe2 import PluginManager

    PluginManager.instance().discover()  # as a window does when it opens
    return Model(ViewerModel())


@pytest.fixture
def qt(request):
    if sys.platform == "linux" and not {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys():
        pytest.skip("There is no display. `make test` provides one.")
    return request.getfixturevalue("qtbot")


def _strip(viewer):
    """Drawing napari's own canvas, layer list and controls, in its theme, is much of the time."""
    from napari.qt import QtViewer
    from qtpy.QtWidgets import QApplication

    views = [view for top in QApplication.topLevelWidgets() for view in top.findChildren(QtViewer)]
    (view,) = [view for view in views if view.viewer is viewer]
    view.window().setStyleSheet("")
    for part in view.canvas.native, view.dockLayerList.widget(), view.dockLayerControls.widget():
        part.hide()


@pytest.fixture(scope="package")
def _thawed_afterwards():
    yield
    gc.unfreeze()


@pytest.fixture
def window(request, qt, monkeypatch, _thawed_afterwards):
    import napari

    # napari collects garbage whenever a layer goes. Let that pass over all that is older.
    gc.collect()
    gc.freeze()
    viewer = napari.Viewer(show=False)
    if "painted" not in request.fixturenames:
        _strip(viewer)
    viewer.show()
    yield Window(viewer, qt, monkeypatch)
    viewer.close()


@pytest.fixture
def painted():
    """The window as a user has it: for tests of layout, and to put layers through OpenGL."""


@pytest.fixture
def opened(window, tmp_path):
    """With a bracket of JPEG files dropped on it."""
    window.viewer.open(jpeg_folder(tmp_path / "in"), plugin="napari-hdr")
    return window

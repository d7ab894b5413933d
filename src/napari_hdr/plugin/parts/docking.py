"""Our docks share one place, as tabs."""

from collections.abc import Callable

import napari
from magicgui import widgets
from qtpy.QtCore import QEvent, QObject, Qt
from qtpy.QtWidgets import QDockWidget, QTabWidget, QWidget

PLUGIN = "napari-hdr"
_MARK = "hdr"  # a Qt property of our docks
# The widgets by task, in the order of the menus.
TASKS = {
    "One stage at a time": ("Bracket", "Align", "Response", "Merge", "Ghosts", "Flare", "Lens"),
    "The look": ("Tone map", "Finish"),
    "Numbers": ("Measure", "Compare", "Experiment"),
    "Before the shot": ("Characterise", "Plan"),
    "Files": ("Open", "Export", "Batch"),
    "Learning": ("Tour", "Simulator", "Probe"),
}


class Docking(QObject):
    """Follows a widget in and out of its dock. napari may never delete one that was closed."""

    def __init__(self, widget: QWidget, undocked: Callable[[], None]) -> None:
        super().__init__(widget)
        self._undocked = undocked
        widget.installEventFilter(self)

    def eventFilter(self, widget: QWidget, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ParentChange:
            dock = widget.parent()
            if dock is None:
                self._undocked()
            elif isinstance(dock, QDockWidget):
                dock.dockLocationChanged.connect(self._placed)
        return False

    def _placed(self, area: Qt.DockWidgetArea) -> None:
        """Join our other docks as a tab. Only the first time, so that it can be pulled out."""
        dock = self.parent().parent()
        if dock is None or dock.property(_MARK):
            return
        window = dock.parent()
        ours = [
            other
            for other in window.findChildren(QDockWidget)
            if other.property(_MARK)
            and window.dockWidgetArea(other) == area
            and not (other.isFloating() or _was_closed(other))
        ]
        dock.setProperty(_MARK, True)
        if ours:
            window.setTabPosition(area, QTabWidget.TabPosition.South)
            window.tabifyDockWidget(ours[-1], dock)
            dock.show()
            dock.raise_()


def _was_closed(dock: QDockWidget) -> bool:
    """One that was only just added is hidden too, until the window next draws."""
    return dock.isHidden() and dock.testAttribute(Qt.WidgetAttribute.WA_WState_ExplicitShowHide)


def open_widget(viewer: napari.Viewer, name: str) -> widgets.Container:
    """In front, whether or not it was open. The menu's docks and Python's have other titles."""
    widget = viewer.window.dock_widgets.get(f"{name} (HDR)")
    if widget is None:
        _, widget = viewer.window.add_plugin_dock_widget(PLUGIN, name)
    dock = widget.native.parent()
    dock.show()
    dock.raise_()
    return widget

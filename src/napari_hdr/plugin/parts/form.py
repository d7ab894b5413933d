"""Controls made from the declarations of settings."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from magicgui import widgets
from psygnal import Signal
from qtpy.QtCore import Qt
from qtpy.QtGui import QColor, QIcon, QPainter, QPixmap, QShowEvent
from qtpy.QtWidgets import QComboBox, QFormLayout, QSizePolicy, QVBoxLayout, QWidget
from superqt import QCollapsible

from ...core.errors import HdrError
from ...core.settings import Setting
from ...pipeline.stages import STAGES
from .controls import tooltip

_SLIDER_REACH = 1000  # a wider range is typed


def rows() -> tuple[QWidget, QFormLayout]:
    holder = QWidget()
    layout = QFormLayout(holder)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setVerticalSpacing(4)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    return holder, layout


def add_row(layout: QFormLayout, label: str, control: widgets.Widget, help: str) -> Any:
    """A control may shrink, so that a long name in it never widens the dock."""
    control.tooltip = tooltip(help)
    control.native.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
    control.native.setMinimumWidth(130)
    if isinstance(control.native, QComboBox):
        control.native.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
    layout.addRow(label, control.native)
    if text := layout.labelForField(control.native):
        text.setToolTip(control.tooltip)
    return control


def _arrow(symbol: str) -> QIcon:
    """In a grey that shows on both of napari's themes."""
    pixmap = QPixmap(16, 16)
    pixmap.fill(Qt.GlobalColor.transparent)
    painter = QPainter(pixmap)
    painter.setPen(QColor("#8a8f98"))
    painter.drawText(pixmap.rect(), Qt.AlignmentFlag.AlignCenter, symbol)
    painter.end()
    return QIcon(pixmap)


def fold(title: str, content: QWidget) -> QCollapsible:
    folded = QCollapsible(title, expandedIcon=_arrow("▼"), collapsedIcon=_arrow("▶"))
    folded.setDuration(0)
    folded.layout().setContentsMargins(0, 0, 0, 0)
    folded.content().layout().setContentsMargins(4, 0, 0, 0)
    folded.addWidget(content)
    folded.collapse(animate=False)
    # Once open it must follow its content, which may grow.
    folded.toggled.connect(lambda is_open: is_open and folded.content().setMaximumHeight(10_000))
    return folded


def _control(setting: Setting, value: Any, changed: Callable[[Any], None]) -> widgets.Widget:
    about, kind = setting.about, setting.kind
    if setting.choices:
        control = widgets.ComboBox(choices=setting.choices, value=value)
    elif kind is bool:
        control = widgets.CheckBox(value=value)
    elif kind is Path:
        control = widgets.FileEdit(value=value or "")
        control.choose_btn.text = "…"
        control.line_edit.changed.connect(
            lambda text: changed(text.strip() if text.strip() not in ("", ".") else None)
        )
        control.line_edit.value = value or ""
        return control
    elif (
        kind is float
        and about.high <= _SLIDER_REACH
        and (setting.default is not None or about.common)
    ):
        start = next(v for v in (value, about.typical, about.low) if v is not None)
        slider = widgets.FloatSlider(
            value=start, min=about.low, max=about.high, step=0.001 if about.high <= 1 else 0.01
        )
        slider.changed.connect(changed)
        if setting.default is not None:
            return slider
        automatic = widgets.CheckBox(value=value is None, text="auto")
        automatic.changed.connect(lambda on: changed(None if on else slider.value))
        slider.changed.connect(lambda _: setattr(automatic, "value", False))
        control = widgets.Container(widgets=[automatic, slider], layout="horizontal", labels=False)
        control.margins = (0, 0, 0, 0)
        return control
    elif kind is int and setting.default is not None:
        control = widgets.SpinBox(value=value, min=about.low, max=about.high)
    else:
        control = widgets.LineEdit(value="" if value is None else str(value))
        control.native.setPlaceholderText(
            about.unset if setting.default is None else str(setting.default)
        )
        control.changed.connect(lambda text: changed(_typed(setting, text.strip())))
        return control
    control.changed.connect(changed)
    return control


def _typed(setting: Setting, text: str) -> Any:
    """Text that is no number stays text, and is refused by name when it is used."""
    try:
        return (
            setting.kind(text if setting.kind is str else text.replace(",", "."))
            if text
            else setting.default
        )
    except ValueError:
        return text


class _Holder(QWidget):
    def __init__(self, shown: Callable[[], None]) -> None:
        super().__init__()
        self._shown = shown

    def showEvent(self, event: QShowEvent) -> None:
        self._shown()
        super().showEvent(event)


class Form:
    """Common settings first and the rest folded. `settings` may depend on the values so far."""

    changed = Signal()

    def __init__(
        self,
        settings: Callable[[Mapping[str, Any]], Mapping[str, Setting]],
        chooser: str = "",
        *,
        flat: bool = False,
        without: Iterable[str] = (),
    ) -> None:
        self.without = tuple(without)
        self._all_settings = settings
        self._chooser = chooser
        self._flat = flat
        self._values: dict[str, Any] = {}
        self._controls: dict[str, Any] = {}
        self._stale = True  # controls are made only once they are seen, or asked for
        self._more: QCollapsible | None = None
        self.native, self._shown = _Holder(self._build), QWidget()
        layout = QVBoxLayout(self.native)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._shown)

    @classmethod
    def for_stage(
        cls, name: str, without: Iterable[str] = ("enabled",), flat: bool = False
    ) -> "Form":
        return cls(STAGES[name].settings, STAGES[name].chooser, flat=flat, without=without)

    def _settings(self, values: Mapping[str, Any]) -> dict[str, Setting]:
        return {k: s for k, s in self._all_settings(values).items() if k not in self.without}

    @property
    def controls(self) -> dict[str, Any]:
        self._build()
        return self._controls

    @property
    def typed(self) -> dict[str, Any]:
        """Exactly as they were set, whatever a slider's precision."""
        known = self._settings(self._values)
        return {name: self._values.get(name, setting.default) for name, setting in known.items()}

    @property
    def values(self) -> dict[str, Any]:
        """Raises for a wrong one."""
        known = self._settings(self._values)
        return {name: known[name].check(value) for name, value in self.typed.items()}

    @values.setter
    def values(self, values: Mapping[str, Any]) -> None:
        self.show(values)
        self.changed.emit()

    def show(self, values: Mapping[str, Any]) -> None:
        """Take values that were set elsewhere, without a signal."""
        before, self._values = self.typed, dict(values)
        self._stale = self._stale or self.typed != before
        if self.native.isVisible():
            self._build()

    def set(self, name: str, value: Any) -> None:
        if name not in self.typed:
            raise HdrError(f"There is no setting {name!r} here.")
        values = self._values
        if name == self._chooser:  # another choice drops the old one's own settings
            old, new = self._settings(values), self._settings({name: value})
            values = {k: v for k, v in values.items() if old.get(k) is new.get(k)}
        self.values = values | {name: value}

    def _build(self) -> None:
        if not self._stale:
            return
        self._stale = False
        (front, common), (back, rest) = rows(), rows()
        self._retired, self._controls = self._controls, {}  # one may be sending this change
        for name, setting in self._settings(self._values).items():
            control = _control(setting, self.typed[name], partial(self._edited, name))
            layout = common if setting.about.common or self._flat else rest
            self._controls[name] = add_row(
                layout, name.replace("_", " "), control, setting.about.help
            )
        was_open = self._more is not None and self._more.isExpanded()
        self._more = fold("More", back) if rest.rowCount() else None
        if self._more is not None:
            common.addRow(self._more)
            if was_open:
                self._more.expand(animate=False)
        self.native.layout().replaceWidget(self._shown, front)
        self._shown.hide()
        self._shown.deleteLater()
        self._shown = front
        front.show()

    def _edited(self, name: str, value: Any) -> None:
        if name not in self._controls:  # it is still being made
            return
        if name == self._chooser:
            self.set(name, value)
        else:
            self._values[name] = value
            self.changed.emit()

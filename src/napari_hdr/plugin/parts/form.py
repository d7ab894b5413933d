"""Controls made from the declarations of settings."""

import html
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from magicgui import widgets
from psygnal import Signal
from qtpy.QtWidgets import QComboBox, QFormLayout, QSizePolicy, QVBoxLayout, QWidget
from superqt import QCollapsible

from ...core.errors import HdrError
from ...core.settings import Setting
from ...pipeline.stages import STAGES

_SLIDER_REACH = 1000  # a wider range is typed


def tooltip(text: str) -> str:
    return f"<p>{html.escape(text)}</p>"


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


def fold(title: str, content: QWidget) -> QCollapsible:
    folded = QCollapsible(title, expandedIcon="▼", collapsedIcon="▶")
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
            "automatic" if setting.default is None else str(setting.default)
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


class Form:
    """Common settings first and the rest folded. `settings` may depend on the values so far."""

    changed = Signal()

    def __init__(
        self,
        settings: Callable[[Mapping[str, Any]], Mapping[str, Setting]],
        chooser: str = "",
        *,
        flat: bool = False,
    ) -> None:
        self._settings, self._chooser, self._flat = settings, chooser, flat
        self._values: dict[str, Any] = {}
        self.controls: dict[str, Any] = {}
        self.native, self._shown = QWidget(), QWidget()
        layout = QVBoxLayout(self.native)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._shown)
        self._build()

    @classmethod
    def for_stage(
        cls, name: str, without: Iterable[str] = ("enabled",), flat: bool = False
    ) -> "Form":
        stage = STAGES[name]
        return cls(
            lambda values: {k: s for k, s in stage.settings(values).items() if k not in without},
            stage.chooser,
            flat=flat,
        )

    @property
    def values(self) -> dict[str, Any]:
        """Exactly as they were set, whatever a slider's precision. Raises for a wrong one."""
        known = self._settings(self._values)
        return {name: s.check(self._values.get(name, s.default)) for name, s in known.items()}

    @values.setter
    def values(self, values: Mapping[str, Any]) -> None:
        self._values = dict(values)
        self._build()
        self.changed.emit()

    def set(self, name: str, value: Any) -> None:
        if name not in self.controls:
            raise HdrError(f"There is no setting {name!r} here.")
        if name == self._chooser:
            old, new = self._settings(self._values), self._settings({name: value})
            self.values = {k: v for k, v in self._values.items() if old.get(k) is new.get(k)} | {
                name: value
            }
        else:
            self._values[name] = value
            self.changed.emit()

    def _build(self) -> None:
        (front, common), (back, rest) = rows(), rows()
        self._retired, self.controls = self.controls, {}  # one of them may be sending this change
        for name, setting in self._settings(self._values).items():
            self.controls[name] = None
            control = _control(
                setting,
                self._values.get(name, setting.default),
                partial(self._edited, name),
            )
            layout = common if setting.about.common or self._flat else rest
            self.controls[name] = add_row(
                layout, name.replace("_", " "), control, setting.about.help
            )
        if rest.rowCount():
            common.addRow(fold("More", back))
        self.native.layout().replaceWidget(self._shown, front)
        self._shown.hide()
        self._shown.deleteLater()
        self._shown = front

    def _edited(self, name: str, value: Any) -> None:
        if self.controls.get(name) is not None:
            self.set(name, value)

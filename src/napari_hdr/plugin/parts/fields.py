"""The control that suits a setting's declaration."""

from collections.abc import Callable
from pathlib import Path
from typing import cast

from magicgui import widgets

from ...core.settings import Setting

Changed = Callable[[object], None]
# All chosen by eye.
_SLIDER_REACH = 1000  # a wider range is typed
_FINE_STEP = 0.001  # of a slider that ends at 1 or below
_COARSE_STEP = 0.01


def control_for(setting: Setting, value: object, changed: Changed) -> widgets.Widget:
    """`changed` gets each new value, which is not yet checked."""
    if setting.choices:
        control = widgets.ComboBox(choices=setting.choices, value=value)
    elif setting.kind is bool:
        control = widgets.CheckBox(value=value)
    elif setting.kind is int and setting.default is not None:
        control = widgets.SpinBox(value=value, min=setting.about.low, max=setting.about.high)
    elif setting.kind is Path:
        return _file_field(value, changed)
    elif _suits_a_slider(setting):
        return _slider(setting, cast(float | None, value), changed)
    else:
        return _text_field(setting, value, changed)
    control.changed.connect(changed)
    return control


def path_in(text: str) -> str | None:
    """What a file's field names. magicgui shows an empty path as a dot."""
    text = text.strip()
    return None if text in ("", ".") else text


def _file_field(value: object, changed: Changed) -> widgets.FileEdit:
    control = widgets.FileEdit(value=value or "")
    control.choose_btn.text = "…"
    control.line_edit.changed.connect(lambda text: changed(path_in(text)))
    control.line_edit.value = value or ""
    return control


def _suits_a_slider(setting: Setting) -> bool:
    """One that is automatic by default needs a box beside it, which only a common one is worth."""
    if setting.kind is not float or setting.about.high > _SLIDER_REACH:
        return False
    return setting.default is not None or setting.about.common


def _slider(setting: Setting, value: float | None, changed: Changed) -> widgets.Widget:
    about = setting.about
    start = next(each for each in (value, about.typical, about.low) if each is not None)
    step = _FINE_STEP if about.high <= 1 else _COARSE_STEP
    slider = widgets.FloatSlider(value=start, min=about.low, max=about.high, step=step)
    slider.changed.connect(changed)
    if setting.default is not None:
        return slider
    automatic = widgets.CheckBox(value=value is None, text="auto")
    automatic.changed.connect(lambda on: changed(None if on else slider.value))
    slider.changed.connect(lambda _: setattr(automatic, "value", False))
    both = widgets.Container(widgets=[automatic, slider], layout="horizontal", labels=False)
    both.margins = (0, 0, 0, 0)
    return both


def _text_field(setting: Setting, value: object, changed: Changed) -> widgets.LineEdit:
    control = widgets.LineEdit(value="" if value is None else str(value))
    when_empty = setting.about.unset if setting.default is None else str(setting.default)
    control.native.setPlaceholderText(when_empty)
    control.changed.connect(lambda text: changed(typed_value(setting, text)))
    return control


def typed_value(setting: Setting, text: str) -> object:
    """Text that is no number stays text, and is refused by name when it is used."""
    text = text.strip()
    if not text:
        return setting.default
    if setting.kind is str:
        return text
    try:
        return setting.kind(text.replace(",", "."))
    except ValueError:
        return text

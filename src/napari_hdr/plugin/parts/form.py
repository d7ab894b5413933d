"""A form of controls, made from the declarations of settings."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial

from magicgui import widgets
from psygnal import Signal
from qtpy.QtGui import QShowEvent
from qtpy.QtWidgets import QVBoxLayout, QWidget
from superqt import QCollapsible

from ...core.errors import HdrError
from ...core.settings import Setting, settings_of
from ...pipeline.stages import STAGES
from ..types import Settings
from .controls import add_row, fold, rows
from .fields import control_for


class _Holder(QWidget):
    """It tells when it comes into view."""

    def __init__(self, shown: Callable[[], None]) -> None:
        super().__init__()
        self._shown = shown

    def showEvent(self, event: QShowEvent) -> None:
        self._shown()
        super().showEvent(event)


class Form:
    """Common settings first and the rest folded, unless it is `flat`.

    `settings` may depend on the value of the `chooser`, as a tone mapper's do on "operator".
    """

    changed = Signal()

    def __init__(
        self,
        settings: Callable[[Settings], Mapping[str, Setting]],
        chooser: str = "",
        *,
        flat: bool = False,
        without: Iterable[str] = (),
    ) -> None:
        self.without = tuple(without)
        self._all_settings = settings
        self._chooser = chooser
        self._flat = flat
        self._values: Settings = {}
        self._controls: dict[str, widgets.Widget] = {}
        self._retired: dict[str, widgets.Widget] = {}
        self._stale = True  # controls are made only once they are seen, or asked for
        self._more: QCollapsible | None = None
        self.native = _Holder(self._build)
        self._shown = QWidget()
        layout = QVBoxLayout(self.native)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._shown)

    @classmethod
    def for_stage(
        cls, name: str, without: Iterable[str] = ("enabled",), flat: bool = False
    ) -> "Form":
        return cls(STAGES[name].settings, STAGES[name].chooser, flat=flat, without=without)

    @classmethod
    def for_function(cls, function: Callable[..., object]) -> "Form":
        return cls(lambda _: settings_of(function))

    def _settings(self, values: Settings) -> dict[str, Setting]:
        return {k: s for k, s in self._all_settings(values).items() if k not in self.without}

    @property
    def controls(self) -> dict[str, widgets.Widget]:
        self._build()
        return self._controls

    @property
    def typed(self) -> Settings:
        """Exactly as they were set, whatever a slider's precision."""
        known = self._settings(self._values)
        return {name: self._values.get(name, setting.default) for name, setting in known.items()}

    @property
    def values(self) -> Settings:
        """Raises for a wrong one."""
        known = self._settings(self._values)
        return {name: known[name].check(value) for name, value in self.typed.items()}

    @values.setter
    def values(self, values: Settings) -> None:
        self.show(values)
        self.changed.emit()

    def show(self, values: Settings) -> None:
        """Take values that were set elsewhere, without a signal."""
        before = self.typed
        self._values = dict(values)
        self._stale = self._stale or self.typed != before
        if self.native.isVisible():
            self._build()

    def set(self, name: str, value: object) -> None:
        if name not in self.typed:
            raise HdrError(f"There is no setting {name!r} here.")
        values = self._values
        if name == self._chooser:  # another choice drops the old one's own settings
            old = self._settings(values)
            new = self._settings({name: value})
            values = {k: v for k, v in values.items() if old.get(k) is new.get(k)}
        self.values = values | {name: value}

    def _build(self) -> None:
        if not self._stale:
            return
        self._stale = False
        self._retired = self._controls  # kept alive, since one may be sending this change
        self._controls = {}
        front, common = rows()
        back, rest = rows()
        typed = self.typed
        for name, setting in self._settings(self._values).items():
            control = control_for(setting, typed[name], partial(self._edited, name))
            layout = common if setting.about.common or self._flat else rest
            add_row(layout, name.replace("_", " "), control, setting.about.help)
            self._controls[name] = control
        was_open = self._more is not None and self._more.isExpanded()
        self._more = fold("More", back) if rest.rowCount() else None
        if self._more is not None:
            common.addRow(self._more)
            if was_open:
                self._more.expand(animate=False)
        self._swap_in(front)

    def _swap_in(self, page: QWidget) -> None:
        self.native.layout().replaceWidget(self._shown, page)
        self._shown.hide()
        self._shown.deleteLater()
        self._shown = page
        page.show()

    def _edited(self, name: str, value: object) -> None:
        if name not in self._controls:  # it is still being made
            return
        if name == self._chooser:
            self.set(name, value)
        else:
            self._values[name] = value
            self.changed.emit()

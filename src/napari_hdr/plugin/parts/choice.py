"""Choosing a layer."""

from collections.abc import Callable, Sequence

from magicgui import widgets
from napari.layers import Layer

from ...core.errors import HdrError
from ..brackets import loose_frames
from ..ownership import family_of, find, kind_of
from .panel import Panel

_SEVERAL = "several"


class LayerChoice:
    """A layer that suits. It follows the selection, to the relative of `prefer` for one of ours.

    With `several`, frames that are each a layer can be chosen together.
    """

    def __init__(
        self,
        panel: Panel,
        label: str,
        help: str,
        suits: Callable[[Layer], bool],
        prefer: Sequence[str] = (),
        *,
        optional: bool = False,
        several: bool = False,
        follow: bool = True,
    ) -> None:
        self._panel = panel
        self._suits = suits
        self._prefer = prefer
        self._optional = optional
        self._several = several
        self._follows = follow and not optional
        self.control = panel.row(label, widgets.ComboBox(choices=self._choices), help)
        layers = panel.viewer.layers
        for event in layers.events.inserted, layers.events.removed, layers.events.renamed:
            panel.listen(event, self.control.reset_choices)
        panel.listen(layers.selection.events.changed, self._follow)
        self._follow()

    def _frames(self) -> list[Layer]:
        return loose_frames(self._panel.viewer) if self._several else []

    def _choices(self, _: object = None) -> list[tuple[str, str]]:
        choices = [(x.name, str(x.unique_id)) for x in self._panel.viewer.layers if self._suits(x)]
        if self._optional:
            choices.insert(0, ("none", ""))
        if frames := self._frames():
            choices.append((f"{len(frames)} frames, each a layer", _SEVERAL))
        return choices

    def _follow(self) -> None:
        self.control.reset_choices()
        viewer = self._panel.viewer
        active = viewer.layers.selection.active
        if set(self._frames()) & set(viewer.layers.selection):
            self.control.value = _SEVERAL
        elif self._follows and active is not None and not self._panel.busy:
            chosen = self._standing_for(active)
            if chosen is not None and chosen in viewer.layers and self._suits(chosen):
                self.control.value = str(chosen.unique_id)

    def _standing_for(self, selected: Layer) -> Layer | None:
        """The selected layer if it suits, and else the one of its family that is preferred."""
        relative = find(self._panel.viewer, family_of(selected), *self._prefer)
        only_a_view = relative is not None and kind_of(selected) == "false-colour"
        return selected if self._suits(selected) and not only_a_view else relative

    @property
    def layer(self) -> Layer | None:
        chosen = self.control.value
        return next((x for x in self._panel.viewer.layers if str(x.unique_id) == chosen), None)

    @layer.setter
    def layer(self, layer: Layer | None) -> None:
        self.control.reset_choices()
        self.control.value = "" if layer is None else str(layer.unique_id)

    @property
    def layers(self) -> list[Layer]:
        if self.control.value == _SEVERAL:
            return self._frames()
        return [] if (layer := self.layer) is None else [layer]

    def require_all(self) -> list[Layer]:
        """With none chosen, it raises the panel's hint."""
        if not (layers := self.layers):
            raise HdrError(self._panel.hint)
        return layers

    def require(self) -> Layer:
        return self.require_all()[0]

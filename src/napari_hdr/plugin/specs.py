"""A description of a layer, and how each kind looks. Making one needs no viewer and no Qt."""

import uuid
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..core.bracket import Space
from ..core.display import limits
from ..core.types import Stack
from .deferred import Deferred

_MAP = {"colormap": "viridis", "colorbar": True}
_SIGNED = {"colormap": "PiYG", "colorbar": True, "limits": "signed"}
_LIGHT = {"gamma": 0.45, "limits": "light"}
_UNIT = {"contrast_limits": (0, 1)}
LOOKS: dict[str, dict[str, Any]] = {
    **dict.fromkeys(["radiance", "deflared", "truth", "flare", "luminance", "prediction"], _LIGHT),
    **dict.fromkeys(
        ["tonemapped", "finished", "gallery", "weights", "picture", "exposedness"], _UNIT
    ),
    **dict.fromkeys(["mtb", "exclusion", "difference-before", "difference-after"], _UNIT),
    **dict.fromkeys(["detail", "error", "residual", "chrominance", "stops", "daly"], _SIGNED),
    "ghost-variance": _MAP | {"colormap": "magma", "contrast_limits": (0, 0.36), "gamma": 0.5},
    "uncertainty": _MAP | _LIGHT,
    "false-colour": _MAP | {"colormap": "turbo", "limits": "range"},
}
_TITLES = {
    "tonemapped": "picture",
    "mtb": "threshold bitmaps",
    "exclusion": "exclusion bitmaps",
    "snr": "signal to noise",
}


@dataclass(frozen=True)
class Place:
    """Where a family of layers lies: a value for each axis of one frame, channels aside."""

    name: str
    scale: tuple[float, ...]
    translate: tuple[float, ...]
    units: tuple[Any, ...]
    labels: tuple[str, ...]
    family: str = field(default_factory=lambda: uuid.uuid4().hex)

    @classmethod
    def of(cls, name: str, ndim: int, space: Space | None = None) -> "Place":
        space = (
            space if space and len(space.scale) == ndim else Space("", (1.0,) * ndim, ("",) * ndim)
        )
        labels = tuple(space.axes.lower()) or (*(f"axis {n}" for n in range(ndim - 2)), "y", "x")
        return cls(
            name, space.scale, (0.0,) * ndim, tuple(unit or "pixel" for unit in space.units), labels
        )

    def moved(self, rows: float, columns: float) -> "Place":
        offset = np.array(self.scale[-2:]) * (rows, columns) + self.translate[-2:]
        return replace(self, translate=(*self.translate[:-2], *offset.tolist()))

    def geometry(self, ndim: int, step: int = 1, each: bool = False) -> dict[str, Any]:
        """For a layer of `ndim` axes, `step` times smaller, and with `each` exposure first."""
        place, own = self.moved(*[(step - 1) / 2] * 2), ndim - each
        parts = {
            "scale": (1.0, (*self.scale[:-2], *(step * s for s in self.scale[-2:]))),
            "translate": (0.0, place.translate),
            "units": ("pixel", self.units),
            "axis_labels": ("exposure", self.labels),
        }
        return {
            key: (first,) * each + tuple(values[-own:]) for key, (first, values) in parts.items()
        }


@dataclass(frozen=True, eq=False)
class Spec:
    kind: str
    data: Any
    place: Place
    rgb: bool = False
    each: bool = False  # its first axis is the exposure
    step: int = 1
    shown: bool = False
    type: str = "image"
    key: str = ""  # tells apart several layers of one kind
    facts: dict[str, Any] = field(default_factory=dict)  # for metadata["hdr"]
    look: dict[str, Any] = field(default_factory=dict)

    @property
    def title(self) -> str:
        title = _TITLES.get(self.kind, self.kind.replace("-", " "))
        return f"{title} {self.key}".strip() + f" · {self.place.name}"

    def style(self, data: Stack) -> dict[str, Any]:
        """Its look, with contrast limits from the data, unless that is still deferred."""
        if self.type != "image":
            return dict(self.look)
        look = dict(self.look or LOOKS.get(self.kind, _MAP | {"limits": "range"}))
        if rule := look.pop("limits", None):
            look["contrast_limits"] = (
                (0, 1) if isinstance(data, Deferred) else limits(data, self.rgb, rule)
            )
        if self.rgb:
            look.pop("colormap", None)
            look.pop("colorbar", None)
        return look

    def layer_data(self) -> tuple[Any, dict[str, Any], str]:
        """As napari's readers give it."""
        ndim = {"points": self.data.shape[-1], "vectors": 3}.get(
            self.type, self.data.ndim - self.rgb
        )
        facts = {
            "kind": self.kind,
            "key": self.key,
            "place": self.place,
            "settings": {},
        } | self.facts
        options = {"name": self.title, "visible": self.shown, "metadata": {"hdr": facts}}
        options |= self.place.geometry(ndim, self.step, self.each) | self.style(self.data)
        options |= {"rgb": self.rgb} if self.type == "image" else {}
        facts["colorbar"] = options.pop("colorbar", False)
        return self.data, options, self.type

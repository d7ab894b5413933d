"""A description of a layer, and how each kind looks. Making one needs no viewer and no Qt."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..core.display import limits
from ..core.planes import is_lazy, sample_planes, thinned
from ..core.types import Array, Stack
from .deferred import Deferred
from .place import Place

_MAP = {"colormap": "viridis", "colorbar": True}
_SIGNED = {"colormap": "PiYG", "colorbar": True, "limits": "signed"}
_LIGHT = {"gamma": 0.45, "limits": "light"}
_UNIT = {"contrast_limits": (0, 1)}
_BYTES = {"contrast_limits": (0, 255)}
_MARKS = _UNIT | {"colormap": "red", "blending": "additive"}
LOOKS: dict[str, dict[str, Any]] = {
    **dict.fromkeys(["radiance", "deflared", "lens", "truth", "flare"], _LIGHT),
    **dict.fromkeys(["luminance", "prediction"], _LIGHT),
    **dict.fromkeys(["tonemapped", "finished", "preview", "false-colour", "side-by-side"], _BYTES),
    **dict.fromkeys(["gallery", "picture", "exposedness"], _UNIT),
    **dict.fromkeys(["mtb", "exclusion", "difference-before", "difference-after"], _UNIT),
    **dict.fromkeys(["detail", "error", "residual", "chrominance", "stops", "daly"], _SIGNED),
    "contrast-response": _SIGNED,
    "hot-pixels": _MARKS,
    "lower-bound": _UNIT | {"colormap": "red"},
    "weights": _MAP | _UNIT | {"gamma": 0.5},
    "ghost-variance": _MAP | {"colormap": "magma", "contrast_limits": (0, 0.36), "gamma": 0.5},
    "uncertainty": _MAP | _LIGHT,
    "relative-uncertainty": _MAP | {"limits": "light"},
}
_TITLES = {
    "tonemapped": "picture",
    "lens": "lens corrected",
    "mtb": "threshold bitmaps",
    "exclusion": "exclusion bitmaps",
    "snr": "signal to noise",
    "probe": "probed pixel",
    "relative-uncertainty": "uncertainty in %",
    "lower-bound": "clipped in every frame",
}
_SAMPLE_PIXELS = 40_000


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

    @cached_property
    def sample(self) -> Array | None:
        """One small plane, for limits and the thumbnail. Ask for it off the window's thread."""
        if self.type != "image":
            return None
        if isinstance(self.data, Deferred):
            planes = self.data.sketch()
            return planes if planes is None or not self.each else planes[len(planes) // 2]
        if is_lazy(self.data) and self.each:
            return None
        plane = sample_planes(self.data, rgb=self.rgb)[0]
        return np.ascontiguousarray(thinned(plane, _SAMPLE_PIXELS))

    def style(self, data: Stack) -> dict[str, Any]:
        """Its look, with contrast limits from the data, or from its sketch while it is deferred."""
        if self.type != "image":
            return dict(self.look)
        look = dict(self.look or LOOKS.get(self.kind, _MAP | {"limits": "range"}))
        if rule := look.pop("limits", None):
            seen = self.sample if data is self.data else data
            look["contrast_limits"] = (0, 1) if seen is None else limits(seen, self.rgb, rule)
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
            "each": self.each,
            "settings": {},
            "made": Made(self, self.data),
        } | self.facts
        metadata: dict[str, Any] = {"hdr": facts}
        if self.place.channels:
            metadata["channel_names"] = self.place.channels
        options = {"name": self.title, "visible": self.shown, "metadata": metadata}
        options |= self.place.geometry(ndim, self.step, self.each) | self.style(self.data)
        options |= {"rgb": self.rgb} if self.type == "image" else {}
        facts["colorbar"] = options.pop("colorbar", False)
        return self.data, options, self.type


@dataclass(eq=False, repr=False)
class Made:
    """What we know of a layer that its metadata's copies must not duplicate."""

    spec: Spec
    data: Any  # as we last set it
    computing: bool = False
    covering: list[Any] = field(default_factory=list)  # the ids of layers hidden to show it

    def __deepcopy__(self, _: object) -> "Made":
        return self

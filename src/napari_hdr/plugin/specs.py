"""A description of a layer, and what the layer keeps of it. Making one needs no viewer or Qt."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Literal, TypedDict

import numpy as np

from ..alignment.result import Alignment
from ..core.bracket import Bracket
from ..core.display import limits
from ..core.planes import is_lazy, sample_planes, thinned
from ..core.types import Array, Stack
from ..response.model import Response
from ..simulation.camera import Shot
from ..tonemapping.tonemap import Picture
from .deferred import Deferred
from .looks import look_of, title_of
from .place import Place
from .types import LookSource, Options, RadianceResult, Settings

LayerType = Literal["image", "labels", "points", "vectors"]
LayerData = tuple[Stack, Options, LayerType]  # napari's readers must give a plain tuple
_SAMPLE_PIXELS = 40_000  # as many as `limits` looks at


class Facts(TypedDict, total=False):
    """What a layer of ours has in `metadata["hdr"]`."""

    # Every layer
    kind: str
    key: str
    place: Place
    each: bool
    settings: Settings
    colorbar: bool
    made: "Made"
    owner: Hashable  # the id of the layer that we added, or None once it is the user's
    name: str  # as we named it
    # Exposures
    bracket: Bracket
    loaded: Bracket  # before any times were typed over
    opened: list[Path]
    originals: list[Hashable]  # the ids of the user's layers that it was read from
    shot: Shot  # the simulator's, which has the truth
    # Radiance and pictures
    result: RadianceResult | Picture
    unit: str
    view: str
    recipe: str
    errors: dict[str, Deferred]  # the uncertainties that its file held
    source: LookSource  # what a picture was made from
    coming: Callable[[], Picture]  # the picture with the look that is being tuned
    # Others
    path: Path  # what the widget Open read
    alignment: Alignment
    response: Response
    labels: dict[int, str]


@dataclass(frozen=True, eq=False)
class Spec:
    kind: str
    data: Stack | Deferred
    place: Place
    rgb: bool = False
    each: bool = False  # its first axis is the exposure
    step: int = 1  # how many times smaller than the frames it is
    shown: bool = False
    type: LayerType = "image"
    key: str = ""  # tells apart several layers of one kind
    facts: Facts = field(default_factory=Facts)
    look: Options = field(default_factory=dict)  # in place of its kind's

    @property
    def title(self) -> str:
        what = f"{title_of(self.kind)} {self.key}".strip()
        return f"{what} · {self.place.name}"

    @property
    def ndim(self) -> int:
        """How many of the viewer's axes its layer has."""
        if self.type in ("points", "vectors"):
            return self.data.shape[-1]
        return self.data.ndim - self.rgb

    @cached_property
    def sample(self) -> Array | None:
        """One small plane, for limits and the thumbnail. Ask for it off the window's thread."""
        if self.type != "image":
            return None
        if isinstance(self.data, Deferred):
            sketch = self.data.sketch()
            if sketch is not None and self.each:
                return sketch[len(sketch) // 2]
            return sketch
        if is_lazy(self.data) and self.each:
            return None
        plane = sample_planes(self.data, rgb=self.rgb)[0]
        return np.ascontiguousarray(thinned(plane, _SAMPLE_PIXELS))

    def style(self, data: Stack) -> Options:
        """Its look, with contrast limits from the data, or from its sketch while it is deferred."""
        if self.type != "image":
            return dict(self.look)
        look = dict(self.look or look_of(self.kind))
        if rule := look.pop("limits", None):
            seen = self.sample if data is self.data else data
            look["contrast_limits"] = (0, 1) if seen is None else limits(seen, self.rgb, str(rule))
        if self.rgb:
            look.pop("colormap", None)
            look.pop("colorbar", None)
        return look

    def layer_data(self) -> LayerData:
        style = self.style(self.data)
        has_colorbar = bool(style.pop("colorbar", False))
        options: Options = {
            "name": self.title,
            "visible": self.shown,
            "metadata": self._metadata(has_colorbar),
            **self.place.geometry(self.ndim, self.step, self.each),
            **style,
        }
        if self.type == "image":
            options["rgb"] = self.rgb
        return self.data, options, self.type

    def _metadata(self, has_colorbar: bool) -> dict[str, object]:
        common = Facts(
            kind=self.kind,
            key=self.key,
            place=self.place,
            each=self.each,
            settings={},
            colorbar=has_colorbar,
            made=Made(self, self.data),
        )
        metadata: dict[str, object] = {"hdr": common | self.facts}
        if self.place.channels:
            metadata["channel_names"] = self.place.channels
        return metadata


@dataclass(eq=False, repr=False)
class Made:
    """What we know of a layer that its metadata's copies must not duplicate."""

    spec: Spec
    data: Stack | Deferred  # as we last set it
    computing: bool = False
    covering: list[Hashable] = field(default_factory=list)  # the ids of layers hidden to show it

    def __deepcopy__(self, _: object) -> "Made":
        return self

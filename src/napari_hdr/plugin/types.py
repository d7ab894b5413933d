"""Names for what passes between the plugin's modules."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypeAlias

from ..core.types import Stack
from ..flare.remove import Deflared
from ..lens.correction import LensCorrected
from ..merging.fusion import Fused
from ..merging.luma_chroma import LumaChroma
from ..merging.result import Merged
from ..tonemapping.tonemap import Picture

Options: TypeAlias = dict[str, object]  # arguments for one of napari's layers
Settings: TypeAlias = dict[str, Any]  # by name; each `Setting` declares its own type
Row: TypeAlias = dict[str, Any]  # of a table, by column
Callback: TypeAlias = Callable[[], object]
RadianceResult: TypeAlias = Merged | LumaChroma | Deflared | LensCorrected


class HasRadiance(Protocol):
    @property
    def radiance(self) -> Stack: ...


LookSource: TypeAlias = HasRadiance | Fused | Picture  # what a look can be put on


class MouseEvent(Protocol):
    position: Sequence[float]  # in the viewer's world

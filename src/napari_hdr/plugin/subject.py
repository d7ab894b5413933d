"""What a look is put on."""

from collections.abc import Callable
from dataclasses import dataclass

from napari.layers import Image

from ..core.planes import as_image, is_huge
from ..core.types import Stack
from ..formats.stored import UNCERTAINTY
from ..tonemapping.tonemap import Picture
from .deferred import Deferred
from .ownership import is_ours, kind_of, untouched_facts
from .place import Place
from .sources import data_of, finest_of, is_picture, place_of, result_of
from .types import LookSource


@dataclass(frozen=True)
class Subject:
    """Radiance, or a picture that is only finished."""

    get: Callable[[], LookSource]  # call it off the window's thread
    identity: object  # while this is the same object, so is what `get` gives
    place: Place
    kind: str  # of the layer that shows the result
    small_enough: bool  # for a preview

    @classmethod
    def of(cls, layer: Image, as_picture: bool = False) -> "Subject":
        """A picture of ours stands for what it was made from."""
        small_enough = layer.ndim == 2 and not is_huge(finest_of(layer), layer.rgb)

        def subject(get: Callable[[], LookSource], identity: object, kind: str) -> Subject:
            return cls(get, identity, place_of(layer), kind, small_enough)

        known = untouched_facts(layer)
        if is_ours(layer) and "source" in known:
            source = known["source"]
            return subject(lambda: source, source, str(kind_of(layer)))
        data = data_of(layer)
        if as_picture or is_picture(layer):
            return subject(lambda: Picture(as_image(data())), layer.data, "finished")
        if (result := result_of(layer)) is not None:
            return subject(lambda: result, result, "tonemapped")
        unit = known.get("unit", "relative")
        errors = known.get("errors", {}).get(UNCERTAINTY)
        return subject(lambda: _BareRadiance(data(), unit, errors), layer.data, "tonemapped")


@dataclass(frozen=True, eq=False, repr=False)
class _BareRadiance:
    """An array as a result, which the copies of a layer's metadata share."""

    radiance: Stack
    unit: str
    _errors: Deferred | None

    @property
    def uncertainty(self) -> Stack | None:
        return None if self._errors is None else self._errors.get()

    def __deepcopy__(self, _: object) -> "_BareRadiance":
        return self

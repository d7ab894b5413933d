"""The layers of a radiance file."""

import numpy as np

from ...core.colour import is_rgb
from ...core.types import Stack
from ...formats.stored import SHARED, UNCERTAINTY, Stored
from ...merging.errors import luminance_sigma
from ..deferred import Deferred
from ..looks import LIGHT
from ..place import Place
from ..specs import Facts, Spec
from .radiance import missing_spec

_MAIN = ""  # the radiance's own name among a file's `origins`


def stored_specs(stored: Stored, name: str) -> list[Spec]:
    """Its further channels, its radiance, and over that any pixels that are missing."""
    whole = Place.of(name, stored.data.ndim - stored.rgb, stored.space)

    def place_of(channel: str) -> Place:
        return whole.moved(*stored.origins.get(channel, (0, 0)))

    specs = [
        _channel_spec(channel, image, place_of(channel))
        for channel, image in stored.extras.items()
        if channel != SHARED
    ]
    facts = Facts(
        unit=stored.unit, recipe=stored.recipe, view=stored.view, errors=deferred_errors(stored)
    )
    place = place_of(_MAIN)
    specs.append(Spec("radiance", stored.data, place, stored.rgb, shown=True, facts=facts))
    if any(note.code == "missing" for note in stored.notes):
        specs.append(missing_spec(stored.data, stored.rgb, place))
    return specs


def _channel_spec(channel: str, image: Stack, place: Place) -> Spec:
    rgb = is_rgb(image)
    if channel == UNCERTAINTY:
        return Spec("uncertainty", luminance_sigma(image, rgb), place)
    look = LIGHT if rgb else {"limits": "range"}
    return Spec("channel", image, place, rgb, key=channel, look=dict(look))


def deferred_errors(stored: Stored, scale: float = 1.0) -> dict[str, Deferred]:
    """A file's uncertainties, for its layer's metadata, which napari copies."""

    def scaled(image: Stack) -> Deferred:
        return Deferred(lambda: image * np.float32(scale), image.shape)

    return {
        name: scaled(image)
        for name, image in stored.extras.items()
        if name in (UNCERTAINTY, SHARED)
    }

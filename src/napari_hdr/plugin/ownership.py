"""Which layers are ours to update. Renaming or duplicating one makes it the user's."""

from typing import cast

import napari
from napari.layers import Layer

from .specs import Facts

INPUTS = "exposures", "paint"  # the user's work already, which a new name does not set aside


def facts(layer: Layer | None) -> Facts:
    """Empty for a layer that is not from us."""
    found = None if layer is None else layer.metadata.get("hdr")
    return cast(Facts, found) if isinstance(found, dict) and "place" in found else {}


def kind_of(layer: Layer | None) -> str | None:
    return facts(layer).get("kind")


def is_ours(layer: Layer) -> bool:
    """A duplicate keeps the metadata but not the identity."""
    return facts(layer).get("owner") == layer.unique_id


def claim(layer: Layer) -> None:
    facts(layer).update({"owner": layer.unique_id, "name": layer.name})


def release(layer: Layer) -> None:
    facts(layer)["owner"] = None


def is_renamed(layer: Layer) -> bool:
    return layer.name != facts(layer)["name"]


def untouched_facts(layer: Layer) -> Facts:
    """Empty once the user has replaced its data, of which they are then no longer true."""
    known = facts(layer)
    return known if "made" in known and known["made"].data is layer.data else {}


def family_of(layer: Layer | None) -> str | None:
    """Our layers for one bracket are a family. Any other layer is the head of its own."""
    if layer is None:
        return None
    return facts(layer)["place"].family if is_ours(layer) else str(layer.unique_id)


def family_layers(viewer: napari.Viewer, family: str | None) -> list[Layer]:
    return [layer for layer in viewer.layers if is_ours(layer) and family_of(layer) == family]


def family_kinds(viewer: napari.Viewer, family: str | None) -> tuple[str, ...]:
    return tuple(facts(layer)["kind"] for layer in family_layers(viewer, family))


def find(viewer: napari.Viewer, family: str | None, *kinds: str, key: str = "") -> Layer | None:
    """The family's layer of the first of the kinds that it has."""
    ours = {(kind_of(x), facts(x)["key"]): x for x in family_layers(viewer, family)}
    return next((ours[kind, key] for kind in kinds if (kind, key) in ours), None)

"""What a file holds, and our record of it, which every format but PFM keeps in its header."""

import json
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

from ..core.colour import is_rgb
from ..core.documents import check_version
from ..core.files import SOFTWARE
from ..core.notes import Note
from ..core.space import Space
from ..core.types import Stack

VERSION = 1  # of our record, and so of every encoding that it describes
UNCERTAINTY = "uncertainty"
SHARED = "shared_uncertainty"
BYTES_PER_PIXEL = 12  # of radiance in memory: three floats
OwnRecord: TypeAlias = dict[str, Any]  # as JSON gives it; empty for another program's file


@dataclass(frozen=True, eq=False)
class Stored:
    """An image with what travels beside it. `extras` are further channels, such as uncertainty."""

    data: Stack
    unit: str = "relative"
    space: Space = field(default_factory=Space)
    recipe: str = ""
    extras: dict[str, Stack] = field(default_factory=dict)
    origins: dict[str, tuple[int, int]] = field(default_factory=dict)  # "" is the image's own
    notes: tuple[Note, ...] = ()
    view: str = ""  # a Radiance picture's camera, such as "-vta -vv 180 -vh 180"

    @property
    def radiance(self) -> Stack:
        """With `uncertainty` and `unit`, so that it can stand in for a merge."""
        return self.data

    @property
    def uncertainty(self) -> Stack | None:
        return self.extras.get(UNCERTAINTY)

    @property
    def shared_uncertainty(self) -> Stack | None:
        return self.extras.get(SHARED)

    @property
    def rgb(self) -> bool:
        return is_rgb(self.data)

    @property
    def is_stack(self) -> bool:
        """Whether it has axes beyond those of one plane."""
        return bool(self.data.ndim > (3 if self.rgb else 2))


def uncertainty_of(result: object) -> dict[str, Stack]:
    """A result's uncertainty as `extras`. The shared part is what a region's mean keeps."""
    parts = {name: getattr(result, name, None) for name in (UNCERTAINTY, SHARED)}
    return {name: image for name, image in parts.items() if image is not None}


def record(stored: Stored, kind: str, **parameters: object) -> str:
    """One line of ASCII JSON, so that no user's text can break out of a header.

    `parameters` are what the encoding of that `kind` needs to be undone.
    """
    space = stored.space
    optional = {"channels": space.channels, "origin": space.origin, "view": stored.view}
    return json.dumps(
        {
            "format": f"{SOFTWARE} {kind}",
            "version": VERSION,
            **parameters,
            "unit": stored.unit,
            "axes": space.axes,
            "steps": space.scale,
            "units": space.units,
            **{key: value for key, value in optional.items() if value},
            "recipe": stored.recipe,
        }
    )


def parse_record(text: object, path: Path) -> OwnRecord:
    """Empty for another program's text."""
    if not (isinstance(text, str) and text.startswith(f'{{"format": "{SOFTWARE} ')):
        return {}
    found = json.loads(text)
    check_version(path.name, found.get("version"), VERSION)
    return found | {"format": found["format"].removeprefix(f"{SOFTWARE} ")}


def from_record(data: Stack, found: OwnRecord, **fields: Any) -> Stored:
    """The pixels with what our record says of them. `fields` of `Stored` overrule the record."""
    space = Space(
        axes=found.get("axes", ""),
        scale=tuple(found.get("steps", ())),
        units=tuple(found.get("units", ())),
        channels=tuple(found.get("channels", ())),
        origin=tuple(found.get("origin", ())),
    )
    stored = Stored(
        data,
        unit=str(found.get("unit", "relative")),
        space=space,
        recipe=str(found.get("recipe", "")),
        view=str(found.get("view", "")),
    )
    return replace(stored, **fields)

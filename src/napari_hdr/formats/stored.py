"""What a file holds, and what every writer shares."""

import json
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..core.colour import is_rgb
from ..core.documents import check_version
from ..core.errors import HdrWarning
from ..core.files import SOFTWARE
from ..core.notes import Note
from ..core.space import Space
from ..core.threads import over_rows
from ..core.types import Array, Stack

VERSION = 1  # of our record, and so of every encoding that it describes
UNCERTAINTY, SHARED = "uncertainty", "shared_uncertainty"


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


def uncertainty_of(result: Any) -> dict[str, Stack]:
    """A result's uncertainty as `extras`. The shared part is what a region's mean keeps."""
    parts = {name: getattr(result, name, None) for name in (UNCERTAINTY, SHARED)}
    return {name: image for name, image in parts.items() if image is not None}


def record(stored: Stored, kind: str, **parameters: Any) -> str:
    """One line of ASCII JSON, so that no user's text can break out of a header."""
    space = stored.space
    about: dict[str, Any] = {"unit": stored.unit, "axes": space.axes}
    about |= {"steps": space.scale, "units": space.units}
    optional = {"channels": space.channels, "origin": space.origin, "view": stored.view}
    about |= {key: value for key, value in optional.items() if value}
    start = {"format": f"{SOFTWARE} {kind}", "version": VERSION}
    return json.dumps(start | parameters | about | {"recipe": stored.recipe})


def parse_record(text: object, path: Path) -> dict[str, Any]:
    """Empty for another program's text."""
    if not (isinstance(text, str) and text.startswith(f'{{"format": "{SOFTWARE} ')):
        return {}
    found = json.loads(text)
    check_version(path.name, found.get("version"), VERSION)
    return found | {"format": found["format"].removeprefix(f"{SOFTWARE} ")}


def from_record(data: Stack, found: dict[str, Any], **fields: Any) -> Stored:
    lists = (tuple(found.get(key, ())) for key in ("steps", "units", "channels", "origin"))
    own: dict[str, Any] = {
        "unit": str(found.get("unit", "relative")),
        "space": Space(found.get("axes", ""), *lists),
        "recipe": str(found.get("recipe", "")),
        "view": str(found.get("view", "")),
    }
    return Stored(data, **(own | fields))


def warn(message: str) -> None:
    warnings.warn(message, HdrWarning, stacklevel=4)


def fitted(image: Array, kind: str, *, low: float = 0.0, high: float = 1e38) -> Array:
    """The image within what a format holds, with a warning if that changes it."""

    def fits(top: int, bottom: int) -> bool:
        return bool(image[top:bottom].min() >= low and image[top:bottom].max() <= high)

    if all(over_rows(fits, len(image))):
        return image
    odd = image.size - np.count_nonzero(np.isfinite(image))
    outside = np.count_nonzero(np.isfinite(image) & ((image < low) | (image > high)))
    causes = [f"{odd:,} values are NaN or infinite"] * bool(odd)
    causes += [f"{outside:,} values are negative or too large"] * bool(outside)
    warn(f"{' and '.join(causes)}, which {kind} cannot hold. They are clipped; 'exr' keeps them.")
    top = np.max(image, where=np.isfinite(image), initial=0)
    return np.nan_to_num(image, posinf=top, neginf=0).clip(max(low, -3e38), high)


def warn_if_coarse(image: Array, floor: float, kind: str) -> None:
    """`floor` is the value below which a step of the encoding exceeds 5%."""
    sample = image.ravel()[:: max(1, image.size // 100_000) | 1]
    if (share := np.mean((sample > 0) & (sample < floor))) > 0.01:
        warn(f"{share:.0%} of the values are too dark for {kind} to hold within 5%. Use 'exr'.")

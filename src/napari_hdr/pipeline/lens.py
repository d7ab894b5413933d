"""The lens stage of a run, whose settings refer to the frames as they were before any crop."""

from collections.abc import Mapping
from typing import Any

from ..core.record import stamped
from ..core.sensor import Area
from ..lens.correction import LensCorrected, correct_lens, parse_circle, read_flat


def is_wanted(settings: Mapping[str, Any]) -> bool:
    """The stage has no switch: any of its inputs turns it on."""
    inputs = settings["circle"], settings["polynomial"], settings["vignetting"]
    return settings["projection"] != "none" or any(given is not None for given in inputs)


def correct_lens_in(
    area: Area, size: tuple[int, int], radiance: object, settings: Mapping[str, Any]
) -> LensCorrected:
    """`radiance` is that `area` of frames of that `size`."""
    rows, columns = area
    if (rows.stop - rows.start, columns.stop - columns.start) == size:
        return correct_lens(radiance, **settings)
    moved = dict(settings)
    if settings["circle"] is not None:
        row, column, radius = parse_circle(settings["circle"])
        moved["circle"] = row - rows.start, column - columns.start, radius
    flat = read_flat(settings["vignetting"])
    if flat is not None and flat.shape[:2] == size:
        moved["vignetting"] = flat[area]
    corrected = correct_lens(radiance, **moved)
    return stamped(corrected, corrected.record.amended("lens", settings))

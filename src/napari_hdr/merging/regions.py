"""The statistics of a region's pixels."""

from typing import NamedTuple

import numpy as np

from ..core.planes import Index
from ..core.types import Array, Stack


class Maps(NamedTuple):
    """What is known of each pixel. All have one shape, and all but the first may be absent."""

    luminance: Stack
    own_sigma: Stack | None  # the uncertainty that averages away
    shared_sigma: Stack | None  # and that which does not
    clipped: Stack | None
    to_lux: Stack | None  # what a pixel of a fisheye picture gives at the lens, for each cd/m²

    def flat_plane(self, index: Index) -> "Maps":
        """One plane, in memory, as a row of pixels."""
        return Maps(*(None if part is None else np.asarray(part[index]).ravel() for part in self))

    def at(self, pixels: Array) -> "Maps":
        return Maps(*(None if part is None else part[pixels] for part in self))


def members_by_label(labels: Array) -> dict[int, Array]:
    """The pixels of each label but 0, in a row of labels."""
    inside = np.flatnonzero(labels)
    if not inside.size:
        return {}
    inside = inside[np.argsort(labels[inside], kind="stable")]
    starts = np.flatnonzero(np.diff(labels[inside].astype(int))) + 1
    return {int(labels[pixels[0]]): pixels for pixels in np.split(inside, starts)}


def statistics(region: Maps) -> dict[str, float]:
    """Of the pixels that are not missing. If there is none, the figures are NaN."""
    present = np.isfinite(region.luminance)
    count = int(present.sum())

    def kept(values: Array) -> Array:
        return values[present].astype(float) if count else np.full(1, np.nan)

    luminance = kept(region.luminance)
    own = None if region.own_sigma is None else kept(region.own_sigma)
    shared = 0 if region.shared_sigma is None else kept(region.shared_sigma)

    row = {"pixels": count, "mean": float(luminance.mean())}
    if own is not None:
        row["uncertainty"] = float(np.hypot(np.linalg.norm(own) / max(count, 1), np.mean(shared)))
    row["minimum"] = float(luminance.min())
    row["maximum"] = float(luminance.max())
    if region.to_lux is not None:
        to_lux = kept(region.to_lux)
        row["illuminance"] = float(luminance @ to_lux)
        if own is not None:
            sigma = np.hypot(np.linalg.norm(own * to_lux), np.sum(shared * to_lux))
            row["illuminance_uncertainty"] = float(sigma)
    if region.clipped is not None:
        row["clipped"] = int(region.clipped.sum())
    if count < len(present):
        row["missing"] = len(present) - count
    return row

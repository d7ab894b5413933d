"""Absolute calibration, and the numbers for regions."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..core.colour import is_rgb, luminance
from ..core.errors import HdrError
from ..core.fisheye import Fisheye, view_of
from ..core.planes import as_image, as_stack, plane_shape
from ..core.types import Array, Stack
from .errors import luminance_sigma
from .regions import Maps, members_by_label, statistics
from .result import Merged

_METER = 12.5  # the light-meter constant K of ISO 2720, in cd·s/m²
_METERED_LEVEL = 0.46  # where a camera puts what it meters: 18% grey in sRGB (ISO 12232)
_METERED_SHARE = 10 / 78  # the same, as a share of a linear sensor's saturation
# If more of the illuminance than this has clipped, the truth may be far higher. Chosen by trial.
_CLIPPED_LIGHT = 0.02


class _Bare(NamedTuple):
    """A result without its uncertainty, which would take far longer to measure."""

    radiance: Stack
    view: str


def calibration_factor(
    radiance: Merged | Stack,
    region: Array | None = None,
    known: float | None = None,
    *,
    lux: float | None = None,
) -> float:
    """What to multiply radiance by to get cd/m².

    With a `region` (a mask) whose luminance is `known`, as for a metered grey card, it is exact.
    So it is with a corrected fisheye, and the `lux` that a meter read beside the lens.
    With a merge alone it comes from the aperture and ISO by the light-meter equation, and is
    good to about half a stop.

    Examples
    --------
    >>> hdr.calibration_factor(np.full((4, 4), 2.0), np.ones((4, 4), bool), 100)
    50.0
    """
    by_region = region is not None or known is not None
    if lux is not None:
        if by_region or not 0 < lux < np.inf:
            raise HdrError("Calibrating needs lux above zero, or a region's luminance; not both.")
        return lux / _metered_illuminance(radiance)
    if by_region:
        if region is None or known is None or not 0 < known < np.inf:
            raise HdrError("Calibrating needs a region, and its known luminance above zero.")
        return float(known / _mean_of_card(radiance, region))
    return _by_the_light_meter(radiance)


def _mean_of_card(radiance: Merged | Stack, region: Array) -> float:
    rows = measure(radiance, {"card": region})
    if not rows or not rows[0]["mean"] > 0:
        raise HdrError("The region is empty or black. Draw it on the grey card.")
    if rows[0].get("clipped"):
        raise HdrError("The region clips in every frame. Choose a darker one.")
    return rows[0]["mean"]


def _by_the_light_meter(merged: Merged | Stack) -> float:
    """A luminance of K × f-number² / (ISO × time) gives the metered grey in that time."""
    sensor = merged.bracket.sensor if isinstance(merged, Merged) else None
    if not sensor or not sensor.f_number or not sensor.iso or merged.bracket.estimated:
        raise HdrError("The frames give no aperture, ISO and times. Calibrate on a known region.")
    camera = merged.merger.camera[0]
    if camera.linear:  # the meter is set by the stated white, wherever the sensor really stops
        grey = _METERED_SHARE * (merged.bracket.white - camera.black.typical)
    else:
        levels = np.full(len(camera.span), _METERED_LEVEL)
        grey = float(np.mean(camera.signal(levels) / camera.span))
    return _METER * sensor.f_number**2 / sensor.iso / grey / merged.merger.factor


def illuminance(radiance: Stack) -> float:
    """At a fisheye's lens, of what `correct_lens` gave. It is in lux if that is in cd/m².

    `measure` gives each region's part of it, with its uncertainty, and each plane's of a stack.
    """
    first, *others = _illuminances(radiance)
    if others:
        raise HdrError("A stack has an illuminance for each plane. Use measure.")
    return first


def whole_image(radiance: Stack) -> dict[str, Array]:
    """The regions for `measure`, if there are none."""
    image = as_image(radiance)
    return {"whole": np.broadcast_to(True, plane_shape(image, is_rgb(image))[:2])}


def _illuminances(radiance: Stack, region: Stack | None = None) -> list[float]:
    """Of each plane."""
    if Fisheye.of_view(view_of(radiance)) is None:
        raise HdrError("Illuminance needs a fisheye picture. Give the lens's projection first.")
    bare = _Bare(as_image(radiance), view_of(radiance))
    regions = whole_image(bare) if region is None else {"region": region}
    return [row["illuminance"] for row in measure(bare, regions)]


def _metered_illuminance(radiance: Stack) -> float:
    """Of a stack, the first plane's. It has to hold all the light that the meter saw."""
    whole = _illuminances(radiance)[0]
    if not whole > 0:
        raise HdrError("The fisheye picture is black, so it cannot be calibrated.")
    clipped = getattr(radiance, "lower_bound", None)
    if clipped is None:
        return whole
    share = max(_illuminances(radiance, clipped), default=0) / whole
    if share > _CLIPPED_LIGHT:
        raise HdrError(
            f"At least {share:.0%} of the light comes from pixels that clip in every frame, so "
            "the meter saw more. Add a shorter exposure, or calibrate on a region."
        )
    return whole


def measure(
    radiance: Merged | Stack,
    regions: Array | Mapping[str, Array],
    *,
    uncertainty: Stack | None = None,
    shared: Stack | None = None,
) -> list[dict]:
    """Luminance in each region: a row with its mean ± uncertainty, minimum and maximum.

    `regions` is a label image, or masks by name. A 2-D region on a stack gives a row for each
    plane. The uncertainty is that of the mean: the pixels' own errors average away, and the
    `shared` part of their `uncertainty` does not. A merge brings both. Missing pixels are left out.
    In a fisheye picture, a row also has the `illuminance` that the region gives at the lens.

    Examples
    --------
    >>> hdr.measure(np.float32([[1, 3, 8]]), np.array([[1, 1, 0]]))[0]["mean"]
    2.0
    """
    maps = _maps_of(radiance, uncertainty, shared)
    shape = maps.luminance.shape
    named = regions if isinstance(regions, Mapping) else {None: regions}
    labelled = {name: as_stack(labels) for name, labels in named.items()}
    for labels in labelled.values():
        if labels.shape not in (shape, shape[-2:]):
            raise HdrError(f"The regions have the shape {labels.shape}, the image {shape}.")

    unit = getattr(radiance, "unit", "relative")
    rows = []
    for index in np.ndindex(shape[:-2]):
        plane = maps.flat_plane(index)
        which_plane = {"plane": " ".join(map(str, index))} if index else {}
        for name, labels in labelled.items():
            own = np.asarray(labels[index] if labels.ndim > 2 else labels).ravel()
            if plane.to_lux is not None:
                own = own * np.isfinite(plane.to_lux)  # nothing outside the fisheye's circle counts
            for region, pixels in _members(own, name).items():
                figures = statistics(plane.at(pixels))
                rows.append({"region": region, **which_plane, **figures, "unit": unit})
    return rows


def _maps_of(radiance: Merged | Stack, uncertainty: Stack | None, shared: Stack | None) -> Maps:
    """Those uncertainties, or else the result's own."""
    image = as_image(radiance)
    rgb = radiance.bracket.rgb if isinstance(radiance, Merged) else is_rgb(image)
    values = luminance(image, rgb)

    if uncertainty is None:
        uncertainty = getattr(radiance, "uncertainty", None)
        if shared is None:
            shared = getattr(radiance, "shared_uncertainty", None)
    own_sigma = shared_sigma = None
    if uncertainty is not None:
        own = as_stack(uncertainty)
        if shared is not None:
            shared = as_stack(shared)
            own = np.sqrt(np.maximum(own**2 - shared**2, 0))
            shared_sigma = luminance(shared, rgb)  # the colours share it too
        own_sigma = luminance_sigma(own, rgb)

    to_lux = None
    if fisheye := Fisheye.of_view(view_of(radiance)):
        to_lux = np.broadcast_to(fisheye.lux_per_candela(values.shape[-2:]), values.shape)
    return Maps(values, own_sigma, shared_sigma, getattr(radiance, "lower_bound", None), to_lux)


def _members(labels: Array, name: str | None) -> Mapping[int, Array] | Mapping[str, Array]:
    """The pixels of each region: all that are labelled if they have a name, or else by label."""
    if name is None:
        return members_by_label(labels)
    inside = np.flatnonzero(labels)
    return {name: inside} if inside.size else {}

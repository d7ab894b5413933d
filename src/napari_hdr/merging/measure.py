"""Absolute calibration, and the numbers for regions."""

from collections.abc import Mapping
from types import SimpleNamespace

import numpy as np

from ..core.colour import is_rgb, luminance
from ..core.errors import HdrError
from ..core.fisheye import Fisheye, view_of
from ..core.planes import as_image, as_stack, plane_shape
from ..core.types import Array, Stack
from .errors import luminance_sigma
from .result import Merged

_METER = 12.5  # the light-meter constant K of ISO 2720, in cd·s/m²
_METERED_LEVEL = 0.46  # where a camera puts what it meters: 18% grey in sRGB (ISO 12232)
_METERED_SHARE = 10 / 78  # the same, as a share of a linear sensor's saturation
_CLIPPED_LIGHT = 0.02  # of the illuminance; if more has clipped, the truth may be far higher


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
    if lux is not None:
        if region is not None or known is not None or not 0 < lux < np.inf:
            raise HdrError("Calibrating needs lux above zero, or a region's luminance; not both.")
        return lux / _metered_illuminance(radiance)
    if region is not None or known is not None:
        if region is None or known is None or not 0 < known < np.inf:
            raise HdrError("Calibrating needs a region, and its known luminance above zero.")
        rows = measure(radiance, {"card": region})
        if not rows or not rows[0]["mean"] > 0:
            raise HdrError("The region is empty or black. Draw it on the grey card.")
        if rows[0].get("clipped"):
            raise HdrError("The region clips in every frame. Choose a darker one.")
        return float(known / rows[0]["mean"])
    sensor = radiance.bracket.sensor if isinstance(radiance, Merged) else None
    if not sensor or not sensor.f_number or not sensor.iso or radiance.bracket.estimated:
        raise HdrError("The frames give no aperture, ISO and times. Calibrate on a known region.")
    camera = radiance.merger.camera[0]
    if camera.linear:  # the meter is set by the stated white, wherever the sensor really stops
        grey = _METERED_SHARE * (radiance.bracket.white - camera.black.typical)
    else:
        grey = float(
            np.mean(camera.signal(np.full(len(camera.span), _METERED_LEVEL)) / camera.span)
        )
    return _METER * sensor.f_number**2 / sensor.iso / grey / radiance.merger.factor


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
    """Of each plane. The uncertainty is left out, as it would take far longer."""
    if Fisheye.of_view(view_of(radiance)) is None:
        raise HdrError("Illuminance needs a fisheye picture. Give the lens's projection first.")
    bare = SimpleNamespace(radiance=as_image(radiance), view=view_of(radiance))
    regions = whole_image(bare) if region is None else {"region": region}
    return [row["illuminance"] for row in measure(bare, regions)]


def _metered_illuminance(radiance: Stack) -> float:
    """Of a stack, the first plane's. It has to hold all the light that the meter saw."""
    whole = _illuminances(radiance)[0]
    if not whole > 0:
        raise HdrError("The fisheye picture is black, so it cannot be calibrated.")
    clipped = getattr(radiance, "lower_bound", None)
    share = 0.0 if clipped is None else max(_illuminances(radiance, clipped), default=0) / whole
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
    image = as_image(radiance)
    rgb = radiance.bracket.rgb if isinstance(radiance, Merged) else is_rgb(image)
    if uncertainty is None:
        uncertainty = getattr(radiance, "uncertainty", None)
        shared = getattr(radiance, "shared_uncertainty", None) if shared is None else shared
    values = luminance(image, rgb)
    maps = {"value": values, "clipped": getattr(radiance, "lower_bound", None)}
    if uncertainty is not None:
        maps |= _error_maps(as_stack(uncertainty), shared, rgb)
    in_circle: Array | bool = True
    if fisheye := Fisheye.of_view(view_of(radiance)):
        to_lux = fisheye.lux_per_candela(values.shape[-2:])
        maps["to_lux"], in_circle = np.broadcast_to(to_lux, values.shape), np.isfinite(to_lux)
    named = regions if isinstance(regions, Mapping) else {None: regions}
    labelled = {name: as_stack(labels) for name, labels in named.items()}
    for labels in labelled.values():
        if labels.shape not in (values.shape, values.shape[-2:]):
            raise HdrError(f"The regions have the shape {labels.shape}, the image {values.shape}.")
    rows = []
    for index in np.ndindex(values.shape[:-2]):
        plane = {key: np.asarray(a[index]).ravel() for key, a in maps.items() if a is not None}
        for name, labels in labelled.items():
            own = np.asarray(labels[index] if labels.ndim > 2 else labels)
            own = (own * in_circle).ravel()
            for pixels in _members(own, by_label=name is None):
                row: dict = {"region": int(own[pixels[0]]) if name is None else name}
                row |= {"plane": " ".join(map(str, index))} if index else {}
                row |= _statistics({key: a[pixels] for key, a in plane.items()})
                rows.append(row | {"unit": getattr(radiance, "unit", "relative")})
    return rows


def _error_maps(total: Stack, shared: Stack | None, rgb: bool) -> dict[str, Stack]:
    """The uncertainty of luminance, split into each pixel's own and what they share."""
    if shared is None:
        return {"own": luminance_sigma(total, rgb)}
    shared = as_stack(shared)
    own = np.sqrt(np.maximum(total**2 - shared**2, 0))
    return {"own": luminance_sigma(own, rgb), "shared": luminance(shared, rgb)}


def _members(labels: Array, by_label: bool) -> list[Array]:
    """The pixels of each label, or of all labels together."""
    inside = np.flatnonzero(labels)
    if not (by_label and inside.size):
        return [inside] if inside.size else []
    inside = inside[np.argsort(labels[inside], kind="stable")]
    return np.split(inside, np.flatnonzero(np.diff(labels[inside].astype(int))) + 1)


def _statistics(region: dict[str, Array]) -> dict[str, float]:
    present = np.isfinite(region["value"])
    count = int(present.sum())
    kept = {
        key: a[present].astype(float) if count else np.full(1, np.nan) for key, a in region.items()
    }
    row = {"pixels": count, "mean": float(kept["value"].mean())}
    if "own" in kept:
        own = np.linalg.norm(kept["own"]) / max(count, 1)
        row["uncertainty"] = float(np.hypot(own, np.mean(kept.get("shared", 0))))
    row |= {"minimum": float(kept["value"].min()), "maximum": float(kept["value"].max())}
    if "to_lux" in kept:
        row["illuminance"] = float(kept["value"] @ kept["to_lux"])
    if "to_lux" in kept and "own" in kept:
        own = np.linalg.norm(kept["own"] * kept["to_lux"])
        shared = np.sum(kept.get("shared", 0) * kept["to_lux"])
        row["illuminance_uncertainty"] = float(np.hypot(own, shared))
    if "clipped" in region:
        row["clipped"] = int(region["clipped"].sum())
    return row | ({"missing": len(present) - count} if count < len(present) else {})

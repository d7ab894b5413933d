"""Absolute calibration, and the numbers for regions."""

from collections.abc import Mapping

import numpy as np

from ..core.colour import is_rgb, luminance
from ..core.errors import HdrError
from ..core.planes import as_image, as_stack
from ..core.types import Array, Stack
from ..response.model import exposure_at, span
from .result import Merged, luminance_sigma

_METER = 12.5  # the light-meter constant K of ISO 2720, in cd·s/m²
_METERED_LEVEL = 0.46  # where a camera puts what it meters: 18% grey in sRGB (ISO 12232)
_METERED_SHARE = 10 / 78  # the same, as a share of a linear sensor's saturation


def calibration_factor(
    radiance: Merged | Stack, region: Array | None = None, known: float | None = None
) -> float:
    """What to multiply radiance by to get cd/m².

    With a `region` (a mask) whose luminance is `known`, as for a metered grey card, it is exact.
    With a merge alone it comes from the aperture and ISO by the light-meter equation, and is
    good to about half a stop.

    Examples
    --------
    >>> hdr.calibration_factor(np.full((4, 4), 2.0), np.ones((4, 4), bool), 100)
    50.0
    """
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
    model = radiance._model
    if model.linear:
        grey = _METERED_SHARE * span(model.response)
    else:
        grey = float(exposure_at(model.response, np.full(model.channels, _METERED_LEVEL)).mean())
    return _METER * sensor.f_number**2 / sensor.iso / grey / radiance._factor


def measure(
    radiance: Merged | Stack,
    regions: Array | Mapping[str, Array],
    *,
    uncertainty: Stack | None = None,
) -> list[dict]:
    """Luminance in each region: a row with its mean ± uncertainty, minimum and maximum.

    `regions` is a label image, or masks by name. A 2-D region on a stack gives a row for each
    plane. The uncertainty is that of the mean, the pixels' noise being independent.

    Examples
    --------
    >>> hdr.measure(np.float32([[1, 3, 8]]), np.array([[1, 1, 0]]))[0]["mean"]
    2.0
    """
    image = as_image(radiance)
    rgb = radiance.bracket.rgb if isinstance(radiance, Merged) else is_rgb(image)
    values = luminance(image, rgb)
    uncertainty = getattr(radiance, "uncertainty", None) if uncertainty is None else uncertainty
    sigmas = None if uncertainty is None else luminance_sigma(as_stack(uncertainty), rgb)
    clipped = getattr(radiance, "lower_bound", None)
    named = regions if isinstance(regions, Mapping) else {None: regions}
    labelled = {name: as_stack(labels) for name, labels in named.items()}
    for labels in labelled.values():
        if labels.shape not in (values.shape, values.shape[-2:]):
            raise HdrError(f"The regions have the shape {labels.shape}, the image {values.shape}.")
    rows = []
    for index in np.ndindex(values.shape[:-2]):
        value, sigma, blown = (
            None if a is None else np.asarray(a[index]).ravel() for a in (values, sigmas, clipped)
        )
        assert value is not None
        for name, labels in labelled.items():
            flat = np.asarray(labels[index] if labels.ndim > 2 else labels).ravel()
            inside = np.flatnonzero((flat != 0) & np.isfinite(value))
            inside = inside[np.argsort(flat[inside], kind="stable")]
            groups = np.split(inside, np.flatnonzero(np.diff(flat[inside].astype(int))) + 1)
            for at in [inside] if name is not None else groups:
                if not len(at):
                    continue
                row: dict = {"region": int(flat[at[0]]) if name is None else name}
                row |= {"plane": " ".join(map(str, index))} if index else {}
                row |= {"pixels": len(at), "mean": float(value[at].mean(dtype=float))}
                if sigma is not None:
                    row["uncertainty"] = float(np.linalg.norm(sigma[at].astype(float)) / len(at))
                row |= {"minimum": float(value[at].min()), "maximum": float(value[at].max())}
                row |= {} if blown is None else {"clipped": int(blown[at].sum())}
                rows.append(row | {"unit": getattr(radiance, "unit", "relative")})
    return rows
